#include <math.h>

#include "author.h"
#include "expr/scopes.h"
#include "harness.h"

static double evaluate(const struct expr *expr, const struct author *author, enum expr_type type)
{
    struct expr_text texts[EXPR_MAX_VARIABLES];

    if (type == EXPR_BOOLEAN && !expr->variable_count)
        return expr_holds(expr, author->numbers);

    /* Only what the formula says that it uses is fetched. */
    for (size_t i = 0; i < expr->variable_count; i++) {
        texts[i] = author_text(author, expr->variables[i].id);
        if (!expr->variables[i].read)
            texts[i].value = TEXT("unread");
        if (!expr->variables[i].counted)
            texts[i].items = 99;
    }
    return expr_evaluate(expr, author->numbers, texts);
}

/* False if it has none. */
static bool check_guards(const struct expr *condition, const double *numbers, bool holds)
{
    struct expr_limit guards[8];
    size_t count = expr_guards(condition, guards, COUNT_OF(guards));
    bool is_passed = false;

    for (size_t i = 0; i < count; i++)
        is_passed |= numbers[guards[i].id] > guards[i].above;
    CHECK(!count || !holds || is_passed);
    return count;
}

TEST(expr, guards_are_all_sides_of_an_or_and_one_side_of_an_and)
{
    static const struct {
        const char *condition;
        size_t count;
    } cases[] = {
        {"cost > 5", 1},
        {"cost > 5 or 3 <= errors or cpu > 1s", 3},
        {"errors > requests / 2 and (errors > 9 or denied > 9)", 2},
        {"cost > 5 and errors > 9", 1},
        {"cost > 5 or gap < 1s", 0},
        {"not cost > 5", 0},
        {"cost + requests > 5", 0},
        {"cost > 1 or cost > 2 or cost > 3 or cost > 4", 0},
    };
    const struct expr_scope scope = expr_rule_scope(NULL, 0);

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct expr_limit guards[3];
        struct expr_error error;
        struct expr *expr = expr_compile(text_of(cases[i].condition), &scope, EXPR_BOOLEAN, &error);

        REQUIRE(expr);
        CHECK_EQUAL(expr_guards(expr, guards, COUNT_OF(guards)), cases[i].count);
        expr_free(expr);
    }
}

TEST(expr, compiled_formulas_agree_with_a_tree_evaluator)
{
    unsigned compared = 0;
    unsigned guarded = 0;

    for (uint64_t seed = 0; seed < 20000; seed++) {
        char source[EXPR_MAX_LENGTH];
        struct author author = author_start(seed, WRITER_ON(source));
        enum expr_type type = seed & 1 ? EXPR_NUMBER : EXPR_BOOLEAN;
        double wanted = seed & 1 ? author_write_number(&author, seed % 5)
                                 : author_write_condition(&author, seed % 5);
        struct expr_error error;

        if (author.source.overflowed)
            continue;

        struct expr *expr = expr_compile(writer_text(&author.source), &author_scope, type, &error);

        if (!expr) {
            if (!strstr(error.cause.message, "too large"))
                CHECK_HOLDS(text_of(error.cause.message), "division by zero");
            continue;
        }
        for (size_t i = 0; i < AUTHOR_NUMBERS; i++) {
            if (!(expr->numbers_used >> i & 1))
                author.numbers[i] = NAN;
        }
        CHECK_TEXT(evaluate(expr, &author, type) == wanted ? TEXT("") : writer_text(&author.source),
                   "");
        compared++;
        guarded += type == EXPR_BOOLEAN && check_guards(expr, author.numbers, wanted != 0);
        expr_free(expr);
    }
    CHECK(compared > 18000 && guarded > 20);
}

TEST(expr, any_run_of_tokens_compiles_or_gets_a_column)
{
    static const char *const pieces[] = {
        "(",     ")",    ",",    "+",    "-",       "/",          "==",  "<",
        " and ", "not ", "1",    "2s",   "''",      "'",          "\\",  ".",
        " ",     "\xff", "0",    "true", "query.a", "body_bytes", "if(", "len(",
        "num(",  "max(", "has(", "path", "age(",    "json.",      "a",
    };
    const struct expr_scope scope = expr_weight_scope(NULL, 0);
    const struct expr_text missing[EXPR_MAX_VARIABLES] = {0};
    struct random random = {7};

    for (int round = 0; round < 20000; round++) {
        char source[128];
        struct writer writer = WRITER_ON(source);
        struct expr_error error;

        for (int i = 0; i <= round % 8; i++)
            writer_add(&writer, text_of(pieces[random_below(&random, COUNT_OF(pieces))]));

        struct expr *expr = expr_compile(writer_text(&writer), &scope, EXPR_NUMBER, &error);

        if (expr)
            CHECK(!isnan(expr_evaluate(expr, (double[WEIGHT_NUMBER_COUNT]){0}, missing)));
        else
            CHECK(error.offset <= writer.length);
        expr_free(expr);
    }
}
