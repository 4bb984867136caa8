#include "expr/operations.h"

static unsigned only_if(unsigned suits, unsigned type)
{
    return suits ? type : 0;
}

static unsigned of_negation(const unsigned *operands)
{
    return operands[0] & EXPR_QUANTITY;
}

static unsigned of_sum(const unsigned *operands)
{
    return operands[0] & operands[1] & EXPR_QUANTITY;
}

static unsigned of_product(const unsigned *operands)
{
    return only_if(operands[0] & EXPR_NUMBER, operands[1] & EXPR_QUANTITY) |
           only_if(operands[1] & EXPR_NUMBER, operands[0] & EXPR_QUANTITY);
}

static unsigned of_quotient(const unsigned *operands)
{
    return only_if(operands[1] & EXPR_NUMBER, operands[0] & EXPR_QUANTITY) |
           only_if(of_sum(operands), EXPR_NUMBER);
}

static unsigned of_order(const unsigned *operands)
{
    return only_if(of_sum(operands), EXPR_BOOLEAN);
}

static unsigned of_equality(const unsigned *operands)
{
    return only_if(operands[0] & operands[1], EXPR_BOOLEAN);
}

static unsigned of_not(const unsigned *operands)
{
    return operands[0] & EXPR_BOOLEAN;
}

static unsigned of_logic(const unsigned *operands)
{
    return operands[0] & operands[1] & EXPR_BOOLEAN;
}

static unsigned of_tally(const unsigned *operands)
{
    return only_if(operands[0] & EXPR_TEXT, EXPR_NUMBER);
}

static unsigned of_has(const unsigned *operands)
{
    return only_if(operands[0] & EXPR_TEXT, EXPR_BOOLEAN);
}

static unsigned of_num(const unsigned *operands)
{
    return only_if(operands[0] & EXPR_TEXT, operands[1] & EXPR_QUANTITY);
}

/* An age is a duration, and also its number of seconds. */
static unsigned of_age(const unsigned *operands)
{
    const unsigned seconds = EXPR_DURATION | EXPR_NUMBER;

    return only_if(operands[0] & EXPR_TEXT && operands[1] & seconds, seconds);
}

static unsigned of_log2(const unsigned *operands)
{
    return operands[0] & EXPR_NUMBER;
}

static unsigned of_if(const unsigned *operands)
{
    return only_if(operands[0] & EXPR_BOOLEAN, operands[1] & operands[2]);
}

#define ALIKE "two numbers, two durations or two sizes"

/* Conditions are 0 or 1, so `or` is their maximum and `and` their minimum. */
static const struct operation operations[] = {
    {"or", PRECEDENCE_OR, OP_MAX, 2, false, of_logic, "two conditions"},
    {"and", PRECEDENCE_AND, OP_MIN, 2, false, of_logic, "two conditions"},
    {"not", PRECEDENCE_NOT, OP_NOT, 1, false, of_not, "a condition"},
    {"<", PRECEDENCE_COMPARISON, OP_LESS, 2, false, of_order, ALIKE},
    {"<=", PRECEDENCE_COMPARISON, OP_AT_MOST, 2, false, of_order, ALIKE},
    {">", PRECEDENCE_COMPARISON, OP_GREATER, 2, false, of_order, ALIKE},
    {">=", PRECEDENCE_COMPARISON, OP_AT_LEAST, 2, false, of_order, ALIKE},
    {"==", PRECEDENCE_COMPARISON, OP_EQUAL, 2, false, of_equality, "two values of one type"},
    {"!=", PRECEDENCE_COMPARISON, OP_UNEQUAL, 2, false, of_equality, "two values of one type"},
    {"+", PRECEDENCE_SUM, OP_ADD, 2, false, of_sum, ALIKE},
    {"-", PRECEDENCE_SUM, OP_SUBTRACT, 2, false, of_sum, ALIKE},
    {"*", PRECEDENCE_PRODUCT, OP_MULTIPLY, 2, false, of_product,
     "a number, and a number, duration or size"},
    {"/", PRECEDENCE_PRODUCT, OP_DIVIDE, 2, false, of_quotient,
     "a divisor that is a number or of the dividend's type"},
    {"-", PRECEDENCE_NEGATION, OP_NEGATE, 1, false, of_negation, "a number, duration or size"},
    {"len", PRECEDENCE_CALL, OP_LEN, 1, false, of_tally, "text"},
    {"count", PRECEDENCE_CALL, OP_COUNT, 1, false, of_tally, "text"},
    {"has", PRECEDENCE_CALL, OP_HAS, 1, false, of_has, "text"},
    {"num", PRECEDENCE_CALL, OP_NUM, 2, false, of_num, "text and a default number"},
    {"age", PRECEDENCE_CALL, OP_AGE, 2, false, of_age, "text and a default duration"},
    {"min", PRECEDENCE_CALL, OP_MIN, 2, true, of_sum, ALIKE},
    {"max", PRECEDENCE_CALL, OP_MAX, 2, true, of_sum, ALIKE},
    {"log2", PRECEDENCE_CALL, OP_LOG2, 1, false, of_log2, "a number"},
    {"if", PRECEDENCE_CALL, OP_IF, 3, false, of_if, "a condition and two values of one type"},
};

const struct operation *operation_find(struct text name, enum precedence precedence)
{
    for (size_t i = 0; i < COUNT_OF(operations); i++) {
        if (operations[i].precedence == precedence &&
            text_equal_nocase(name, text_of(operations[i].name)))
            return &operations[i];
    }
    return NULL;
}

bool operation_is_named(struct text name)
{
    for (enum precedence level = PRECEDENCE_OR; level <= PRECEDENCE_CALL; level++) {
        if (operation_find(name, level))
            return true;
    }
    return false;
}

void operation_offer_functions(struct suggestion *suggestion)
{
    for (size_t i = 0; i < COUNT_OF(operations); i++) {
        if (operations[i].precedence == PRECEDENCE_CALL)
            suggest_offer(suggestion, text_of(operations[i].name));
    }
}

const char *expr_type_name(unsigned type)
{
    if (type & EXPR_NUMBER)
        return "a number";
    if (type & EXPR_DURATION)
        return "a duration";
    if (type & EXPR_SIZE)
        return "a size";
    return type & EXPR_TEXT ? "text" : "a condition";
}
