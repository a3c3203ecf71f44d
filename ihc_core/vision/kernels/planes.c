/* Passes over whole pictures. */
#include "kernels.h"

#ifdef X86
enum { AHEAD = 8192 }; /* How many bytes early a frame is fetched from memory. */
#define BOTH_HALVES(...) _mm256_broadcastsi128_si256(_mm_setr_epi8(__VA_ARGS__))
#define LOAD(at) _mm256_loadu_si256((const __m256i *)(at))
#define LOAD_APART(at) _mm256_loadu2_m128i((const __m128i *)((at) + 24), (const __m128i *)(at))

/* Compilers make poor vector code of three-byte pixels. Gives how many it did, eight at a time. */
__attribute__((target("avx2"))) static int halve_in_eights(const uint8_t *upper, const uint8_t *lower,
                                                           int w, uint8_t *out) {
    const __m256i pairs = BOTH_HALVES(0, 3, 1, 4, 2, 5, 6, 9, 7, 10, 8, 11, -1, -1, -1, -1);
    const __m256i packed = BOTH_HALVES(0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13, -1, -1, -1, -1);
    const __m256i ones = _mm256_set1_epi8(1), quarter = _mm256_set1_epi16(1 << 13);
    const __m256i joined = _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 3, 7);
    int x = 0;
    for (; x + 11 <= w; x += 8) { /* Loads and stores reach into the three pixels beyond. */
        __m256i means[2];
        __builtin_prefetch(upper + 6 * x + AHEAD), __builtin_prefetch(lower + 6 * x + AHEAD);
        for (int k = 0, at = 6 * x; k < 2; k++, at += 12) {
            __m256i above = _mm256_maddubs_epi16(_mm256_shuffle_epi8(LOAD_APART(upper + at), pairs), ones);
            __m256i below = _mm256_maddubs_epi16(_mm256_shuffle_epi8(LOAD_APART(lower + at), pairs), ones);
            means[k] = _mm256_mulhrs_epi16(_mm256_add_epi16(above, below), quarter);
        }
        __m256i bytes = _mm256_shuffle_epi8(_mm256_packus_epi16(means[0], means[1]), packed);
        _mm256_storeu_si256((__m256i *)(out + 3 * x), _mm256_permutevar8x32_epi32(bytes, joined));
    }
    return x;
}

/* The brightest channel. Each half of a register takes sixteen pixels. Gives how many it did. */
__attribute__((target("avx2"))) static int brightest_in_32s(const uint8_t *in, int w, uint8_t *out) {
    const __m256i first = BOTH_HALVES(0, 3, 6, 9, 12, 15, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1);
    const __m256i second = BOTH_HALVES(-1, -1, -1, -1, -1, -1, 2, 5, 8, 11, 14, -1, -1, -1, -1, -1);
    const __m256i third = BOTH_HALVES(-1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, 1, 4, 7, 10, 13);
    int x = 0;
    for (; x + 33 <= w; x += 32) { /* Loads reach into the pixel beyond. */
        __m256i tops[3];
        for (int k = 0; k < 3; k++, in += 32) {
            __builtin_prefetch(in + AHEAD);
            tops[k] = _mm256_max_epu8(_mm256_max_epu8(LOAD(in), LOAD(in + 1)), LOAD(in + 2));
        }
        __m256i value = _mm256_shuffle_epi8(_mm256_permute2x128_si256(tops[0], tops[1], 0x30), first) |
                        _mm256_shuffle_epi8(_mm256_permute2x128_si256(tops[0], tops[2], 0x21), second) |
                        _mm256_shuffle_epi8(_mm256_permute2x128_si256(tops[1], tops[2], 0x30), third);
        _mm256_storeu_si256((__m256i *)(out + x), value);
    }
    return x;
}
#endif

static void halve_row(const uint8_t *upper, const uint8_t *lower, int w, uint8_t *out) {
    int x = 0;
#ifdef X86
    if (__builtin_cpu_supports("avx2")) x = halve_in_eights(upper, lower, w, out);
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
    int done = 0;
#ifdef X86
    if (channels == 3 && __builtin_cpu_supports("avx2")) done = brightest_in_32s(in, w, value + 1);
#endif
    if (channels == 3)
        for (int x = done; x < w; x++) value[x + 1] = most(most(in[3 * x], in[3 * x + 1]), in[3 * x + 2]);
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
