/* Finds the plain limits in a condition, which can be tested without running it. */
#include <math.h>

#include "expr/program.h"

static unsigned operands_of(enum expr_op op)
{
    if (op <= OP_VARIABLE)
        return 0;
    if (op <= OP_HAS)
        return 1;
    return op == OP_IF ? 3 : 2;
}

/* The first of the steps that work out the value of `last`. */
static const struct expr_step *first_step_of(const struct expr_step *last)
{
    for (unsigned missing = operands_of(last->op); missing; missing += operands_of(last->op) - 1)
        last--;
    return last;
}

bool expr_step_is_limit(const struct expr_step *last, struct expr_limit *limit)
{
    enum expr_op op = last->op;
    bool reversed = op == OP_LESS || op == OP_AT_MOST; /* 600 < cost */

    if (!reversed && op != OP_GREATER && op != OP_AT_LEAST)
        return false;

    const struct expr_step *measure = reversed ? last - 1 : last - 2;
    const struct expr_step *bound = reversed ? last - 2 : last - 1;

    if (measure->op != OP_NUMBER || bound->op != OP_CONSTANT)
        return false;

    double above = bound->value.number;

    if (op == OP_AT_LEAST || op == OP_AT_MOST)
        above = nextafter(above, -INFINITY);
    *limit = (struct expr_limit){
        .above = above,
        .quota = above < 0x1p64 ? (uint64_t)MAX(above, 0) : UINT64_MAX,
        .id = measure->slot,
    };
    return true;
}

/* Among conditions, OP_MIN is `and` and OP_MAX is `or`. A formula's length bounds the depth. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static size_t find_guards(const struct expr_step *last, struct expr_limit *guards, size_t room)
{
    if (!room)
        return 0;
    if (last->op != OP_MIN && last->op != OP_MAX)
        return expr_step_is_limit(last, guards);

    const struct expr_step *right = last - 1;
    size_t of_left = find_guards(first_step_of(right) - 1, guards, room);

    if (last->op == OP_MIN)
        return of_left ? of_left : find_guards(right, guards, room);

    size_t of_right = of_left ? find_guards(right, guards + of_left, room - of_left) : 0;

    return of_right ? of_left + of_right : 0;
}

size_t expr_guards(const struct expr *condition, struct expr_limit *guards, size_t room)
{
    const struct expr_step *last = condition->steps;

    while (last[1].op != OP_END)
        last++;
    return find_guards(last, guards, room);
}
