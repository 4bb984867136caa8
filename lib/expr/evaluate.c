#include <math.h>

#include "expr/program.h"
#include "expr/values.h"

/* Keeps 0.1 * 3 * 10, which comes to a hair over 3 in binary, from being rounded up to 4. */
#define ROUNDING_SLACK (1 - 1e-13)

/* NaN would make every comparison false, and so slip under every limit. */
static inline double endless_if_undefined(double number)
{
    return UNLIKELY(isnan(number)) ? INFINITY : number;
}

static inline double divide(double dividend, double divisor)
{
    /* A ratio over an empty window is 0. Adding 0 turns -0 into 0, which keeps the sign. */
    return dividend == 0 ? 0 : endless_if_undefined(dividend / (divisor + 0.0));
}

/* Never below 0, or leaving a parameter out would take an endless amount off a weight. */
static inline double logarithm(double number)
{
    return number > 1 ? log2(number) : 0;
}

static inline double characters_of(const struct expr_text *text)
{
    return (double)(int64_t)(text->is_ascii ? text->value.length
                                            : expr_count_characters(text->value));
}

/* Replaces the top two values with `result`, and returns the new top. */
static inline union expr_value *combine(union expr_value *top, double result)
{
    top[-1].number = result;
    return top - 1;
}

/* The analyser cannot know that the compiler emits only steps whose operands are on the stack.
 * The switch is long because splitting it would cost every step a second jump. */
/* NOLINTBEGIN(clang-analyzer-core.*,readability-function-size) */
double expr_run(const struct expr_step *step, const double *numbers, const struct expr_text *texts)
{
    union expr_value stack[1 + EXPR_MAX_STACK];
    union expr_value *top = stack;

    for (;; step++) {
        switch (step->op) {
        case OP_END:
            return top->number;
        case OP_CONSTANT:
        case OP_LITERAL:
            *++top = step->value;
            break;
        case OP_NUMBER:
            (++top)->number = numbers[step->slot];
            break;
        case OP_VARIABLE:
            (++top)->text = &texts[step->slot];
            break;
        case OP_NEGATE:
            top->number = -top->number;
            break;
        case OP_NOT:
            top->number = top->number == 0;
            break;
        case OP_LOG2:
            top->number = logarithm(top->number);
            break;
        case OP_LEN:
            top->number = characters_of(top->text);
            break;
        case OP_COUNT:
            top->number = top->text->items;
            break;
        case OP_HAS:
            top->number = top->text->present;
            break;
        case OP_ADD:
            top = combine(top, endless_if_undefined(top[-1].number + top->number));
            break;
        case OP_SUBTRACT:
            top = combine(top, endless_if_undefined(top[-1].number - top->number));
            break;
        case OP_MULTIPLY:
            top = combine(top, endless_if_undefined(top[-1].number * top->number));
            break;
        case OP_DIVIDE:
            top = combine(top, divide(top[-1].number, top->number));
            break;
        case OP_MIN:
            top = combine(top, MIN(top[-1].number, top->number));
            break;
        case OP_MAX:
            top = combine(top, MAX(top[-1].number, top->number));
            break;
        case OP_LESS:
            top = combine(top, top[-1].number < top->number);
            break;
        case OP_AT_MOST:
            top = combine(top, top[-1].number <= top->number);
            break;
        case OP_GREATER:
            top = combine(top, top[-1].number > top->number);
            break;
        case OP_AT_LEAST:
            top = combine(top, top[-1].number >= top->number);
            break;
        case OP_EQUAL:
            top = combine(top, top[-1].number == top->number);
            break;
        case OP_UNEQUAL:
            top = combine(top, top[-1].number != top->number);
            break;
        case OP_TEXT_EQUAL:
            top = combine(top, text_equal(top[-1].text->value, top->text->value));
            break;
        case OP_TEXT_UNEQUAL:
            top = combine(top, !text_equal(top[-1].text->value, top->text->value));
            break;
        case OP_NUM:
            top = combine(top, expr_text_to_number(top[-1].text->value, top->number));
            break;
        case OP_AGE:
            top = combine(top,
                          expr_text_to_age(top[-1].text->value, numbers[step->slot], top->number));
            break;
        case OP_IF:
            top -= 2;
            *top = top->number != 0 ? top[1] : top[2];
            break;
        default:
            __builtin_unreachable();
        }
    }
}
/* NOLINTEND(clang-analyzer-core.*,readability-function-size) */

double expr_evaluate(const struct expr *expr, const double *numbers, const struct expr_text *texts)
{
    return expr_run(expr->steps, numbers, texts);
}

uint32_t expr_round_weight(double result)
{
    double weight = result * ROUNDING_SLACK;

    if (weight <= 1)
        return 1;
    return weight < EXPR_MAX_WEIGHT ? (uint32_t)ceil(weight) : EXPR_MAX_WEIGHT;
}
