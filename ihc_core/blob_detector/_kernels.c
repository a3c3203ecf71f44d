/* The per-pixel loops of the default extractor. plain_kernels.py says what each one computes, and
 * the tests hold the two together. kernels.py makes every buffer contiguous and of the right size.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif
#define LOWER(a, b) ((a) < (b) ? (a) : (b))
#define HIGHER(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(v, size) LOWER(HIGHER(v, 0), (size) - 1)

enum { FLAT_TOP = 248, BRIGHT = 180, RADII = 13, WAYS = 8 };
static const int RADIUS[RADII] = {0, 1, 2, 3, 4, 6, 8, 11, 15, 21, 30, 44, 64};
static const int DIAGONAL[RADII] = {0, 1, 1, 2, 3, 4, 6, 8, 10, 15, 21, 31, 45};
static const int WAY[WAYS][2] = {{-1, 0}, {0, -1}, {1, 0}, {0, 1}, {-1, -1}, {1, -1}, {1, 1}, {-1, 1}};

static inline uint8_t most(uint8_t a, uint8_t b) { return a > b ? a : b; }

WIDE static void smooth_row(const uint8_t *restrict in, int w, int channels, uint8_t *restrict value,
                            uint16_t *restrict sums) {
    if (channels == 3)
        for (int x = 0; x < w; x++) value[x + 1] = most(most(in[3 * x], in[3 * x + 1]), in[3 * x + 2]);
    else
        memcpy(value + 1, in, w);
    value[0] = value[LOWER(2, w)];
    value[w + 1] = value[HIGHER(w - 1, 1)];
    for (int x = 0; x < w; x++) sums[x] = value[x] + 2 * value[x + 1] + value[x + 2];
}

WIDE static void blend_rows(const uint16_t *a, const uint16_t *b, const uint16_t *c, int w,
                            uint8_t *restrict out) {
    for (int x = 0; x < w; x++) {
        uint16_t level = (uint16_t)(a[x] + 2 * b[x] + c[x] + 8) >> 4;
        out[x] = LOWER(level, FLAT_TOP);
    }
}

static PyObject *smooth(PyObject *self, PyObject *args) {
    Py_buffer image, out;
    int h, w, channels;
    if (!PyArg_ParseTuple(args, "y*iiiw*", &image, &h, &w, &channels, &out)) return NULL;
    uint16_t *sums = malloc(sizeof *sums * (4 * w + 2));
    for (int y = 0; sums && y <= h; y++) {
        if (y < h)
            smooth_row((uint8_t *)image.buf + (size_t)y * w * channels, w, channels,
                       (uint8_t *)(sums + 3 * w), sums + y % 3 * w);
        if (y > 0) {
            int above = y > 1 ? y - 2 : LOWER(1, h - 1), below = y < h ? y : HIGHER(h - 2, 0);
            blend_rows(sums + above % 3 * w, sums + (y - 1) % 3 * w, sums + below % 3 * w, w,
                       (uint8_t *)out.buf + (size_t)(y - 1) * w);
        }
    }
    PyBuffer_Release(&image);
    PyBuffer_Release(&out);
    if (!sums) return PyErr_NoMemory();
    free(sums);
    Py_RETURN_NONE;
}

/* Most of a night frame lies under its floor, so whole rows are passed over. */
WIDE static int mark_row(const uint8_t *plane, int h, int w, int y, const uint8_t *floors,
                         uint8_t tolerance, uint8_t *restrict column, uint8_t *restrict mask) {
    const uint8_t *row = plane + (size_t)y * w, *near[4];
    uint8_t any = 0;
    for (int x = 0; x < w; x++) any |= row[x] >= floors[x];
    if (!any) return 0;
    for (int i = 0; i < 4; i++) near[i] = plane + (size_t)CLAMP(y + i - 2 + (i > 1), h) * w;
    for (int x = 0; x < w; x++)
        column[x + 2] = most(most(most(near[0][x], near[1][x]), most(near[2][x], near[3][x])), row[x]);
    for (int x = 0; x < w; x++) {
        uint8_t top = most(most(column[x], column[x + 1]), most(column[x + 2], column[x + 3]));
        top = most(top, column[x + 4]);
        uint8_t under = most(top, BRIGHT) - top, behind = top - row[x];
        uint16_t slack = tolerance * under + BRIGHT / 2;
        mask[x] = ((uint16_t)(behind * BRIGHT) <= slack) & (row[x] >= floors[x]);
    }
    return 1;
}

