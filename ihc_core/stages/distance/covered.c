/* The twin of covered.py. */
#include "../../vision/kernels/twins.h"

static int holds(const double *box, Array centre, Py_ssize_t light) {
    double x = AT2(centre, light, 0), y = AT2(centre, light, 1);
    return x >= box[0] && x <= box[2] && y >= box[1] && y <= box[3];
}

#define LEAST_HEIGHT(one, other) lesser(AT2(box, one, 3) - AT2(box, one, 1), AT2(box, other, 3) - AT2(box, other, 1))

TWIN(find_parts) {
    PyObject *lights = NEXT;
    Array members = NEXT_ARRAY, outline = NEXT_ARRAY, centre = ARRAY(lights, centre), box = ARRAY(lights, box);
    Array unseen_s = ARRAY(lights, unseen_s), kind = ARRAY(lights, kind), sureness = ARRAY(lights, confidence);
    Array velocity = ARRAY(lights, velocity), around = ARRAY(call->module, _BODY_AROUND_LAMPS);
    Array owns = new_array(call, members.rows, HIGHER(members.rows, 1), '?');
    EACH(whole, members) {
        Py_ssize_t one = AT2(members, whole, 0), other = AT2(members, whole, 1);
        double body[4], gap = fabs(AT2(centre, one, 0) - AT2(centre, other, 0));
        double rates = AT2(velocity, one, 0) + AT2(velocity, other, 0);
        double most_slip = 2 * CONSTANT(RATE_NOISE_PX_PER_S) + fabs(AT2(velocity, one, 0) - AT2(velocity, other, 0));
        for (int side = 0; side < 4; side++) body[side] = AT2(outline, whole, side) + gap * AT(around, side);
        EACH(part, members) {
            Py_ssize_t first = AT2(members, part, 0), second = AT2(members, part, 1);
            PUT2(owns, whole, part,
                 holds(body, centre, first) && holds(body, centre, second) &&
                 AT2(outline, whole, 2) - AT2(outline, whole, 0) > AT2(outline, part, 2) - AT2(outline, part, 0) &&
                 AT(unseen_s, one) <= AT(unseen_s, first) && AT(kind, one) != KIND(LightKind, REFLECTION) &&
                 greater(AT(sureness, one), AT(sureness, other)) >= greater(AT(sureness, first), AT(sureness, second)) &&
                 LEAST_HEIGHT(first, second) < CONSTANT(_PART_HEIGHT) * LEAST_HEIGHT(one, other) &&
                 fabs(AT2(velocity, first, 0) + AT2(velocity, second, 0) - rates) < most_slip);
        }
    }
    return Py_NewRef(owns.object);
}
