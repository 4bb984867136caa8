/* The compiled form of a formula: steps for a stack machine. Formulas have no effects and no dear
 * operations, so there are no jumps: `if`, `and` and `or` work out all their operands. */
#pragma once

#include "expr/expr.h"

#define EXPR_MAX_STACK 128

enum expr_op {
    OP_END,

    /* These push a value. */
    OP_CONSTANT,
    OP_NUMBER,
    OP_LITERAL,
    OP_VARIABLE,

    /* These replace the top value. */
    OP_NEGATE,
    OP_NOT,
    OP_LOG2,
    OP_LEN,
    OP_COUNT,
    OP_HAS,

    /* These replace the top two. */
    OP_ADD,
    OP_SUBTRACT,
    OP_MULTIPLY,
    OP_DIVIDE,
    OP_MIN,
    OP_MAX,
    OP_LESS,
    OP_AT_MOST,
    OP_GREATER,
    OP_AT_LEAST,
    OP_EQUAL,
    OP_UNEQUAL,
    OP_TEXT_EQUAL,
    OP_TEXT_UNEQUAL,
    OP_NUM,
    OP_AGE,

    /* This replaces the top three. */
    OP_IF,
};

union expr_value {
    double number;
    const struct expr_text *text;
};

struct expr_step {
    enum expr_op op;
    unsigned slot;          /* of OP_NUMBER and OP_VARIABLE, and of OP_AGE's clock */
    union expr_value value; /* of OP_CONSTANT and OP_LITERAL */
};

/* Runs the steps up to OP_END, which must leave one number. */
double expr_run(const struct expr_step *step, const double *numbers, const struct expr_text *texts);

/* Whether `last` and the two steps before it compare a number with a constant below it. */
bool expr_step_is_limit(const struct expr_step *last, struct expr_limit *limit);
