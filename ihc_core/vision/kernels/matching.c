/* Matches one frame's lights with tracks. */
#include "kernels.h"

enum { X, Y, FAMILY, SIZE, COLOUR, GATE, PENALTY };
typedef struct {
    double cost;
    Py_ssize_t light, track;
} Candidate;

static int cheaper(const void *first, const void *second) {
    const Candidate *a = first, *b = second;
    if (a->cost != b->cost) return a->cost < b->cost ? -1 : 1;
    return a->light != b->light ? a->light - b->light : a->track - b->track;
}

/* `out` is [pair, (light, track)]. Gives the number of pairs. */
PyObject *match(PyObject *self, PyObject *args) {
    Py_buffer lights, tracks, out;
    Py_ssize_t n, m, count = 0, found = 0;
    double limit;
    if (!PyArg_ParseTuple(args, "y*ny*ndw*", &lights, &n, &tracks, &m, &limit, &out)) return NULL;
    const double *light = lights.buf, *track = tracks.buf;
    Candidate *candidates = malloc(sizeof *candidates * (n * m + 1));
    uint8_t *taken = calloc(n + m + 1, 1);
    int fits = candidates && taken;
    for (Py_ssize_t i = 0; fits && i < n; i++)
        for (Py_ssize_t j = 0; j < m; j++) {
#define APART(row) fabs(light[row * n + i] - track[row * m + j])
            double dx = APART(X), gate = track[GATE * m + j];
            if (!(dx < gate) || APART(FAMILY)) continue;
            double far = sqrt(dx * dx + APART(Y) * APART(Y)) / gate;
            double cost = far + APART(SIZE) + APART(COLOUR) + track[PENALTY * m + j];
            if (far < 1 && cost < limit) candidates[count++] = (Candidate){cost, i, j};
        }
    if (fits) qsort(candidates, count, sizeof *candidates, cheaper);
    for (Candidate *next = candidates; count--; next++)
        if (!taken[next->light] && !taken[n + next->track]) {
            taken[next->light] = taken[n + next->track] = 1;
            Py_ssize_t *pair = (Py_ssize_t *)out.buf + 2 * found++;
            pair[0] = next->light, pair[1] = next->track;
        }
    free(candidates);
    free(taken);
    PyBuffer_Release(&lights);
    PyBuffer_Release(&tracks);
    PyBuffer_Release(&out);
    return fits ? PyLong_FromSsize_t(found) : PyErr_NoMemory();
}
