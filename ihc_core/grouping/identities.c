/* The twin of identities.py. */
#include "../vision/kernels/twins.h"

#define SIZE(group, axis) (AT2(outline, group, 2 + axis) - AT2(outline, group, axis))
#define MIDDLE(group, axis) ((AT2(outline, group, 2 + axis) + AT2(outline, group, axis)) / 2)
#define KIND_OF(group) AT(kind, AT2(members, group, 0))
#define IS_UNSEEN(group) (lesser(AT(unseen_s, AT2(members, group, 0)), AT(unseen_s, AT2(members, group, 1))) > 0)
#define AREA(group) (SIZE(group, 0) * SIZE(group, 1))

TWIN(find_leaders) {
    PyObject *lights = NEXT;
    Array members = NEXT_ARRAY, outline = NEXT_ARRAY, kind = ARRAY(lights, kind), unseen_s = ARRAY(lights, unseen_s);
    Array around = ARRAY(call->module, _REACH), leader = new_array(call, members.rows, 0, 'l');
    double margin = CONSTANT(_REACH_RAD) * NUMBER(PART(PART(lights, scene), camera), fx);
    EACH(group, leader) PUT(leader, group, -1);
    for (;;) {
        Py_ssize_t first = -1;
        EACH(group, leader) {
            if (AT(leader, group) >= 0) continue;
            if (first < 0 || IS_UNSEEN(group) < IS_UNSEEN(first) || (IS_UNSEEN(group) == IS_UNSEEN(first) && AREA(group) > AREA(first)))
                first = group;
        }
        if (first < 0) return Py_NewRef(leader.object);
        double reach[4], width = SIZE(first, 0) * (KIND_OF(first) <= KIND(LightKind, TAILLIGHT));
        for (int side = 0; side < 4; side++)
            reach[side] = AT2(outline, first, side) + width * AT(around, side) + (side < 2 ? -margin : margin);
        PUT(leader, first, first);
        EACH(group, leader) {
            double x = MIDDLE(group, 0), y = MIDDLE(group, 1);
            int is_above_or_below = AT2(outline, first, 0) <= x && x <= AT2(outline, first, 2);
            int fits = KIND_OF(group) == KIND_OF(first) || (is_above_or_below && SIZE(group, 1) < CONSTANT(_LESSER) * SIZE(first, 1));
            if (AT(leader, group) < 0 && fits && x >= reach[0] && x <= reach[2] && y >= reach[1] && y <= reach[3])
                PUT(leader, group, first);
        }
    }
}
