/* The operators and functions, and the types that each takes and gives. */
#pragma once

#include "base/suggest.h"
#include "expr/program.h"

#define EXPR_QUANTITY     (EXPR_NUMBER | EXPR_DURATION | EXPR_SIZE)
#define EXPR_MAX_OPERANDS 3

/* Where an operation is written; for operators, loosest first. */
enum precedence {
    PRECEDENCE_OR,
    PRECEDENCE_AND,
    PRECEDENCE_NOT, /* a prefix */
    PRECEDENCE_COMPARISON,
    PRECEDENCE_SUM,
    PRECEDENCE_PRODUCT,
    PRECEDENCE_NEGATION, /* a prefix */
    PRECEDENCE_CALL,
};

struct operation {
    const char *name;
    enum precedence precedence;
    enum expr_op op;
    unsigned operand_count;
    bool takes_more; /* f(a, b, c) is f(f(a, b), c) */

    /* The result's type, or 0 if the operands do not suit. */
    unsigned (*result_type)(const unsigned *operands);
    const char *needs; /* what would suit, for the message */
};

/* NULL if there is none. */
const struct operation *operation_find(struct text name, enum precedence precedence);

bool operation_is_named(struct text name);

void operation_offer_functions(struct suggestion *suggestion);

/* "a number", "text" and so on. */
const char *expr_type_name(unsigned type);
