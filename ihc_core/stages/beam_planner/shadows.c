/* The twin of shadows.py. */
#include "../../vision/kernels/twins.h"

enum { RIGHT, LEFT, BOTTOM, TOP, SIDES };

static void widen(double *bounds, double azimuth) {
    bounds[RIGHT] = lesser(bounds[RIGHT], azimuth), bounds[LEFT] = greater(bounds[LEFT], azimuth);
}

TWIN(bound_corners) {
    PyObject *vehicles = NEXT, *scene = PART(vehicles, scene), *camera = PART(scene, camera), *ego = PART(scene, ego);
    Array lamps = NEXT_ARRAY;
    PyObject *params = NEXT;
    Array distance = ARRAY(vehicles, distance_m), sigma = ARRAY(vehicles, distance_sigma_m), kind = ARRAY(vehicles, kind);
    Array range_rate = ARRAY(vehicles, range_rate_mps), lamp_count = ARRAY(vehicles, lamps);
    Array azimuths = ARRAY(vehicles, azimuth_rad), azimuth_rate = ARRAY(vehicles, azimuth_rate_rps);
    Array elevations = ARRAY(vehicles, elevation_rad), elevation_rate = ARRAY(vehicles, elevation_rate_rps);
    Array half_widths = ARRAY(vehicles, half_width_rad), unseen_s = ARRAY(vehicles, unseen_s);
    double sigmas = NUMBER(params, distance_sigmas), margin_m = NUMBER(params, margin_m);
    double latency_s = NUMBER(params, latency_s) + NUMBER(scene, latency_s), nearest_m = CONSTANT(_NEAREST_M);
    double lane_side = NUMBER(params, left_hand_traffic) ? -1 : 1, is_calibrated = NUMBER(camera, calibrated);
    double left_m = NUMBER(camera, left_m), height_m = NUMBER(camera, height_m);
    double yaw_rate_rps = NUMBER(ego, yaw_rate_rps), speed_mps = fmax(5, NUMBER(ego, speed_mps));
    Array table = new_array(call, distance.rows, lamps.rows * SIDES, 'd');
    int any_is_long = 0;
#define MAY_BE_LONG(i) \
    (AT(kind, i) == KIND(VehicleKind, PRECEDING) && AT(lamp_count, i) == 2 && AT(distance, i) < CONSTANT(_LENGTH_MATTERS_M))
    EACH(i, distance) any_is_long |= MAY_BE_LONG(i);
    EACH(i, distance) {
        double doubt = sigmas * AT(sigma, i) / AT(distance, i), scales[] = {1 / (1 + doubt), 1 / greater(1 - doubt, 0.05)};
        double beside_m = margin_m * (AT(kind, i) != KIND(VehicleKind, ONCOMING)) + CONSTANT(_LONE_LAMP_SIDE_M) * (AT(lamp_count, i) == 1);
        double turning = AT(azimuth_rate, i) + (isnan(yaw_rate_rps) ? 0 : yaw_rate_rps);
        double heading = AT(azimuths, i) + turning * AT(distance, i) / speed_mps;
        double depth_m = MAY_BE_LONG(i) ? CONSTANT(_TRUCK_DEPTH_M) : CONSTANT(_CAB_DEPTH_M);
        double swing_m = depth_m * clipped(heading, -0.8, 0.8) * (AT(kind, i) == KIND(VehicleKind, PRECEDING));
        EACH(lamp, lamps) {
            double *bounds = place_of(&table, i, lamp * SIDES);
            bounds[RIGHT] = bounds[BOTTOM] = INFINITY, bounds[LEFT] = bounds[TOP] = -INFINITY;
        }
        /* Each corner is one distance, one time and one side. */
        for (int corner = 0; corner < 8; corner++) {
            double ahead_s = latency_s * (corner / 2 % 2), side = corner % 2 ? 1 : -1;
            double now_m = greater(AT(distance, i) * scales[corner / 4], nearest_m);
            double distance_m = greater(now_m + AT(range_rate, i) * ahead_s, nearest_m * 0.8);
            double lane_m = CONSTANT(_EXPECTED_SIDE_M) * (AT(kind, i) == KIND(VehicleKind, EXPECTED) && side == lane_side);
            double half_width = AT(half_widths, i) + (beside_m + lane_m) / distance_m + CONSTANT(_DRIFT_RPS) * AT(unseen_s, i);
            double azimuth = AT(azimuths, i) + AT(azimuth_rate, i) * ahead_s * lesser(now_m / distance_m, 2) + side * half_width;
            double ahead_m = distance_m * cos(azimuth), aside_m = distance_m * sin(azimuth) + left_m;
            double up_m = distance_m * tan(AT(elevations, i) + AT(elevation_rate, i) * ahead_s) + height_m;
            EACH(lamp, lamps) {
                double *bounds = place_of(&table, i, lamp * SIDES), x = greater(ahead_m - AT2(lamps, lamp, 0), 0.5);
                double y = aside_m - AT2(lamps, lamp, 1), z = up_m - AT2(lamps, lamp, 2), reach = length(x, y);
                /* These are slopes, as x is positive. Only the outermost need become angles. */
                widen(bounds, y / x), widen(bounds, (y + swing_m) / (x + depth_m));
                if (any_is_long) widen(bounds, y / (x + depth_m));
                if (!is_calibrated) widen(bounds, fabs(azimuth) < Py_MATH_PI / 2 ? (aside_m - left_m) / ahead_m : azimuth * 1e9);
                bounds[BOTTOM] = lesser(bounds[BOTTOM], z / reach);
                bounds[TOP] = greater(bounds[TOP], (z + CONSTANT(_EYES_ABOVE_M)) / reach);
            }
        }
        for (Py_ssize_t column = 0; column < table.columns; column++) PUT2(table, i, column, atan(AT2(table, i, column)));
    }
    return Py_NewRef(table.object);
}
