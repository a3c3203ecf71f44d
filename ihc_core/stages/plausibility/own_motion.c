/* The twin of own_motion.py. */
#include "../../vision/kernels/twins.h"

typedef struct {
    double rate, variance;
} Reading;

static int slower(const void *first, const void *second) {
    const Reading *a = first, *b = second;
    if (a->rate != b->rate) return a->rate < b->rate ? -1 : 1;
    return (a->variance > b->variance) - (a->variance < b->variance);
}

TWIN(find_consensus) {
    Array rates = NEXT_ARRAY, variances = NEXT_ARRAY, room = new_array(call, rates.rows, 2, 'd');
    Reading *readings = place_of(&room, 0, 0);
    double total = 0, passed = 0, median = NAN, weights = 0, weighted = 0;
    EACH(i, rates) readings[i] = (Reading){AT(rates, i), AT(variances, i)};
    qsort(readings, rates.rows, sizeof *readings, slower);
    EACH(i, rates) total += 1 / readings[i].variance;
    for (Py_ssize_t i = 0; i < rates.rows && passed < total / 2; i++)
        passed += 1 / readings[i].variance, median = readings[i].rate;
    EACH(i, rates) {
        double weight = 1 / (readings[i].variance + square(readings[i].rate - median) / 4);
        weights += weight, weighted += weight * readings[i].rate;
    }
    return Py_BuildValue("dd", weighted / weights, 1 / weights);
}
