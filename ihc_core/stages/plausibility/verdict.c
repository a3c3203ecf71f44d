/* The twin of verdict.py. */
#include "../../vision/kernels/twins.h"

enum { KINDS = 4 };

static double log_sum(double one, double other) { return greater(one, other) + log(1 + exp(-fabs(one - other))); }

TWIN(add_up_terms) {
    Array each = NEXT_ARRAY, unlooked = NEXT_ARRAY;
    Py_ssize_t terms = each.columns / KINDS;
    Array explanations = new_array(call, each.rows, KINDS, 'd'), shares = new_array(call, each.rows, terms, 'd');
    Array without_looks = new_array(call, each.rows, 0, 'd');
    EACH(i, each) {
        double total[KINDS] = {0}, leading[KINDS], shared = 0;
        for (Py_ssize_t column = 0; column < each.columns; column++) total[column % KINDS] += AT2(each, i, column);
        double sides[2] = {log_sum(total[0], total[1]), log_sum(total[2], total[3])};
        double log_odds = sides[1] - sides[0], probability = 1 / (1 + exp(-log_odds));
        for (int kind = 0; kind < KINDS; kind++) {
            leading[kind] = exp(total[kind] - sides[kind / 2]);
            PUT2(explanations, i, kind, leading[kind] * (kind / 2 ? probability : 1 - probability));
        }
        for (Py_ssize_t term = 0; term < terms - 1; term++) {
            double share = 0;
            for (int kind = 0; kind < KINDS; kind++)
                share += AT2(each, i, term * KINDS + kind) * leading[kind] * (kind / 2 ? 1 : -1);
            PUT2(shares, i, term, share);
            shared += share;
        }
        PUT2(shares, i, terms - 1, log_odds - shared);
        PUT(without_looks, i, log_sum(AT2(unlooked, i, 2), AT2(unlooked, i, 3)) - log_sum(AT2(unlooked, i, 0), AT2(unlooked, i, 1)));
    }
    return PyTuple_Pack(3, explanations.object, shares.object, without_looks.object);
}
