/* The twins of following.py. */
#include "memory.h"

#define COVARIANCE (Covariance){&OWN(place_variance), &OWN(place_covariance), &OWN(velocity_variance)}

static double size_px(Array box, Py_ssize_t i) {
    return sqrt((AT2(box, i, 2) - AT2(box, i, 0)) * (AT2(box, i, 3) - AT2(box, i, 1)));
}

static double noise_px(Call *call, Array box, Py_ssize_t i) {
    return CONSTANT(_CENTRE_PX) + CONSTANT(_CENTRE_PER_SIZE) * size_px(box, i);
}

TWIN(predict_tracks) {
    PyObject *lights = NEXT;
    Array memory = NEXT_MEMORY, centre = ARRAY(lights, centre), box = ARRAY(lights, box);
    PyObject *course = NEXT;
    double turn_rps = NEXT_NUMBER, dt = NEXT_NUMBER, drift_s = CONSTANT(_DRIFT_S);
    double ahead_x = NUMBER(course, x_px), focal = NUMBER(course, focal_px), sweep = NUMBER(course, sweep_px_per_s);
    Array unseen_s = ARRAY(lights, unseen_s), new_unseen_s = new_array(call, centre.rows, 0, 'f');
    Array new_centre = new_array(call, centre.rows, 2, 'f'), new_box = new_array(call, centre.rows, 4, 'f');
    Array velocity = new_array(call, centre.rows, 2, 'f');
    EACH(i, centre) {
        double aside_px = AT2(centre, i, 0) - ahead_x;
        double speeds_up = 2 * OWN(drift_x) * aside_px / (square(aside_px) + square(CONSTANT(_AHEAD_RAD) * focal));
        int is_trusted = AT(unseen_s, i) < lesser(OWN(frames) * dt, drift_s);
        OWN(drift_x) *= 1 + dt * (is_trusted ? clipped(speeds_up, 0, CONSTANT(_MOST_SPEED_UP_PER_S)) : -1 / drift_s);
        OWN(drift_y) *= 1 - dt * (AT(unseen_s, i) > 0) / drift_s;
        double shared_px = (CONSTANT(_STEERS_RPS) + CONSTANT(_PER_TURN) * turn_rps) * focal;
        predict_covariance(COVARIANCE, shared_px + CONSTANT(_PER_DRIFT) * fabs(OWN(drift_x)), dt);
        double rate[2] = {OWN(drift_x) + sweep, OWN(drift_y)};
        for (int axis = 0; axis < 2; axis++) {
            PUT2(velocity, i, axis, rate[axis]);
            PUT2(new_centre, i, axis, AT2(centre, i, axis) + rate[axis] * dt);
            for (int side = axis; side < 4; side += 2) PUT2(new_box, i, side, AT2(box, i, side) + rate[axis] * dt);
        }
        PUT(new_unseen_s, i, (float)AT(unseen_s, i) + (float)dt);
    }
    return PyTuple_Pack(4, new_centre.object, new_box.object, velocity.object, new_unseen_s.object);
}

static Array match_features(Call *call, PyObject *lights, int columns) {
    Array centre = ARRAY(lights, centre), box = ARRAY(lights, box), kind = ARRAY(lights, kind);
    Array peak = ARRAY(lights, peak), redness = ARRAY(lights, redness);
    Array features = new_array(call, centre.rows, columns, 'd');
    EACH(i, centre) {
        PUT2(features, i, 0, AT2(centre, i, 0));
        PUT2(features, i, 1, CONSTANT(_ROW_WEIGHT) * AT2(centre, i, 1));
        PUT2(features, i, 2, AT(kind, i) * (AT(peak, i) == 0));
        PUT2(features, i, 3, CONSTANT(_SIZE_WEIGHT) * log(1 + size_px(box, i)) + CONSTANT(_PEAK_WEIGHT) * AT(peak, i));
        PUT2(features, i, 4, AT(redness, i));
    }
    return features;
}

TWIN(describe_for_matching) {
    PyObject *frame = NEXT, *old = NEXT;
    Array memory = NEXT_MEMORY, box = ARRAY(old, box), peak = ARRAY(old, peak);
    double focal = NEXT_NUMBER;
    Array lights = match_features(call, frame, 5), tracks = match_features(call, old, 7);
    EACH(i, tracks) {
        double sharpest = CONSTANT(_GATE_RAD) * focal + (CONSTANT(_GATE_PER_SIZE) + (AT(peak, i) == 0)) * size_px(box, i);
        double gate = sharpest + CONSTANT(_GATE_SIGMAS) * sqrt(OWN(place_variance));
        PUT2(tracks, i, 5, gate);
        PUT2(tracks, i, 6, CONSTANT(_PENALTY) * (1 / OWN(frames) + 2 * log(gate / sharpest)));
    }
    return PyTuple_Pack(2, lights.object, tracks.object);
}