/* Clears the region that holds `seed`, and gives its box. The mask has a border of zeros. */
static void take_region(uint8_t *mask, int stride, int seed, int32_t *stack, int32_t *box) {
    int depth = 0;
    box[0] = box[1] = INT32_MAX;
    box[2] = box[3] = 0;
    mask[stack[depth++] = seed] = 0;
    while (depth) {
        int first = stack[--depth], last = first, y = first / stride;
        while (mask[first - 1]) mask[--first] = 0;
        while (mask[last + 1]) mask[++last] = 0;
        box[0] = LOWER(box[0], first - y * stride - 1), box[1] = LOWER(box[1], y - 1);
        box[2] = HIGHER(box[2], last - y * stride), box[3] = HIGHER(box[3], y);
        for (int shift = -stride; shift <= stride; shift += 2 * stride)
            for (int at = first - 1 + shift; at <= last + 1 + shift; at++)
                if (mask[at]) {
                    mask[stack[depth++] = at] = 0;
                    while (at <= last + shift && mask[at + 1]) at++;
                }
    }
}

static PyObject *maxima(PyObject *self, PyObject *args) {
    Py_buffer plane, coarse, out;
    int h, w, coarse_h, coarse_w, tolerance;
    if (!PyArg_ParseTuple(args, "y*iiy*iiiw*", &plane, &h, &w, &coarse, &coarse_h, &coarse_w,
                          &tolerance, &out))
        return NULL;
    int stride = w + 2, found = 0, room = out.len / (4 * sizeof(int32_t));
    uint8_t *mask = calloc((size_t)(h + 4) * stride + 2 + h, 1);
    int32_t *stack = malloc(sizeof *stack * ((size_t)h * w + w));
    int fits = mask && stack;
    if (fits) {
        uint8_t *floors = mask + (size_t)(h + 2) * stride, *column = floors + stride;
        uint8_t *marked = column + stride + 2;
        for (int x = 0; x < w; x++) stack[x] = x * coarse_w / w;
        for (int y = 0, source = -1; y < h; y++) {
            if (source != y * coarse_h / h) {
                source = y * coarse_h / h;
                const uint8_t *line = (uint8_t *)coarse.buf + source * coarse_w;
                for (int x = 0; x < w; x++) floors[x] = line[stack[x]];
            }
            marked[y] = mark_row(plane.buf, h, w, y, floors, tolerance, column, mask + (y + 1) * stride + 1);
        }
        for (int y = 0; y < h; y++) {
            uint8_t *row = mask + (y + 1) * stride, *seed = row;
            while (marked[y] && found < room && (seed = memchr(seed, 1, row + stride - seed)))
                take_region(mask, stride, seed - mask, stack, (int32_t *)out.buf + 4 * found++);
        }
    }
    free(mask);
    free(stack);
    PyBuffer_Release(&plane);
    PyBuffer_Release(&coarse);
    PyBuffer_Release(&out);
    return fits ? PyLong_FromLong(found) : PyErr_NoMemory();
}

static void grow_one(const uint8_t *plane, int h, int w, const int32_t *top, float min_drop, float *out) {
    int x = (top[0] + top[2] - 1) / 2, y = (top[1] + top[3] - 1) / 2, peak = plane[y * w + x];
    int ray[WAYS][RADII], lowest[WAYS][RADII], highest_valley = 0, second_valley = 0, valleys = 0;
    for (int way = 0; way < WAYS; way++) {
        int low = peak, valley = peak, blocked = 0;
        for (int r = 0; r < RADII; r++) {
            int step = way < 4 ? RADIUS[r] : DIAGONAL[r];
            int level = plane[CLAMP(y + step * WAY[way][1], h) * w + CLAMP(x + step * WAY[way][0], w)];
            ray[way][r] = level;
            lowest[way][r] = low = LOWER(low, level);
            blocked |= level > peak + 2;
            valley = blocked ? valley : low;
        }
        valleys += valley;
        second_valley = HIGHER(second_valley, LOWER(highest_valley, valley));
        highest_valley = HIGHER(highest_valley, valley);
    }
    int is_blinding = LOWER(top[2] - top[0], top[3] - top[1]) > 8 && peak >= FLAT_TOP;
    out[4] = is_blinding ? 255 : peak - second_valley;
    out[5] = sqrt(out[4] * (peak - valleys / 8.0 + 1)) + peak / 4.0;
    float half_height = peak / 2.0f, reach[4];
    for (int way = 0; way < 4; way++) half_height += lowest[way][RADII - 3] / 8.0f;
    for (int way = 0; way < 4; way++) {
        int r = 0;
        while (r < RADII - 1 && ray[way][r] > half_height && ray[way][r] <= lowest[way][r] + min_drop) r++;
        r = HIGHER(r, 1);
        reach[way] = (RADIUS[r] + RADIUS[r - 1]) / 2.0f;
    }
    for (int way = 0; way < 4; way++) {
        float centre = (way % 2 ? y : x) + 0.5f, far = LOWER(reach[way], 1.5f * reach[way ^ 2] + 0.5f);
        out[way] = way < 2 ? LOWER(centre - far, top[way]) : HIGHER(centre + far, top[way]);
    }
}

