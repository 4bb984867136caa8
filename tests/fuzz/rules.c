/* The first part is a formula. Those that follow are the values of its variables. */
#include <math.h>

#include "base/nanos.h"
#include "expr/scopes.h"
#include "fuzz.h"

#define MOST_GUARDS 8
#define TRIALS      8

static const struct text captures[] = {TEXT("id"), TEXT("name")};
static const struct expr_constant params[] = {
    {TEXT("limit"), EXPR_NUMBER, 100},
    {TEXT("patience"), EXPR_DURATION, 2},
    {TEXT("room"), EXPR_SIZE, 1e6},
};

static struct expr *compile(struct text source, struct expr_scope scope, enum expr_type type)
{
    struct expr_error error = {0};
    struct expr *expr = expr_compile(source, &scope, type, &error);

    CHECK(expr || (error.cause.message[0] && error.offset <= source.length));
    return expr;
}

/* The short cuts that workers take must agree with the formula. */
static void check_condition(const struct expr *condition, const double *numbers)
{
    struct expr_limit guards[MOST_GUARDS];
    size_t count = expr_guards(condition, guards, MOST_GUARDS);
    bool holds = expr_evaluate(condition, numbers, NULL) != 0;
    bool passes_guard = false;

    CHECK_EQUAL(expr_holds(condition, numbers), holds);
    for (size_t i = 0; i < count; i++)
        passes_guard |= numbers[guards[i].id] > guards[i].above;
    CHECK(!holds || !count || passes_guard);
}

static void try_as_rule(struct text source)
{
    static const double amounts[] = {0, 0.5, 1, 2, 10, 100, 101, 1e6, 1e18};
    struct expr *rule = compile(source, expr_rule_scope(params, COUNT_OF(params)), EXPR_BOOLEAN);
    struct random random = {source.length};

    for (int trial = 0; rule && trial < TRIALS; trial++) {
        double numbers[RULE_NUMBER_COUNT];

        for (size_t i = 0; i < COUNT_OF(numbers); i++)
            numbers[i] = amounts[random_below(&random, COUNT_OF(amounts))];
        numbers[RULE_QUARANTINED] = trial % 2;
        check_condition(rule, numbers);
    }
    expr_free(rule);
}

static void try_on_texts(struct expr *expr, struct text values)
{
    const nanos unix_time = FUZZ_WALL_TIME / SECOND;
    const double numbers[] = {
        [WEIGHT_BODY_BYTES] = (double)values.length, [WEIGHT_UNIX_TIME] = (double)unix_time};
    struct expr_text texts[EXPR_MAX_VARIABLES] = {0};

    if (!expr)
        return;
    for (size_t i = 0; i < expr->variable_count && values.length; i++) {
        struct text value = guarded_copy(take_part(&values));

        texts[i] = (struct expr_text){value, expr_count_items(value), true, false};
    }

    double result = expr_evaluate(expr, numbers, texts);
    uint32_t weight = expr_round_weight(result);

    CHECK(!isnan(result));
    CHECK(weight >= 1 && weight <= EXPR_MAX_WEIGHT);
    for (size_t i = 0; i < expr->variable_count; i++)
        guarded_free(texts[i].value);
    expr_free(expr);
}

void fuzz_rules(struct text input)
{
    struct text source = guarded_copy(take_part(&input));
    struct expr_scope weight = expr_weight_scope(captures, COUNT_OF(captures));
    struct expr_scope access = expr_access_scope(captures, COUNT_OF(captures));
    struct expr_constant constant;
    struct expr_error error;

    try_as_rule(source);
    try_on_texts(compile(source, weight, EXPR_NUMBER), input);
    try_on_texts(compile(source, access, EXPR_BOOLEAN), input);
    if (expr_compile_constant(source, &constant, &error))
        CHECK(!isnan(constant.value));
    guarded_free(source);
}
