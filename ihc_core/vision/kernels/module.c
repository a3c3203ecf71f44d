#include "kernels.h"

static PyMethodDef methods[] = {
    {"smooth", smooth, METH_VARARGS, NULL},
    {"halve", halve, METH_VARARGS, NULL},
    {"look_up", look_up, METH_VARARGS, NULL},
    {"maxima", maxima, METH_VARARGS, NULL},
    {"grow", grow, METH_VARARGS, NULL},
    {"sample", sample, METH_VARARGS, NULL},
    {"moments", moments, METH_VARARGS, NULL},
    {"match", match, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_compiled", NULL, -1, methods};

PyMODINIT_FUNC PyInit__compiled(void) { return PyModule_Create(&module); }
