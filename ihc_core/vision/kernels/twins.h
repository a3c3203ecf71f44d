/* What the C twin of a NumPy function is written with. See `twin` in __init__.py.
 *
 * A twin takes the same arguments as its Python function, and reads their fields and its module's
 * constants by name. Any error, such as a row out of range, leaves it at once as a Python exception.
 */
#include <setjmp.h>

#include "kernels.h"

enum { MOST_HELD = 64 };

typedef struct {
    PyObject *arguments, *module;
    int taken, view_count, object_count;
    Py_buffer views[MOST_HELD];
    PyObject *objects[MOST_HELD];
    jmp_buf way_out;
} Call;

/* Of one or two dimensions, and of any usual type of number. */
typedef struct {
    Call *call;
    PyObject *object;
    char *data, type;
    Py_ssize_t rows, columns, row_step, column_step;
} Array;

#pragma GCC visibility push(hidden)
PyObject *run_twin(PyObject *(*body)(Call *), PyObject *arguments);
_Noreturn void fail(Call *call, PyObject *kind, const char *message);
PyObject *held(Call *call, PyObject *object);
PyObject *next_argument(Call *call);
double as_number(Call *call, PyObject *object);
Array as_array(Call *call, PyObject *object);
/* Filled with zeros. With no columns it has one dimension. `type` is NumPy's letter for it. */
Array new_array(Call *call, Py_ssize_t rows, Py_ssize_t columns, char type);
#pragma GCC visibility pop

#define TWIN(name)                                                                                \
    static PyObject *name##_body(Call *call);                                                     \
    PyObject *name(PyObject *self, PyObject *arguments) { return run_twin(name##_body, arguments); } \
    static PyObject *name##_body(Call *call)

/* The arguments, in their order. */
#define NEXT next_argument(call)
#define NEXT_NUMBER as_number(call, NEXT)
#define NEXT_ARRAY as_array(call, NEXT)

#define ONCE(type, value) ({ static type known; static int is_known; if (!is_known) known = (value), is_known = 1; known; })
#define PART(owner, name) held(call, PyObject_GetAttr(owner, ONCE(PyObject *, PyUnicode_InternFromString(#name))))
#define NUMBER(owner, name) as_number(call, PART(owner, name))
#define ARRAY(owner, name) as_array(call, PART(owner, name))
#define CONSTANT(name) ONCE(double, NUMBER(call->module, name))
#define KIND(family, name) ONCE(double, NUMBER(PART(call->module, family), name))
#define EACH(row, array) for (Py_ssize_t row = 0; row < (array).rows; row++)

static inline void *place_of(const Array *array, Py_ssize_t row, Py_ssize_t column) {
    if ((size_t)row >= (size_t)array->rows || (size_t)column >= (size_t)array->columns)
        fail(array->call, PyExc_IndexError, "a kernel was given arrays that do not fit together");
    return array->data + row * array->row_step + column * array->column_step;
}

static inline double read_from(const Array *array, Py_ssize_t row, Py_ssize_t column) {
    const void *place = place_of(array, row, column);
    switch (array->type) {
    case 'f': return *(const float *)place;
    case 'd': return *(const double *)place;
    case 'l': return *(const long *)place;
    default: return *(const uint8_t *)place;
    }
}

static inline void write_to(const Array *array, Py_ssize_t row, Py_ssize_t column, double value) {
    void *place = place_of(array, row, column);
    switch (array->type) {
    case 'f': *(float *)place = value; break;
    case 'd': *(double *)place = value; break;
    case 'l': *(long *)place = value; break;
    default: *(uint8_t *)place = value;
    }
}

#define AT(array, row) read_from(&(array), row, 0)
#define AT2(array, row, column) read_from(&(array), row, column)
#define PUT(array, row, value) write_to(&(array), row, 0, value)
#define PUT2(array, row, column, value) write_to(&(array), row, column, value)

/* Like NumPy's minimum and maximum, these pass a NaN on. */
static inline double lesser(double a, double b) { return a < b || isnan(a) ? a : b; }
static inline double greater(double a, double b) { return a > b || isnan(a) ? a : b; }
static inline double clipped(double value, double low, double high) { return lesser(greater(value, low), high); }
static inline double square(double value) { return value * value; }
static inline double length(double x, double y) { return sqrt(x * x + y * y); }
static inline double sign(double value) { return (value > 0) - (value < 0); }