TWIN(find_witnesses) {
    PyObject *frame = NEXT, *old = NEXT;
    Array memory = NEXT_MEMORY, seen = NEXT_ARRAY, known = NEXT_ARRAY;
    PyObject *course = NEXT;
    double dt = NEXT_NUMBER, focal = NUMBER(course, focal_px), ahead[2] = {NUMBER(course, x_px), NUMBER(course, y_px)};
    Array centre = ARRAY(frame, centre), box = ARRAY(frame, box);
    Array old_centre = ARRAY(old, centre), unseen_s = ARRAY(old, unseen_s);
    Array table = new_array(call, seen.rows, 6, 'd');
    Py_ssize_t count = 0;
    EACH(pair, seen) {
        Py_ssize_t light = AT(seen, pair), i = AT(known, pair);
        if (!(AT(unseen_s, i) < 1.5 * dt && OWN(frames) > 1)) continue;
        double drift[2] = {OWN(drift_x), OWN(drift_y)};
        for (int axis = 0; axis < 2; axis++) {
            double step = (AT2(centre, light, axis) - AT2(old_centre, i, axis)) / dt + drift[axis];
            PUT2(table, count, axis, (ahead[axis] - AT2(centre, light, axis)) / focal);
            PUT2(table, count, 2 + axis, step / -focal);
        }
        PUT2(table, count, 4, noise_px(call, box, light) / (focal * dt));
        PUT2(table, count++, 5, OWN(probability));
    }
    return PySequence_GetSlice(table.object, 0, count);
}

static int lies_in_a_lamp(Call *call, Array box, Array score, double x, double y) {
    EACH(i, box) {
        if (!(AT(score, i) > CONSTANT(_SURE_LAMP))) continue;
        double x0 = AT2(box, i, 0), y0 = AT2(box, i, 1), x1 = AT2(box, i, 2), y1 = AT2(box, i, 3);
        double across = (x1 - x0) * CONSTANT(_LAMP_RIM), down = (y1 - y0) * CONSTANT(_LAMP_RIM);
        if (x >= x0 - across && x <= x1 + across && y >= y0 - down && y <= y1 + down) return 1;
    }
    return 0;
}

TWIN(may_coast) {
    PyObject *frame = NEXT, *old = NEXT;
    Array memory = NEXT_MEMORY, patience_s = NEXT_ARRAY;
    double focal = NEXT_NUMBER;
    Array lamps = ARRAY(frame, box), score = ARRAY(frame, vehicle_score), unseen_s = ARRAY(old, unseen_s);
    Array centre = ARRAY(old, centre), box = ARRAY(old, box), kind = ARRAY(old, kind);
    Array coasts = new_array(call, centre.rows, 0, '?');
    EACH(i, centre) {
        int is_lost = !(sqrt(OWN(place_variance)) < CONSTANT(_LOST_RAD) * focal + size_px(box, i) / 2);
        int has_merged = AT(unseen_s, i) > CONSTANT(_PASSING_S) && AT(kind, i) != KIND(LightKind, BODY) &&
                         lies_in_a_lamp(call, lamps, score, AT2(centre, i, 0), AT2(centre, i, 1));
        PUT(coasts, i, AT(unseen_s, i) <= AT(patience_s, i) && !has_merged && !is_lost);
    }
    return Py_NewRef(coasts.object);
}

TWIN(correct_tracks) {
    PyObject *frame = NEXT;
    Array memory = NEXT_MEMORY, miss = NEXT_ARRAY, centre = ARRAY(frame, centre), box = ARRAY(frame, box);
    PyObject *course = NEXT;
    double speed_mps = NEXT_NUMBER, dt = NEXT_NUMBER, ahead_x = NUMBER(course, x_px), focal = NUMBER(course, focal_px);
    EACH(i, memory) {
        double variance = square(noise_px(call, box, i));
        Gains gains = correct_covariance(COVARIANCE, variance);
        double across = OWN(residual_x) + AT2(miss, i, 0), down = OWN(residual_y) + AT2(miss, i, 1);
        OWN(drift_x) += gains.trend * across, OWN(residual_x) = (1 - gains.level) * across;
        OWN(drift_y) += gains.trend * down, OWN(residual_y) = (1 - gains.level) * down;
        if (OWN(frames) == 0) {
            double passing_rps = speed_mps * square((ahead_x - AT2(centre, i, 0)) / focal) / CONSTANT(_POST_ASIDE_M);
            OWN(place_variance) = variance;
            OWN(velocity_variance) = square((CONSTANT(_FIRST_RPS) + passing_rps) * focal);
            OWN(first_x) = AT2(centre, i, 0), OWN(first_y) = AT2(centre, i, 1);
        }
        follow(&OWN(lasting_drift_x), OWN(drift_x), CONSTANT(_LASTING_S), OWN(frames) * dt / 2, dt);
        follow(&OWN(lasting_drift_y), OWN(drift_y), CONSTANT(_LASTING_S), OWN(frames) * dt / 2, dt);
        OWN(frames) += 1;
    }
    Py_RETURN_NONE;
}
