/* plain.py says what each kernel computes, and __init__.py makes every buffer contiguous and of the
 * right size.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__)
#include <immintrin.h>
#define X86
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif
#define LOWER(a, b) ((a) < (b) ? (a) : (b))
#define HIGHER(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(v, size) LOWER(HIGHER(v, 0), (size) - 1)

enum { FLAT_TOP = 248 };

static inline uint8_t most(uint8_t a, uint8_t b) { return a > b ? a : b; }

#define KERNELS(each)                                                                       \
    each(smooth) each(halve) each(look_up) each(maxima) each(grow) each(sample) each(moments) \
    each(match)

/* Hidden, so that no library's function of the same name is called in their place. */
#define DECLARE(name) __attribute__((visibility("hidden"))) PyObject *name(PyObject *self, PyObject *args);
KERNELS(DECLARE)
