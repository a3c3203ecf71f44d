/* The twin of terms.py. Each term writes its measurements in the order that they have there. */
#include "memory.h"

typedef struct {
    Array azimuth, elevation, size_rad, logit, twin, pair_cost, centre, peak, measured;
    double horizon_sigma, speed_mps, curvature_per_m, focal, height_m, yaw_rate_rps, turn_sigma_rps, has_car_data;
    double response;
    Py_ssize_t column;
} View;

#define DEGREE (Py_MATH_PI / 180)
#define TERM(name) static inline void name(Call *call, View *view, Array memory, Py_ssize_t i)
#define MEASURE(name, value) PUT2(view->measured, i, view->column++, value)
#define LEFTWARDS_RPS(drift_px) (-(drift_px) / view->focal)
#define ROSE(row) greater(OF(row, rose_with_us), 0)

TERM(looks) {
    Py_ssize_t twin = AT(view->twin, i);
    MEASURE(logit, AT(view->logit, i) / 2);
    MEASURE(recent_logit, OWN(recent_logit) / 2);
    MEASURE(lasting_logit, OWN(lasting_logit) / 2);
    MEASURE(best_logit, OWN(best_logit) / 2);
    MEASURE(twins_logit, (twin != i) * (OF(twin, recent_logit) + 8) / 4);
    MEASURE(tailness, OWN(tailness) * 2);
    MEASURE(watched, OWN(seen_s) / 0.2);
}

TERM(place) {
    MEASURE(above_horizon, AT(view->elevation, i) / (CONSTANT(_HILLS_RAD) + view->horizon_sigma));
    MEASURE(horizon_sigma, view->horizon_sigma / CONSTANT(_HILLS_RAD));
    MEASURE(aside, fabs(AT(view->azimuth, i)) / (2 * DEGREE));
    MEASURE(inside_of_bend, AT(view->azimuth, i) * view->curvature_per_m * 400 / (4 * DEGREE));
    MEASURE(bend, fabs(view->curvature_per_m) * 400);
    MEASURE(size, AT(view->size_rad, i) / (0.3 * DEGREE));
}

TERM(motion) {
    double side = sign(AT(view->azimuth, i)), sine = sin(AT(view->azimuth, i)), slow = CONSTANT(_SLOW_RPS);
    double outwards = LEFTWARDS_RPS(OWN(drift_x)) * side, passing_mps = view->speed_mps * (fabs(sine) + DEGREE / 2);
    double range_m = 1 / greater(outwards / passing_mps, 1 / CONSTANT(_FARTHEST_M));
    double beside_m = range_m * sine - view->curvature_per_m * square(range_m) / 2;
    MEASURE(outwards, outwards / slow);
    MEASURE(lasting_outwards, LEFTWARDS_RPS(OWN(lasting_drift_x)) * side / slow);
    MEASURE(upwards, LEFTWARDS_RPS(OWN(lasting_drift_y)) / slow);
    MEASURE(rate_sigma, sqrt(OWN(velocity_variance)) / view->focal / slow);
    MEASURE(our_turn_outwards, view->yaw_rate_rps * side / (4 * slow));
    MEASURE(our_turn_sigma, view->turn_sigma_rps / slow);
    MEASURE(has_car_data, view->has_car_data);
    MEASURE(passing, passing_mps);
    MEASURE(nearness_if_fixed, 150 / range_m);
    MEASURE(beside_if_fixed, beside_m * side / 3);
    MEASURE(height_if_fixed, view->height_m + range_m * AT(view->elevation, i));
    MEASURE(height_sigma, range_m * (CONSTANT(_HILLS_RAD) + view->horizon_sigma));
    MEASURE(moved, length(AT2(view->centre, i, 0) - OWN(first_x), AT2(view->centre, i, 1) - OWN(first_y)) * 2);
    MEASURE(swept, OWN(swept_px) / 4);
    MEASURE(followed, OWN(frames) / 5);
}

