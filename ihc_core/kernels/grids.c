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

static void sample_grey(const uint8_t *image, int w, int cells, int xs[][3], int ys[][3],
                        uint8_t *restrict into) {
    for (int r = 0; r < cells; r++) {
        const uint8_t *upper = image + (size_t)ys[r][0] * w, *lower = image + (size_t)ys[r][1] * w;
        for (int c = 0, down = ys[r][2]; c < cells; c++) {
            int a = xs[c][0], b = xs[c][1], across = xs[c][2];
            int left = upper[a] * (32 - down) + lower[a] * down, right = upper[b] * (32 - down) + lower[b] * down;
            *into++ = (left * (32 - across) + right * across + 512) >> 10;
        }
    }
}

/* A pixel is fetched as one word, from its own place or, at the very end, from a byte earlier. */
static inline uint32_t pixel_at(const uint8_t *image, int at, int last) {
    uint32_t word;
    memcpy(&word, image + LOWER(at, last - 1), 4);
    return at == last ? word >> 8 : word;
}

WIDE static void sample_colour(const uint8_t *image, int h, int w, int cells, int xs[][3], int ys[][3],
                               uint8_t *restrict into) {
    enum { MOST = MAX_CELLS * MAX_CELLS };
    uint32_t corner[4][MOST], across[MOST], down[MOST];
    int count = cells * cells, last = 3 * (h * w - 1), end = 3 * (ys[cells - 1][1] * w + xs[cells - 1][1]);
    for (int r = 0, i = 0; r < cells; r++)
        for (int c = 0; c < cells; c++, i++) {
            for (int k = 0; k < 4; k++) {
                int at = 3 * (ys[r][k / 2] * w + xs[c][k % 2]);
                if (end < last) memcpy(&corner[k][i], image + at, 4);
                else corner[k][i] = pixel_at(image, at, last);
            }
            across[i] = xs[c][2], down[i] = ys[r][2];
        }
    for (int shift = 0; shift < 24; shift += 8, into += count)
        for (int i = 0; i < count; i++) {
            uint32_t upper = (corner[0][i] >> shift & 255) * (32 - across[i]) + (corner[1][i] >> shift & 255) * across[i];
            uint32_t lower = (corner[2][i] >> shift & 255) * (32 - across[i]) + (corner[3][i] >> shift & 255) * across[i];
            into[i] = (upper * (32 - down[i]) + lower * down[i] + 512) >> 10;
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
        if (channels == 3)
            sample_colour(image.buf, h, w, cells, xs, ys, into);
        else
            sample_grey(image.buf, w, cells, xs, ys, into);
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
