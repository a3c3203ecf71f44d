/* memory.py for the twins. */
#include "../../vision/kernels/twins.h"

static inline Array table_of(Call *call, PyObject *memory) {
    Array table = ARRAY(memory, table);
    if (table.type != 'd') fail(call, PyExc_TypeError, "the tracks' memory must hold doubles");
    return table;
}

#define NEXT_MEMORY table_of(call, NEXT)
#define COLUMN(name) ONCE(Py_ssize_t, column_of(call, #name))
/* A column of the array `memory`, to read or to change: in any row, or in row `i`. */
#define OF(row, name) (*(double *)place_of(&memory, row, COLUMN(name)))
#define OWN(name) OF(i, name)

static inline Py_ssize_t column_of(Call *call, const char *name) {
    PyObject *columns = PyObject_GetAttrString(call->module, "Memory");
    Py_XSETREF(columns, columns ? PyObject_GetAttrString(columns, "COLUMNS") : NULL);
    Py_XSETREF(columns, columns ? PyObject_CallMethod(columns, "index", "s", name) : NULL);
    if (!columns) fail(call, PyExc_AttributeError, name);
    Py_ssize_t column = PyLong_AsSsize_t(columns);
    Py_DECREF(columns);
    return column;
}

static inline double logit(double probability) { return log((probability + 1e-4) / (1.0001 - probability)); }

static inline void follow(double *mean, double value, double memory_s, double age_s, double dt) {
    *mean += (value - *mean) * (dt / (lesser(age_s, memory_s) + dt));
}

typedef struct {
    double *level, *between, *trend;
} Covariance;

typedef struct {
    double level, trend;
} Gains;

static inline void predict_covariance(Covariance of, double trend_noise, double dt) {
    *of.level += dt * (2 * *of.between + dt * *of.trend);
    *of.between += dt * *of.trend;
    *of.trend += square(trend_noise) * dt;
}

static inline Gains correct_covariance(Covariance of, double noise) {
    Gains gains = {*of.level / (*of.level + noise), *of.between / (*of.level + noise)};
    *of.trend -= gains.trend * *of.between;
    *of.between *= 1 - gains.level;
    *of.level *= 1 - gains.level;
    return gains;
}
