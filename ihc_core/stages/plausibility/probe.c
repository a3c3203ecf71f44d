/* The twin of probe.py. */
#include "memory.h"

TWIN(weigh_answers) {
    Array memory = NEXT_MEMORY, lights = NEXT_ARRAY;
    PyObject *beam = NEXT;
    Array levels = ARRAY(beam, level), variances = ARRAY(beam, variance), rises = ARRAY(beam, rise);
    double dt = NEXT_NUMBER, first_variance = square(CONSTANT(_FIRST_NOISE)), response = CONSTANT(RESPONSE);
    double most = CONSTANT(_MOST), most_now = CONSTANT(_MOST_PER_S) * dt, kept = 1 - dt / CONSTANT(_FORGETS_S);
    EACH(i, memory) {
        double light = AT(lights, i), level = AT(levels, i);
        if (OWN(seen_s) == 0) {
            OWN(light) = OWN(first_light) = light;
            OWN(beam) = OWN(last_beam) = level;
            OWN(first_rise) = AT(rises, i);
            OWN(flicker) = OWN(light_variance) = first_variance;
            OWN(trend_variance) = 1;
        }
        Covariance covariance = {&OWN(light_variance), &OWN(light_covariance), &OWN(trend_variance)};
        predict_covariance(covariance, CONSTANT(_TREND_NOISE), dt);
        double as_lamp = light - OWN(light) - OWN(light_trend) * dt;
        double ours = level - OWN(beam) - OWN(beam_trend) * dt, as_reflector = as_lamp - response * ours;
        double variance = OWN(flicker) + square(CONSTANT(_LEAST_NOISE)) + square(response) * AT(variances, i) + square(ours) / 16;
        double ratio = clipped((square(as_lamp) - square(as_reflector)) / (2 * variance), -most_now, most_now);
        if (fabs(level - OWN(last_beam)) > CONSTANT(_LEAST_CHANGE)) OWN(beam_has_risen) = level > OWN(last_beam);
        OWN(last_beam) = level;
        OWN(rose_with_us) = clipped(OWN(rose_with_us) * kept + ratio * OWN(beam_has_risen), -most, most);
        OWN(fell_with_us) = clipped(OWN(fell_with_us) * kept + ratio * (1 - OWN(beam_has_risen)), -most, most);
        double least = lesser(lesser(square(as_lamp), square(as_reflector)), 1);
        OWN(flicker) += (least - OWN(flicker)) * dt / lesser(OWN(seen_s) + 3 * dt, CONSTANT(_FLICKER_S));
        Gains gains = correct_covariance(covariance, first_variance);
        OWN(light) += OWN(light_trend) * dt + gains.level * as_lamp, OWN(light_trend) += gains.trend * as_lamp;
        OWN(beam) += OWN(beam_trend) * dt + gains.level * ours, OWN(beam_trend) += gains.trend * ours;
    }
    Py_RETURN_NONE;
}
