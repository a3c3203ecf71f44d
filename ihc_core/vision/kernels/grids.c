/* Samples a small grid over each spot, and measures it. */
#include "kernels.h"

enum { MAX_CELLS = 32 };

/* Where a grid's lines fall: the pixels on both sides, and the second one's weight in 32nds. */
static void place_lines(float centre, float side, int cells, int size, int lines[][3]) {
    for (int i = 0; i < cells; i++) {
        float at = centre - 0.5f + fabsf(side) * ((i + 0.5f) / cells - 0.5f);
        int fixed = (int)(CLAMP(at, size) * 32 + 0.5f);
        lines[i][0] = fixed >> 5, lines[i][1] = LOWER((fixed >> 5) + 1, size - 1), lines[i][2] = fixed & 31;
    }
}

static inline void sample_row(const uint8_t *upper, const uint8_t *lower, int down, int channels, int cells,
                              int xs[][3], uint8_t *restrict into) {
    for (int k = 0; k < channels; k++, into += cells * cells)
        for (int c = 0; c < cells; c++) {
            int a = channels * xs[c][0] + k, b = channels * xs[c][1] + k, across = xs[c][2];
            int left = upper[a] * (32 - down) + lower[a] * down, right = upper[b] * (32 - down) + lower[b] * down;
            into[c] = (left * (32 - across) + right * across + 512) >> 10;
        }
}

#ifdef X86
/* The same for colour and at least four cells. It reads eight bytes from each cell's left pixel. */
__attribute__((target("ssse3"))) static void sample_in_fours(const uint8_t *upper, const uint8_t *lower, int down,
                                                             int cells, int xs[][3], uint8_t *restrict into) {
    const __m128i corners = _mm_setr_epi8(0, 3, 8, 11, 1, 4, 9, 12, 2, 5, 10, 13, -1, -1, -1, -1);
    const __m128i planar = _mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, -1, -1, -1, -1);
    const __m128i downs = _mm_set1_epi32(down << 16 | (32 - down)), half = _mm_set1_epi32(512);
    for (int next = 0; next < cells; next += 4) {
        int c = LOWER(next, cells - 4);
        __m128i mixed[4];
        for (int i = 0; i < 4; i++) {
            int at = 3 * xs[c + i][0], across = xs[c + i][2];
            __m128i both = _mm_unpacklo_epi64(_mm_loadl_epi64((const __m128i *)(upper + at)),
                                              _mm_loadl_epi64((const __m128i *)(lower + at)));
            __m128i rows = _mm_maddubs_epi16(_mm_shuffle_epi8(both, corners), _mm_set1_epi16(32 + 255 * across));
            mixed[i] = _mm_srli_epi32(_mm_add_epi32(_mm_madd_epi16(rows, downs), half), 10);
        }
        __m128i bytes = _mm_packus_epi16(_mm_packs_epi32(mixed[0], mixed[1]), _mm_packs_epi32(mixed[2], mixed[3]));
        uint32_t planes[4];
        _mm_storeu_si128((__m128i *)planes, _mm_shuffle_epi8(bytes, planar));
        for (int k = 0; k < 3; k++) memcpy(into + k * cells * cells + c, planes + k, 4);
    }
}
#endif

static void sample_grid(const uint8_t *image, int h, int w, int channels, int cells, int xs[][3], int ys[][3],
                        uint8_t *into) {
    size_t step = (size_t)w * channels;
    /* Rows lie far apart, and asking for all at once lets the waits overlap. */
    for (int r = 0; r < 2 * cells; r++)
        for (int at = channels * xs[0][0]; at < channels * xs[cells - 1][1] + 64; at += 64)
            __builtin_prefetch(image + ys[r / 2][r % 2] * step + at);
    for (int r = 0; r < cells; r++, into += cells) {
        const uint8_t *upper = image + ys[r][0] * step, *lower = image + ys[r][1] * step;
        if (channels == 1)
            sample_row(upper, lower, ys[r][2], 1, cells, xs, into);
#ifdef X86
        else if (cells >= 4 && lower + 3 * xs[cells - 1][0] + 8 <= image + h * step && __builtin_cpu_supports("ssse3"))
            sample_in_fours(upper, lower, ys[r][2], cells, xs, into);
#endif
        else
            sample_row(upper, lower, ys[r][2], 3, cells, xs, into);
    }
}

PyObject *sample(PyObject *self, PyObject *args) {
    Py_buffer image, places, out;
    int h, w, channels, cells, xs[MAX_CELLS][3], ys[MAX_CELLS][3];
    if (!PyArg_ParseTuple(args, "y*iiiy*iw*", &image, &h, &w, &channels, &places, &cells, &out))
        return NULL;
    uint8_t *into = out.buf;
    for (size_t i = 0; cells <= MAX_CELLS && i < places.len / (4 * sizeof(float)); i++) {
        const float *place = (float *)places.buf + 4 * i;
        place_lines(place[0], place[2], cells, w, xs);
        place_lines(place[1], place[3], cells, h, ys);
        sample_grid(image.buf, h, w, channels, cells, xs, ys, into);
        into += channels * cells * cells;
    }
    PyBuffer_Release(&image);
    PyBuffer_Release(&places);
    PyBuffer_Release(&out);
    Py_RETURN_NONE;
}

WIDE static void moments_of(const uint8_t *grid, int channels, int cells, float *out) {
    int count = cells * cells, red = 0, green = 0;
    const uint8_t *reds = grid + (channels - 1) * count, *greens = grid + channels / 2 * count;
    uint8_t value[MAX_CELLS * MAX_CELLS], peak = 0, darkest = 255;
    for (int i = 0; i < count; i++) {
        value[i] = most(most(grid[i], greens[i]), reds[i]);
        peak = most(peak, value[i]), darkest = LOWER(darkest, value[i]);
        red += reds[i], green += greens[i];
    }
    int twice[2][MAX_CELLS] = {{0}}; /* Of the weight in each column, and in each row. */
    for (int r = 0; r < cells; r++)
        for (int c = 0; c < cells; c++) {
            int above = HIGHER(2 * value[r * cells + c] - peak - darkest, 0);
            twice[0][c] += above, twice[1][r] += above;
        }
    for (int axis = 0; axis < 2; axis++) {
        double total = 0, first = 0, second = 0;
        for (int i = 0; i < cells; i++) {
            double weight = twice[axis][i] / 2.0 + 1e-6 * cells, at = (i + 0.5) / cells - 0.5;
            total += weight, first += weight * at, second += weight * at * at;
        }
        out[axis] = first / total;
        out[2 + axis] = sqrt(HIGHER(second / total - first / total * first / total, 0));
    }
    out[4] = peak / 255.0f, out[5] = (red - green) / (red + green + 1.0f);
}

PyObject *moments(PyObject *self, PyObject *args) {
    Py_buffer grids, out;
    int count, channels, cells;
    if (!PyArg_ParseTuple(args, "y*iiiw*", &grids, &count, &channels, &cells, &out)) return NULL;
    for (size_t i = 0; cells <= MAX_CELLS && i < (size_t)count; i++)
        moments_of((uint8_t *)grids.buf + i * channels * cells * cells, channels, cells, (float *)out.buf + 6 * i);
    PyBuffer_Release(&grids);
    PyBuffer_Release(&out);
    Py_RETURN_NONE;
}