TERM(light) {
    double azimuth = AT(view->azimuth, i), reflects = 1 / (1 + exp(-OWN(fell_with_us) - OWN(rose_with_us)));
    MEASURE(growth, (OWN(light_trend) - view->response * reflects * OWN(beam_trend)) * 3);
    MEASURE(growth_sigma, sqrt(OWN(trend_variance)) * 3);
    MEASURE(nearing, LEFTWARDS_RPS(OWN(drift_x)) * sign(azimuth) / (fabs(azimuth) + DEGREE) * 6);
    MEASURE(grown, OWN(light) - OWN(first_light));
    MEASURE(brightness, OWN(light) + 2 * log(1000 / view->focal));
    MEASURE(peak, AT(view->peak, i) * 2 - 1);
    MEASURE(first_peak, OWN(first_peak) * 2 - 1);
    MEASURE(is_newcomer, OWN(is_newcomer));
    MEASURE(flicker, sqrt(OWN(flicker)) * 5);
    MEASURE(unseen_share, 5 - 5 * OWN(seen_s) / OWN(age_s));
    MEASURE(redness, OWN(redness) * 5);
    MEASURE(age, OWN(age_s) / 0.2);
    MEASURE(foretold, OWN(foretold) * 8);
}

TERM(answer) {
    MEASURE(fell_with_us, OWN(fell_with_us));
    MEASURE(rose_with_us, ROSE(i));
    MEASURE(came_with_our_beam, OWN(first_rise) * 2);
    MEASURE(in_our_low_beam, tanh(fabs(OWN(fell_with_us)) + ROSE(i)) * lesser(AT(view->elevation, i), 0) / DEGREE);
}

TERM(company) {
    Py_ssize_t twin = AT(view->twin, i);
    double azimuth = AT(view->azimuth, i), gap = azimuth - AT(view->azimuth, twin);
    double standing_rps = view->speed_mps * square(gap) / CONSTANT(LAMP_GAP_M), row = 0, answers = 0, light = 0;
    EACH(other, memory) {
        double across = fabs(azimuth - AT(view->azimuth, other));
        if (!(across < CONSTANT(_ROW_ACROSS_RAD) && across > 0)) continue;
        double up = fabs(AT(view->elevation, i) - AT(view->elevation, other));
        if (up < CONSTANT(_ROW_UP_RAD) + across / 8 && fabs(OWN(redness) - OF(other, redness)) < 0.1)
            row += 1, answers += OF(other, fell_with_us) + ROSE(other), light += OF(other, light);
    }
    double widening = LEFTWARDS_RPS(OWN(drift_x) - OF(twin, drift_x)) * sign(gap);
    MEASURE(twin, (gap != 0) * (CONSTANT(MAX_COST) + 0.3 - AT(view->pair_cost, i)) * 2);
    MEASURE(gap, fabs(gap) / (0.3 * DEGREE));
    MEASURE(gap_in_sizes, fabs(gap) / AT(view->size_rad, i));
    MEASURE(widening, widening / (standing_rps + CONSTANT(_SLOW_RPS)));
    MEASURE(row, row / 2);
    MEASURE(rows_answer, answers / (row + 1));
    MEASURE(brighter_than_row, (row * OWN(light) - light) / (row + 1));
}

TWIN(measure_terms) {
    enum { MEASUREMENTS = 52 };
    PyObject *given = NEXT, *lights = PART(given, lights), *camera = PART(PART(lights, scene), camera);
    PyObject *pairs = PART(given, pairs), *own_motion = PART(given, motion);
    Array memory = NEXT_MEMORY;
    View view = {
        .azimuth = ARRAY(given, azimuth), .elevation = ARRAY(given, elevation), .size_rad = ARRAY(given, size_rad),
        .logit = ARRAY(given, logit), .twin = ARRAY(pairs, row), .pair_cost = ARRAY(pairs, cost),
        .centre = ARRAY(lights, centre), .peak = ARRAY(lights, peak),
        .horizon_sigma = NUMBER(given, horizon_sigma), .speed_mps = NUMBER(given, speed_mps),
        .curvature_per_m = NUMBER(given, curvature_per_m), .focal = NUMBER(camera, fx),
        .height_m = NUMBER(camera, height_m), .yaw_rate_rps = NUMBER(own_motion, yaw_rate_rps),
        .turn_sigma_rps = NUMBER(own_motion, sigma_rps), .has_car_data = NUMBER(own_motion, is_measured),
        .response = NUMBER(PART(call->module, probe), RESPONSE), .measured = new_array(call, memory.rows, MEASUREMENTS, 'f'),
    };
    EACH(i, memory) {
        view.column = 0;
        looks(call, &view, memory, i), place(call, &view, memory, i), motion(call, &view, memory, i);
        light(call, &view, memory, i), answer(call, &view, memory, i), company(call, &view, memory, i);
    }
    return Py_NewRef(view.measured.object);
}
