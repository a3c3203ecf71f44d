/* Finds the peaks of a plane, and their extent. */
#include "kernels.h"

enum { BRIGHT = 180, RADII = 13, WAYS = 8, BLOCK = 128 };
static const int RADIUS[RADII] = {0, 1, 2, 3, 4, 6, 8, 11, 15, 21, 30, 44, 64};
static const int DIAGONAL[RADII] = {0, 1, 1, 2, 3, 4, 6, 8, 10, 15, 21, 31, 45};
static const int WAY[WAYS][2] = {{-1, 0}, {0, -1}, {1, 0}, {0, 1}, {-1, -1}, {1, -1}, {1, 1}, {-1, 1}};

WIDE static void stretch_row(const uint8_t *restrict coarse, int coarse_w, const int32_t *source, int w,
                             uint8_t *restrict out) {
    if (w == 4 * coarse_w)
        for (int x = 0; x < coarse_w; x++) memset(out + 4 * x, coarse[x], 4);
    else
        for (int x = 0; x < w; x++) out[x] = coarse[source[x]];
}

static inline int reaches(const uint8_t *row, const uint8_t *floors) {
    uint8_t any = 0;
    for (int x = 0; x < BLOCK; x++) any |= row[x] >= floors[x];
    return any;
}

/* Most of a night frame lies under its floor, so the dark ends of each row are passed over. */
WIDE static int mark_row(const uint8_t *plane, int h, int w, int y, const uint8_t *floors,
                         uint8_t tolerance, uint8_t *restrict column, uint8_t *restrict mask) {
    const uint8_t *row = plane + (size_t)y * w, *near[4];
    int from = 0, to = w;
    while (from + BLOCK <= to && !reaches(row + from, floors + from)) from += BLOCK;
    while (from + BLOCK <= to && !reaches(row + to - BLOCK, floors + to - BLOCK)) to -= BLOCK;
    if (from == to) return 0;
    for (int i = 0; i < 4; i++) near[i] = plane + (size_t)CLAMP(y + i - 2 + (i > 1), h) * w;
    for (int x = HIGHER(from - 2, 0); x < LOWER(to + 2, w); x++)
        column[x + 2] = most(most(most(near[0][x], near[1][x]), most(near[2][x], near[3][x])), row[x]);
    for (int x = from; x < to; x++) {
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

/* Taking the regions leaves the mask all zero, so one serves every call. The GIL guards it. */
static uint8_t *blank_mask(size_t size) {
    static uint8_t *mask;
    static size_t capacity;
    if (size > capacity) {
        free(mask);
        mask = calloc(size, 1);
        capacity = mask ? size : 0;
    }
    return mask;
}

PyObject *maxima(PyObject *self, PyObject *args) {
    Py_buffer plane, coarse, out;
    int h, w, coarse_h, coarse_w, tolerance;
    if (!PyArg_ParseTuple(args, "y*iiy*iiiw*", &plane, &h, &w, &coarse, &coarse_h, &coarse_w,
                          &tolerance, &out))
        return NULL;
    int stride = w + 2, found = 0, room = out.len / (4 * sizeof(int32_t));
    uint8_t *mask = blank_mask((size_t)(h + 2) * stride), *floors = calloc(2 * stride + 2 + h, 1);
    int32_t *stack = malloc(sizeof *stack * ((size_t)h * w + w));
    int fits = mask && floors && stack;
    if (fits) {
        uint8_t *column = floors + stride, *marked = column + stride + 2;
        for (int x = 0; x < w; x++) stack[x] = x * coarse_w / w;
        for (int y = 0, source = -1; y < h; y++) {
            if (source != y * coarse_h / h) {
                source = y * coarse_h / h;
                stretch_row((uint8_t *)coarse.buf + source * coarse_w, coarse_w, stack, w, floors);
            }
            marked[y] = mark_row(plane.buf, h, w, y, floors, tolerance, column, mask + (y + 1) * stride + 1);
        }
        for (int y = 0; y < h; y++) {
            uint8_t *row = mask + (y + 1) * stride, *seed = row;
            while (marked[y] && found < room && (seed = memchr(seed, 1, row + stride - seed)))
                take_region(mask, stride, seed - mask, stack, (int32_t *)out.buf + 4 * found++);
        }
    }
    free(floors);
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

PyObject *grow(PyObject *self, PyObject *args) {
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
