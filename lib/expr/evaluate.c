#include <math.h>

#include "expr/program.h"
#include "expr/values.h"

/* Keeps 0.1 * 3 * 10, which comes to a hair over 3 in binary, from being rounded up to 4. */
#define ROUNDING_SLACK (1 - 1e-13)

/* NaN would make every comparison false, and so slip under every limit. */
static inline double endless_if_undefined(double number)
{
    return isnan(number) ? INFINITY : number;
}

static inline double divide(double dividend, double divisor)
{
    /* A ratio over an empty window is 0. Adding 0 turns -0 into 0, which keeps the sign. */
    return dividend == 0 ? 0 : endless_if_undefined(dividend / (divisor + 0.0));
}

static inline double apply_unary(enum expr_op op, union expr_value operand)
{
    switch (op) {
    case OP_NEGATE:
        return -operand.number;
    case OP_NOT:
        return operand.number == 0;
    case OP_LOG2:
        /* Else leaving a parameter out would take an endless amount off a weight. */
        return operand.number > 1 ? log2(operand.number) : 0;
    case OP_LEN:
        return (double)expr_count_characters(operand.text->value);
    case OP_COUNT:
        return operand.text->items;
    case OP_HAS:
        return operand.text->present;
    default:
        __builtin_unreachable();
    }
}

static inline double apply_binary(enum expr_op op, union expr_value left, union expr_value right)
{
    switch (op) {
    case OP_ADD:
        return endless_if_undefined(left.number + right.number);
    case OP_SUBTRACT:
        return endless_if_undefined(left.number - right.number);
    case OP_MULTIPLY:
        return endless_if_undefined(left.number * right.number);
    case OP_DIVIDE:
        return divide(left.number, right.number);
    case OP_MIN:
        return MIN(left.number, right.number);
    case OP_MAX:
        return MAX(left.number, right.number);
    case OP_LESS:
        return left.number < right.number;
    case OP_AT_MOST:
        return left.number <= right.number;
    case OP_GREATER:
        return left.number > right.number;
    case OP_AT_LEAST:
        return left.number >= right.number;
    case OP_EQUAL:
        return left.number == right.number;
    case OP_UNEQUAL:
        return left.number != right.number;
    case OP_TEXT_EQUAL:
        return text_equal(left.text->value, right.text->value);
    case OP_TEXT_UNEQUAL:
        return !text_equal(left.text->value, right.text->value);
    case OP_NUM:
        return expr_text_to_number(left.text->value, right.number);
    default:
        __builtin_unreachable();
    }
}

static inline union expr_value fetch(const struct expr_step *step, const double *numbers,
                                     const struct expr_text *texts)
{
    if (step->op == OP_NUMBER)
        return (union expr_value){.number = numbers[step->slot]};
    if (step->op == OP_VARIABLE)
        return (union expr_value){.text = &texts[step->slot]};
    return step->value;
}

/* The analyser cannot know that the compiler emits only steps whose operands are on the stack. */
/* NOLINTBEGIN(clang-analyzer-core.*) */
double expr_run(const struct expr_step *step, const double *numbers, const struct expr_text *texts)
{
    union expr_value stack[EXPR_MAX_STACK];
    union expr_value top = fetch(step++, numbers, texts); /* kept apart, to stay in a register */
    size_t below = 0;

    for (; step->op != OP_END; step++) {
        if (step->op <= OP_VARIABLE) {
            stack[below++] = top;
            top = fetch(step, numbers, texts);
        } else if (step->op <= OP_HAS) {
            top.number = apply_unary(step->op, top);
        } else if (step->op <= OP_NUM) {
            top.number = apply_binary(step->op, stack[--below], top);
        } else {
            below -= 2;
            top = stack[below].number != 0 ? stack[below + 1] : top;
        }
    }
    return top.number;
}
/* NOLINTEND(clang-analyzer-core.*) */

double expr_evaluate(const struct expr *expr, const double *numbers, const struct expr_text *texts)
{
    return expr_run(expr->steps, numbers, texts);
}

uint32_t expr_weigh(const struct expr *expr, const double *numbers, const struct expr_text *texts)
{
    double weight = expr_run(expr->steps, numbers, texts) * ROUNDING_SLACK;

    if (weight <= 1)
        return 1;
    return weight < EXPR_MAX_WEIGHT ? (uint32_t)ceil(weight) : EXPR_MAX_WEIGHT;
}
