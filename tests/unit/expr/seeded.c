/* Random formulas, each worked out as a tree while it is written, and then by the compiler. */
#include <math.h>

#include "base/random.h"
#include "expr/scopes.h"
#include "harness.h"

enum binding {
    BIND_OR,
    BIND_AND,
    BIND_NOT,
    BIND_COMPARISON,
    BIND_SUM,
    BIND_PRODUCT,
    BIND_SIGN
};

struct author {
    struct random random;
    struct writer source;
    double numbers[RULE_COST + 1];
};

static double write_condition(struct author *author, int depth, enum binding context);

static unsigned pick(struct author *author, unsigned count)
{
    return (unsigned)random_below(&author->random, count);
}

static void say(struct author *author, const char *words)
{
    writer_add(&author->source, text_of(words));
}

/* Only where precedence calls for it, so that the parser's is put to the test. */
static void bracket(struct author *author, enum binding own, enum binding context, const char *sign)
{
    if (own < context)
        say(author, sign);
}

static double write_leaf(struct author *author)
{
    unsigned choice = pick(author, 8);

    if (choice < (RULE_COST + 1)) {
        say(author, choice == RULE_REQUESTS ? "requests" : "cost");
        return author->numbers[choice];
    }
    writer_add_unsigned(&author->source, choice - (RULE_COST + 1));
    return choice - (RULE_COST + 1);
}

static double work_out(char sign, double a, double b)
{
    double result = sign == '+' ? a + b : a - b;

    if (sign == '*')
        result = a * b;
    if (sign == '/' && a == 0)
        result = 0;
    else if (sign == '/')
        result = b == 0 ? a * INFINITY : a / b;
    return isnan(result) ? INFINITY : result;
}

static double write_number(struct author *author, int depth, enum binding context)
{
    unsigned choice = depth ? pick(author, 10) : 9;

    if (choice < 4) {
        enum binding own = choice < 2 ? BIND_SUM : BIND_PRODUCT;

        bracket(author, own, context, "(");
        double a = write_number(author, depth - 1, own);
        writer_add_char(&author->source, "+-*/"[choice]);
        double b = write_number(author, depth - 1, own + 1);
        bracket(author, own, context, ")");
        return work_out("+-*/"[choice], a, b);
    }
    if (choice < 7) {
        say(author, (const char *[]){"min(", "max(", "if("}[choice - 4]);
        bool first = choice == 6 && write_condition(author, depth - 1, BIND_OR);
        say(author, choice == 6 ? "," : "");
        double a = write_number(author, depth - 1, BIND_OR);
        say(author, ",");
        double b = write_number(author, depth - 1, BIND_OR);
        say(author, ")");
        return (double[]){fmin(a, b), fmax(a, b), first ? a : b}[choice - 4];
    }
    if (choice == 7) {
        say(author, "-");
        return -write_number(author, depth - 1, BIND_SIGN);
    }
    if (choice == 8) {
        say(author, "log2(");
        double a = write_number(author, depth - 1, BIND_OR);
        say(author, ")");
        return log2(fmax(a, 1));
    }
    return write_leaf(author);
}

static double write_condition(struct author *author, int depth, enum binding context)
{
    static const char *const signs[] = {"<", "<=", ">", ">=", "==", "!=", " or ", " and "};
    unsigned choice = pick(author, depth ? 9 : 6);

    if (choice == 8) {
        say(author, "not ");
        return !write_condition(author, depth - 1, BIND_NOT);
    }
    if (choice < 6) {
        double a = write_number(author, depth, BIND_SUM);
        say(author, signs[choice]);
        double b = write_number(author, depth, BIND_SUM);
        return (bool[]){(a < b), (a <= b), (a > b), (a >= b), (a == b), (a != b)}[choice];
    }

    enum binding own = choice == 6 ? BIND_OR : BIND_AND;

    bracket(author, own, context, "(");
    bool a = write_condition(author, depth - 1, own);
    say(author, signs[choice]);
    bool b = write_condition(author, depth - 1, own + 1);
    bracket(author, own, context, ")");
    return own == BIND_OR ? a || b : a && b;
}

TEST(expr, compiled_formulas_agree_with_a_tree_evaluator)
{
    struct expr_scope scope = expr_rule_scope(NULL, 0);
    unsigned compared = 0;

    for (uint64_t seed = 0; seed < 10000; seed++) {
        char source[EXPR_MAX_LENGTH];
        struct author author = {
            {seed}, WRITER_ON(source), {(double)(seed % 3), (double)(seed % 7)}};
        enum expr_type type = seed & 1 ? EXPR_NUMBER : EXPR_BOOLEAN;
        double wanted = (seed & 1 ? write_number : write_condition)(&author, seed % 5, BIND_OR);
        struct error error;

        if (author.source.overflowed)
            continue;

        struct expr *expr = expr_compile(writer_text(&author.source), &scope, type, &error);

        if (!expr) {
            CHECK_HOLDS(text_of(error.message), "division by zero");
            continue;
        }

        double got = type == EXPR_NUMBER ? expr_evaluate(expr, author.numbers, NULL)
                                         : expr_holds(expr, author.numbers);

        CHECK_TEXT(got == wanted ? TEXT("") : writer_text(&author.source), "");
        compared++;
        expr_free(expr);
    }
    CHECK(compared > 8000);
}

TEST(expr, any_run_of_tokens_compiles_or_gets_a_column)
{
    static const char *const pieces[] = {
        "(",       ")",          ",",   "+",    "-",    "/",    "==",   "<",    " and ", "not ",
        "1",       "2s",         "''",  "'",    "\\",   ".",    " ",    "\xff", "0",     "true",
        "query.a", "body_bytes", "if(", "len(", "num(", "max(", "has(", "path",
    };
    const struct expr_scope scope = expr_weight_scope(NULL, 0);
    const struct expr_text missing[EXPR_MAX_VARIABLES] = {0};
    struct random random = {7};

    for (int round = 0; round < 20000; round++) {
        char source[128];
        struct writer writer = WRITER_ON(source);
        struct error error;

        for (int i = 0; i <= round % 8; i++)
            writer_add(&writer, text_of(pieces[random_below(&random, COUNT_OF(pieces))]));

        struct expr *expr = expr_compile(writer_text(&writer), &scope, EXPR_NUMBER, &error);

        if (expr)
            CHECK(!isnan(expr_evaluate(expr, (double[]){0}, missing)));
        else
            CHECK_HOLDS(text_of(error.message), "column ");
        expr_free(expr);
    }
}
