/* The twin of flux.py. */
#include "../../vision/kernels/twins.h"

TWIN(sum_over_background) {
    Array views = NEXT_ARRAY, linear = ARRAY(call->module, _LINEAR), window = ARRAY(call->module, _WINDOW);
    Array rim = ARRAY(call->module, _RIM), sums = new_array(call, views.rows, 0, 'd');
    Array room = new_array(call, window.rows + rim.rows, 0, 'f');
    Py_ssize_t cells = window.rows;
    if (views.type != 'B' || views.columns < 3 * cells || (views.rows && views.column_step != 1))
        fail(call, PyExc_TypeError, "the views must be rows of bytes");
    float *light = place_of(&room, 0, 0), *on_rim = light + cells;
    const float *levels = (const float *)linear.data, *weights = (const float *)window.data;
    EACH(i, views) {
        const uint8_t *view = place_of(&views, i, 0);
        double sum = 0, weight = 0;
        for (Py_ssize_t cell = 0; cell < cells; cell++) {
            light[cell] = (levels[view[cell]] + levels[view[cells + cell]] + levels[view[2 * cells + cell]]) / 3;
            sum += light[cell] * weights[cell], weight += weights[cell];
        }
        EACH(n, rim) on_rim[n] = light[(Py_ssize_t)AT(rim, n)];
        /* The median is the value with half of the others under it. Counting is faster than sorting. */
        float background = 0;
        EACH(n, rim) {
            int under = 0;
            EACH(other, rim) under += on_rim[other] < on_rim[n];
            if (under <= rim.rows / 2 && on_rim[n] > background) background = on_rim[n];
        }
        PUT(sums, i, sum - background * weight);
    }
    return Py_NewRef(sums.object);
}
