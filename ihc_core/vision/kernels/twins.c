/* Hands Python's objects to a twin, and lets go of them however it ends. */
#include "twins.h"

static void raise_if(Call *call, int has_failed) {
    if (has_failed) longjmp(call->way_out, 1);
}

_Noreturn void fail(Call *call, PyObject *kind, const char *message) {
    PyErr_SetString(kind, message);
    longjmp(call->way_out, 1);
}

PyObject *held(Call *call, PyObject *object) {
    raise_if(call, !object);
    call->objects[call->object_count++] = object;
    if (call->object_count == MOST_HELD) fail(call, PyExc_MemoryError, "a kernel holds too many objects");
    return object;
}

PyObject *next_argument(Call *call) {
    if (call->taken == PyTuple_GET_SIZE(call->arguments)) fail(call, PyExc_TypeError, "a kernel lacks an argument");
    return PyTuple_GET_ITEM(call->arguments, call->taken++);
}

double as_number(Call *call, PyObject *object) {
    double number = PyFloat_AsDouble(object);
    raise_if(call, number == -1 && PyErr_Occurred());
    return number;
}

Array as_array(Call *call, PyObject *object) {
    if (call->view_count == MOST_HELD) fail(call, PyExc_MemoryError, "a kernel holds too many arrays");
    Py_buffer *view = &call->views[call->view_count];
    raise_if(call, PyObject_GetBuffer(object, view, PyBUF_RECORDS_RO));
    call->view_count++;
    char type = view->format[view->format[0] == '=']; /* That sign marks a message's unaligned array. */
    if (view->ndim < 1 || view->ndim > 2 || !type || !strchr("fdlB?", type))
        fail(call, PyExc_TypeError, "a kernel cannot take an array of this shape or type");
    int is_table = view->ndim == 2;
    return (Array){call, object, view->buf, type, view->shape[0], is_table ? view->shape[1] : 1,
                   view->strides[0], is_table ? view->strides[1] : 0};
}

Array new_array(Call *call, Py_ssize_t rows, Py_ssize_t columns, char type) {
    PyObject *zeros = ONCE(PyObject *, Py_NewRef(PART(PART(call->module, np), zeros)));
    PyObject *made = columns ? PyObject_CallFunction(zeros, "(nn)C", rows, columns, type)
                             : PyObject_CallFunction(zeros, "(n)C", rows, type);
    return as_array(call, held(call, made));
}

__attribute__((noinline)) static PyObject *guarded(PyObject *(*body)(Call *), Call *call) {
    if (setjmp(call->way_out)) return NULL;
    call->module = NEXT;
    return body(call);
}

PyObject *run_twin(PyObject *(*body)(Call *), PyObject *arguments) {
    Call call;
    call.arguments = arguments;
    call.taken = call.view_count = call.object_count = 0;
    PyObject *result = guarded(body, &call);
    while (call.view_count) PyBuffer_Release(&call.views[--call.view_count]);
    while (call.object_count--) Py_DECREF(call.objects[call.object_count]);
    return result;
}
