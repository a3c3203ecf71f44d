/* The twin of appearance.py. */
#include "memory.h"

TWIN(remember_appearance) {
    PyObject *frame = NEXT;
    Array size_rad = NEXT_ARRAY, memory = NEXT_MEMORY;
    double near_shift = NEXT_NUMBER, far_shift = NEXT_NUMBER, is_late = NEXT_NUMBER, dt = NEXT_NUMBER;
    double limit = CONSTANT(_LOGIT_LIMIT), recent_s = CONSTANT(_RECENT_S), lasting_s = CONSTANT(_LASTING_S);
    Array score = ARRAY(frame, vehicle_score), peak = ARRAY(frame, peak), redness = ARRAY(frame, redness);
    Array is_tail = NEXT_ARRAY, logits = new_array(call, memory.rows, 0, 'd');
    EACH(i, memory) {
        int is_new = OWN(seen_s) == 0;
        int is_speck = AT(size_rad, i) < CONSTANT(_SPECK_RAD) && AT(redness, i) < CONSTANT(_PALE);
        if (is_new) OWN(is_newcomer) = is_late, OWN(first_peak) = AT(peak, i);
        double now = clipped(logit(AT(score, i)) - (is_speck ? far_shift : near_shift), -limit, limit);
        follow(&OWN(recent_logit), now, recent_s, OWN(seen_s), dt);
        follow(&OWN(lasting_logit), now, lasting_s, OWN(seen_s), dt);
        double faded = is_new ? -limit : OWN(best_logit) - CONSTANT(_BEST_FADES_PER_S) * dt;
        OWN(best_logit) = greater(faded, OWN(recent_logit));
        follow(&OWN(redness), AT(redness, i), recent_s, OWN(seen_s), dt);
        follow(&OWN(tailness), (2 * AT(is_tail, i) - 1) * AT(score, i), lasting_s, OWN(seen_s), dt);
        OWN(seen_s) += dt;
        PUT(logits, i, now);
    }
    return Py_NewRef(logits.object);
}
