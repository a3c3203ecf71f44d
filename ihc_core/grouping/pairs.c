/* The twin of pairs.py. */
#include "../vision/kernels/twins.h"

TWIN(cost_pairs) {
    enum { FEATURES = 5 };
    PyObject *lights = NEXT, *seen = NEXT, *camera = PART(PART(lights, scene), camera);
    double lamp_gap_m = NEXT_NUMBER, pixel = 1 / NUMBER(camera, fx), camera_m = NUMBER(camera, height_m);
    PyObject *horizon = NEXT;
    double level = NUMBER(horizon, elevation_rad), level_sigma = NUMBER(horizon, sigma_rad);
    Array at = ARRAY(seen, at), size = ARRAY(seen, size), kind = ARRAY(lights, kind), peak = ARRAY(lights, peak);
    Array redness = ARRAY(lights, redness), unseen_s = ARRAY(lights, unseen_s), confidence = ARRAY(lights, confidence);
    Array spreads = ARRAY(call->module, _PAIR_SPREADS), features = new_array(call, at.rows, FEATURES + 1, 'd');
    Array costs = new_array(call, at.rows, HIGHER(at.rows, 1), 'd');
    EACH(i, at) {
        double own[] = {log(AT2(size, i, 0)), log(AT2(size, i, 1)), AT(peak, i), AT(redness, i), AT(unseen_s, i)};
        for (int n = 0; n < FEATURES; n++) PUT2(features, i, n, own[n] / AT(spreads, n));
        PUT2(features, i, FEATURES, sqrt(AT2(size, i, 0) * AT2(size, i, 1)));
    }
    EACH(one, at) EACH(other, at) {
        PUT2(costs, one, other, INFINITY);
        if (one >= other || greater(AT(kind, one), AT(kind, other)) > KIND(LightKind, TAILLIGHT)) continue;
        double gap = fabs(AT2(at, one, 0) - AT2(at, other, 0)) + 1e-9, distance_m = lamp_gap_m / gap;
        if (!(distance_m > CONSTANT(_NEAREST_M) && gap > 1.5 * pixel)) continue;
        double squares = square((AT2(at, one, 1) - AT2(at, other, 1)) / (0.04 * gap + 0.6 * pixel));
        for (int n = 0; n < FEATURES; n++) squares += square(AT2(features, one, n) - AT2(features, other, n));
        double height_m = camera_m + distance_m * ((AT2(at, one, 1) + AT2(at, other, 1)) / 2 - level);
        double misfit = (height_m - CONSTANT(LAMP_HEIGHT_M)) / (0.25 + distance_m * (level_sigma + 0.004));
        double slenderness = 2 * gap / (AT2(features, one, FEATURES) + AT2(features, other, FEATURES));
        double cost = squares / (FEATURES + 1) + 0.2 * (AT(kind, one) != AT(kind, other));
        cost += 0.15 * square(misfit) + 0.03 * slenderness + 0.02 * square(greater(slenderness - 8, 0));
        PUT2(costs, one, other, cost + CONSTANT(_DOUBT_COST) * (AT(confidence, one) < 1 || AT(confidence, other) < 1));
    }
    return Py_NewRef(costs.object);
}
