/* Passes over whole pictures. */
#include "kernels.h"

#ifdef X86
#include <immintrin.h>
#define LOAD(at) _mm_loadu_si128((const __m128i *)(at))

/* Compilers make poor vector code of three-byte pixels. Gives how many it did, four at a time. */
__attribute__((target("ssse3"))) static int halve_in_fours(const uint8_t *upper, const uint8_t *lower,
                                                           int w, uint8_t *out) {
    const __m128i pairs = _mm_setr_epi8(0, 3, 1, 4, 2, 5, 6, 9, 7, 10, 8, 11, -1, -1, -1, -1);
    const __m128i packed = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13, -1, -1, -1, -1);
    const __m128i ones = _mm_set1_epi8(1), quarter = _mm_set1_epi16(1 << 13);
    int x = 0;
    for (; x + 6 <= w; x += 4) { /* Loads and stores reach into the two pixels beyond. */
        __m128i means[2];
        for (int k = 0; k < 2; k++) {
            __m128i above = _mm_maddubs_epi16(_mm_shuffle_epi8(LOAD(upper + 6 * x + 12 * k), pairs), ones);
            __m128i below = _mm_maddubs_epi16(_mm_shuffle_epi8(LOAD(lower + 6 * x + 12 * k), pairs), ones);
            means[k] = _mm_mulhrs_epi16(_mm_add_epi16(above, below), quarter);
        }
        _mm_storeu_si128((__m128i *)(out + 3 * x), _mm_shuffle_epi8(_mm_packus_epi16(means[0], means[1]), packed));
    }
    return x;
}
#endif

static void halve_row(const uint8_t *upper, const uint8_t *lower, int w, uint8_t *out) {
    int x = 0;
#ifdef X86
    if (__builtin_cpu_supports("ssse3")) x = halve_in_fours(upper, lower, w, out);
#endif
    for (; x < w; x++)
        for (int i = 6 * x; i < 6 * x + 3; i++)
            out[i - 3 * x] = (upper[i] + upper[i + 3] + lower[i] + lower[i + 3] + 2) >> 2;
}

/* For colour of even size; `h` and `w` are the result's. */
PyObject *halve(PyObject *self, PyObject *args) {
    Py_buffer image, out;
    int h, w;
    if (!PyArg_ParseTuple(args, "y*iiw*", &image, &h, &w, &out)) return NULL;
    for (size_t y = 0; y < (size_t)h; y++) {
        const uint8_t *upper = (uint8_t *)image.buf + 12 * y * w;
        halve_row(upper, upper + 6 * w, w, (uint8_t *)out.buf + 3 * y * w);
    }
    PyBuffer_Release(&image);
    PyBuffer_Release(&out);
    Py_RETURN_NONE;
}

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

/* Also fills `half`, unless it is empty: fetching the frame costs as much as working on it. */
PyObject *smooth(PyObject *self, PyObject *args) {
    Py_buffer image, out, half;
    int h, w, channels;
    if (!PyArg_ParseTuple(args, "y*iiiw*w*", &image, &h, &w, &channels, &out, &half)) return NULL;
    uint16_t *sums = malloc(sizeof *sums * (4 * w + 2));
    for (int y = 0; sums && y <= h; y++) {
        for (int at = 0; y + 2 < h && at < w * channels; at += 64)
            __builtin_prefetch((uint8_t *)image.buf + (size_t)(y + 2) * w * channels + at, 0, 2);
        if (y < h)
            smooth_row((uint8_t *)image.buf + (size_t)y * w * channels, w, channels,
                       (uint8_t *)(sums + 3 * w), sums + y % 3 * w);
        if (half.len && y % 2) {
            const uint8_t *upper = (uint8_t *)image.buf + (size_t)(y - 1) * w * 3;
            halve_row(upper, upper + 3 * w, w / 2, (uint8_t *)half.buf + (size_t)(y / 2) * (w / 2) * 3);
        }
        if (y > 0) {
            int above = y > 1 ? y - 2 : LOWER(1, h - 1), below = y < h ? y : HIGHER(h - 2, 0);
            blend_rows(sums + above % 3 * w, sums + (y - 1) % 3 * w, sums + below % 3 * w, w,
                       (uint8_t *)out.buf + (size_t)(y - 1) * w);
        }
    }
    PyBuffer_Release(&image);
    PyBuffer_Release(&out);
    PyBuffer_Release(&half);
    if (!sums) return PyErr_NoMemory();
    free(sums);
    Py_RETURN_NONE;
}

static inline void look_up_one(const uint8_t *restrict planes, int channels, int area,
                               const uint8_t *restrict table, uint8_t *restrict out) {
    for (int i = 0; i < area; i++)
        for (int k = 0; k < channels; k++) *out++ = table[planes[k * area + i]];
}

PyObject *look_up(PyObject *self, PyObject *args) {
    Py_buffer planes, table, out;
    int channels, area;
    if (!PyArg_ParseTuple(args, "y*iiy*w*", &planes, &channels, &area, &table, &out)) return NULL;
    for (Py_ssize_t at = 0; at < planes.len; at += channels * area) {
        const uint8_t *from = (uint8_t *)planes.buf + at;
        uint8_t *into = (uint8_t *)out.buf + at;
        /* A constant count lets the compiler unroll. */
        if (channels == 3) look_up_one(from, 3, area, table.buf, into);
        else if (channels == 6) look_up_one(from, 6, area, table.buf, into);
        else look_up_one(from, channels, area, table.buf, into);
    }
    PyBuffer_Release(&planes);
    PyBuffer_Release(&table);
    PyBuffer_Release(&out);
    Py_RETURN_NONE;
}
