/* The twin of directions.py. */
#include "../vision/kernels/twins.h"

TWIN(span_directions) {
    enum { CENTRE, LATER, ONE, OTHER, POINTS };
    Array points = NEXT_ARRAY, origin = NEXT_ARRAY, slope = NEXT_ARRAY;
    Py_ssize_t count = points.rows / POINTS;
    Array at = new_array(call, count, 2, 'd'), rate = new_array(call, count, 2, 'd');
    Array size = new_array(call, count, 2, 'd'), extent = new_array(call, count, 4, 'd');
    EACH(i, at) {
        double angles[2][POINTS], ray[3];
        for (int point = 0; point < POINTS; point++) {
            double x = AT2(points, point * count + i, 0), y = AT2(points, point * count + i, 1);
            for (int axis = 0; axis < 3; axis++) ray[axis] = AT(origin, axis) - AT2(slope, axis, 0) * x - AT2(slope, axis, 1) * y;
            angles[0][point] = atan2(ray[1], ray[0]), angles[1][point] = atan2(ray[2], length(ray[0], ray[1]));
        }
        for (int axis = 0; axis < 2; axis++) {
            double *own = angles[axis], low = lesser(own[ONE], own[OTHER]), high = greater(own[ONE], own[OTHER]);
            PUT2(at, i, axis, own[CENTRE]);
            PUT2(rate, i, axis, (own[LATER] - own[CENTRE]) / CONSTANT(_AHEAD_S));
            PUT2(size, i, axis, greater(high - low, CONSTANT(_LEAST_SIZE_RAD)));
            PUT2(extent, i, 2 * axis, low), PUT2(extent, i, 2 * axis + 1, high);
        }
    }
    return PyTuple_Pack(4, at.object, rate.object, size.object, extent.object);
}