static PyObject *grow(PyObject *self, PyObject *args) {
    Py_buffer plane, tops, out;
    int h, w;
    float min_drop;
    if (!PyArg_ParseTuple(args, "y*iiy*fw*", &plane, &h, &w, &tops, &min_drop, &out)) return NULL;
    for (size_t i = 0; i < tops.len / (4 * sizeof(int32_t)); i++)
        grow_one(plane.buf, h, w, (int32_t *)tops.buf + 4 * i, min_drop, (float *)out.buf + 6 * i);
    PyBuffer_Release(&plane);
    PyBuffer_Release(&tops);
    PyBuffer_Release(&out);
    Py_RETURN_NONE;
}

enum { MAX_CELLS = 32 };

/* Where a grid's lines fall: the pixels on both sides, and the second one's weight in 32nds. */
static void place_lines(float centre, float side, int cells, int size, int lines[][3]) {
    for (int i = 0; i < cells; i++) {
        float at = centre - 0.5f + side * ((i + 0.5f) / cells - 0.5f);
        int fixed = (int)(CLAMP(at, size) * 32 + 0.5f);
        lines[i][0] = fixed >> 5, lines[i][1] = LOWER((fixed >> 5) + 1, size - 1), lines[i][2] = fixed & 31;
    }
}

static inline void sample_one(const uint8_t *image, int w, int channels, int cells, int xs[][3],
                              int ys[][3], uint8_t *restrict into) {
    for (int r = 0; r < cells; r++) {
        const uint8_t *upper = image + (size_t)ys[r][0] * w * channels;
        const uint8_t *lower = image + (size_t)ys[r][1] * w * channels;
        for (int c = 0, down = ys[r][2]; c < cells; c++) {
            int a = xs[c][0] * channels, b = xs[c][1] * channels, across = xs[c][2];
            /* Each channel has 20 bits of one word, so that one multiplication serves all three. */
            uint64_t corners[4] = {0};
            for (int k = 0; k < channels; k++) {
                corners[0] |= (uint64_t)upper[a + k] << 20 * k, corners[1] |= (uint64_t)upper[b + k] << 20 * k;
                corners[2] |= (uint64_t)lower[a + k] << 20 * k, corners[3] |= (uint64_t)lower[b + k] << 20 * k;
            }
            uint64_t sum = (corners[0] * (32 - across) + corners[1] * across) * (32 - down) +
                           (corners[2] * (32 - across) + corners[3] * across) * down + 0x2000020000200;
            for (int k = 0; k < channels; k++) into[(k * cells + r) * cells + c] = sum >> (20 * k + 10);
        }
    }
}

static PyObject *sample(PyObject *self, PyObject *args) {
    Py_buffer image, places, out;
    int h, w, channels, cells, xs[MAX_CELLS][3], ys[MAX_CELLS][3];
    if (!PyArg_ParseTuple(args, "y*iiiy*iw*", &image, &h, &w, &channels, &places, &cells, &out))
        return NULL;
    uint8_t *into = out.buf;
    for (size_t i = 0; cells <= MAX_CELLS && i < places.len / (4 * sizeof(float)); i++) {
        const float *place = (float *)places.buf + 4 * i;
        place_lines(place[0], place[2], cells, w, xs);
        place_lines(place[1], place[3], cells, h, ys);
        if (channels == 3) /* A constant count lets the compiler unroll. */
            sample_one(image.buf, w, 3, cells, xs, ys, into);
        else
            sample_one(image.buf, w, 1, cells, xs, ys, into);
        into += channels * cells * cells;
    }
    PyBuffer_Release(&image);
    PyBuffer_Release(&places);
    PyBuffer_Release(&out);
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"smooth", smooth, METH_VARARGS, NULL},
    {"maxima", maxima, METH_VARARGS, NULL},
    {"grow", grow, METH_VARARGS, NULL},
    {"sample", sample, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernels", NULL, -1, methods};

PyMODINIT_FUNC PyInit__kernels(void) { return PyModule_Create(&module); }
