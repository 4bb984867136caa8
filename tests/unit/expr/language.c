#include <stdio.h>

#include "expr/program.h"
#include "expr/scopes.h"
#include "harness.h"

static const struct text captures[] = {{"id", 2}};
static const struct expr_constant params[] = {{{"limit", 5}, EXPR_NUMBER, 600}};

static struct expr *compile(const char *source, enum expr_type wanted, struct expr_error *error)
{
    struct expr_scope scope =
        wanted == EXPR_NUMBER ? expr_weight_scope(captures, 1) : expr_rule_scope(params, 1);

    return expr_compile(text_of(source), &scope, wanted, error);
}

static struct expr *must_compile(const char *source, enum expr_type wanted)
{
    struct expr_error error = {0};
    struct expr *expr = compile(source, wanted, &error);

    CHECK_TEXT(text_of(error.cause.message), "");
    REQUIRE(expr);
    return expr;
}

/* Every variable holds `value`, or is missing if that is NULL. The body has 2,500 bytes, and
 * it is 2026-03-02T10:00:00Z. */
static uint32_t weigh(const char *source, const char *value)
{
    struct expr *expr = must_compile(source, EXPR_NUMBER);
    struct expr_text texts[EXPR_MAX_VARIABLES] = {0};
    double numbers[WEIGHT_NUMBER_COUNT] = {
        [WEIGHT_BODY_BYTES] = 2500, [WEIGHT_UNIX_TIME] = 1772445600};

    for (size_t i = 0; value && i < expr->variable_count; i++)
        texts[i] =
            (struct expr_text){text_of(value), expr_count_items(text_of(value)), true, false};

    uint32_t weight = expr_weigh(expr, numbers, texts);

    expr_free(expr);
    return weight;
}

static bool holds(const char *source, double requests, double cost)
{
    struct expr *expr = must_compile(source, EXPR_BOOLEAN);
    bool result = expr_holds(expr, (double[]){[RULE_REQUESTS] = requests, [RULE_COST] = cost});

    expr_free(expr);
    return result;
}

static void check_refused(enum expr_type wanted, const char *source, const char *message)
{
    struct expr_error error = {0};
    struct expr *expr = compile(source, wanted, &error);
    struct error located;

    error_set(&located, "column %zu: %s", error.offset + 1, error.cause.message);
    CHECK(!expr);
    CHECK_HOLDS(text_of(located.message), message);
    expr_free(expr);
}

TEST(expr, operators_bind_as_in_arithmetic)
{
    CHECK_EQUAL(weigh("2 + 3 * 4", NULL), 14);
    CHECK_EQUAL(weigh("20 - 5 - 3", NULL), 12);
    CHECK_EQUAL(weigh("100 / 10 / 5", NULL), 2);
    CHECK_EQUAL(weigh("-2 * -(1 + 2)", NULL), 6);
    CHECK(holds("cost > 1 or cost > 2 and cost > 3", 0, 2));
    CHECK(!holds("not cost > 1 and requests > 0", 0, 0));
}

TEST(expr, words_may_be_in_any_letter_case)
{
    CHECK(holds("Cost > LIMIT AND NOT Requests > 5", 5, 601));
    CHECK_EQUAL(weigh("MAX(1, Len(Query.q))", "abc"), 3);
}

TEST(expr, len_counts_characters)
{
    CHECK_EQUAL(weigh("10 + len(query.q)", NULL), 10);
    CHECK_EQUAL(weigh("len(query.q)", "a\xc3\xa9\xe2\x82\xac\xf0\x9f\x98\x80"), 4);
    CHECK_EQUAL(weigh("len(query.q)", "\x80\x80\xc3\xa9\xa9"), 4);
}

TEST(expr, count_leaves_out_blank_items)
{
    CHECK_EQUAL(weigh("1 + count(query.ids)", "1,2, 3"), 4);
    CHECK_EQUAL(weigh("1 + count(query.ids)", ",a,, ,"), 2);
    CHECK_EQUAL(weigh("1 + count(query.ids)", NULL), 1);
}

TEST(expr, has_tells_empty_from_missing)
{
    CHECK_EQUAL(weigh("if(has(query.debug), 9, 2)", ""), 9);
    CHECK_EQUAL(weigh("if(has(query.debug), 9, 2)", NULL), 2);
    CHECK_EQUAL(weigh("if(query.debug == '', 9, 2)", NULL), 9);
}

TEST(expr, num_reads_decimals_and_nothing_else)
{
    const char *others[] = {NULL, "", "nan", "inf", "0x10", "12abc", "1e", "-", ".", "1 2"};

    CHECK_EQUAL(weigh("num(query.n, 7)", " +12 "), 12);
    CHECK_EQUAL(weigh("num(query.n, 7)", "2.5E2"), 250);
    CHECK_EQUAL(weigh("num(query.n, 7)", "00000000000000000000000000000042"), 42);
    CHECK_EQUAL(weigh("10 * num(query.n, 7)", ".5"), 5);
    CHECK_EQUAL(weigh("10 + num(query.n, 7)", "-4"), 6);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        CHECK_EQUAL(weigh("num(query.n, 7)", others[i]), 7);
}

TEST(expr, age_reads_unix_rfc_3339_and_http_times)
{
    const char *week_ago[] = {"1771840800", "1771840800000", "1771840800000000000",
                              " 2026-02-23T11:00:00+01:00", "Mon, 23 Feb 2026 10:00:00 GMT"};

    for (size_t i = 0; i < COUNT_OF(week_ago); i++)
        CHECK_EQUAL(weigh("1 + age(query.since, 30d) / 1d", week_ago[i]), 8);
    CHECK_EQUAL(weigh("1 + age(query.since, 30d) / 1d", NULL), 31);
    CHECK_EQUAL(weigh("1 + age(query.since, 30d) / 1d", "yesterday"), 31);
    CHECK_EQUAL(weigh("age(query.since, 3600) / 60", NULL), 60);
    CHECK_EQUAL(weigh("age('2026-03-02', 0) / 1h", NULL), 10);
    check_refused(EXPR_NUMBER, "age(query.since, 1KB)", "a default duration");
    check_refused(EXPR_BOOLEAN, "age('0', 0) > 1s", "only in a weight");
}

TEST(expr, an_age_is_never_negative_and_an_ancient_one_is_dear)
{
    CHECK_EQUAL(weigh("10 + age(query.since, 5)", "9999-12-31T23:59:59Z"), 10);
    CHECK_EQUAL(weigh("10 + age(query.since, 5)", "1e999"), 10);
    CHECK_EQUAL(weigh("age(query.since, 5) / 365d", "0001-01-01T00:00:00Z"), 2027);
    CHECK_EQUAL(weigh("age(query.since, 5)", "-1e999"), EXPR_MAX_WEIGHT);
}

TEST(expr, texts_compare_exactly)
{
    CHECK_EQUAL(weigh("if(method == \"GET\", 2, 3)", "GET"), 2);
    CHECK_EQUAL(weigh("if(method != 'GET', 2, 3)", "get"), 2);
    CHECK_EQUAL(weigh("if(path.id == 'it\\'s', 2, 3)", "it's"), 2);
    CHECK_EQUAL(weigh("len(if(has(query.a), query.a, 'four'))", NULL), 4);
}

TEST(expr, min_and_max_take_many_arguments)
{
    CHECK_EQUAL(weigh("max(1, len(host), 2, 3)", "hello"), 5);
    CHECK_EQUAL(weigh("min(9, len(host), 4)", "hello"), 4);
}

TEST(expr, a_weight_is_rounded_up_within_its_bounds)
{
    CHECK_EQUAL(weigh("body_bytes / 1KB", NULL), 3);
    CHECK_EQUAL(weigh("1 + body_bytes / 1024", NULL), 4);
    CHECK_EQUAL(weigh("0.1 * len(host) * 10", "abc"), 3);
    CHECK_EQUAL(weigh("999999998.01", NULL), 999999999);
    CHECK_EQUAL(weigh("0", NULL), 1);
    CHECK_EQUAL(weigh("-5", NULL), 1);
    CHECK_EQUAL(weigh("1e30", NULL), EXPR_MAX_WEIGHT);
}

TEST(expr, a_result_without_a_value_is_dear)
{
    CHECK_EQUAL(weigh("5 / len(query.q)", NULL), EXPR_MAX_WEIGHT);
    CHECK_EQUAL(weigh("5 / num(query.n, 1)", "-0"), EXPR_MAX_WEIGHT);
    CHECK_EQUAL(weigh("num(query.n, 1)", "1e99999999999999999999"), EXPR_MAX_WEIGHT);
    CHECK_EQUAL(weigh("num(query.a, 1) - num(query.b, 1)", "1e999"), EXPR_MAX_WEIGHT);
    CHECK_EQUAL(weigh("min(50, num(query.a, 1) / num(query.b, 1))", "1e999"), 50);
    CHECK_EQUAL(weigh("10 + log2(len(query.q))", NULL), 10);
    CHECK_EQUAL(weigh("10 + log2(num(query.n, 1))", "-8"), 10);
    CHECK_EQUAL(weigh("10 + log2(num(query.n, 1))", "8"), 13);
}

TEST(expr, a_ratio_over_an_empty_window_is_zero)
{
    CHECK(holds("cost / requests < 5", 0, 0));
}

TEST(expr, units_must_agree)
{
    const struct expr_symbol symbols[] = {
        {.name = "cpu", .type = EXPR_DURATION, .id = 0},
        {.name = "bytes", .type = EXPR_SIZE, .id = 1},
    };
    const struct expr_scope scope = {.symbols = symbols, .symbol_count = COUNT_OF(symbols)};
    const char *good[] = {"cpu > 2s",     "bytes > 10KB",        "cpu > 0",
                          "cpu / 1s > 2", "2 * cpu == 1h / 600", "bytes / 2 < 10KiB - 1B"};
    const char *bad[] = {"cpu > 10KB",      "cpu > 2",         "bytes + 1s > 0",
                         "cpu * cpu > 0",   "bytes / cpu > 0", "1 / cpu > 0",
                         "min(cpu, 1) > 0", "log2(cpu) > 0",   "if(true, cpu, bytes) > 0"};
    struct expr_error error;

    for (size_t i = 0; i < COUNT_OF(good); i++) {
        struct expr *expr = expr_compile(text_of(good[i]), &scope, EXPR_BOOLEAN, &error);

        CHECK(expr && expr_holds(expr, (double[]){3, 10001}));
        expr_free(expr);
    }
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        CHECK(!expr_compile(text_of(bad[i]), &scope, EXPR_BOOLEAN, &error));
        CHECK_HOLDS(text_of(error.cause.message), " needs ");
    }
}

TEST(expr, a_formula_lists_what_it_reads)
{
    struct expr *expr =
        must_compile("count(query.ids[]) + len(header.X-Api-Key)-1 + len(header.x-api-key) + "
                     "if(has(cookie.'a b'), 1, 0)",
                     EXPR_NUMBER);
    const struct expr_variable *variables = expr->variables;

    REQUIRE(expr->variable_count == 3);
    CHECK(variables[0].id == WEIGHT_QUERY && variables[0].counted && !variables[0].read);
    CHECK_TEXT(variables[0].key, "ids[]");
    CHECK(variables[1].id == WEIGHT_HEADER && !variables[1].counted && variables[1].read);
    CHECK_TEXT(variables[1].key, "x-api-key");
    CHECK(variables[2].id == WEIGHT_COOKIE && !variables[2].counted && !variables[2].read);
    CHECK_TEXT(variables[2].key, "a b");
    CHECK_EQUAL(expr->numbers_used, 0);
    expr_free(expr);
}

TEST(expr, a_use_reaches_both_sides_of_an_if)
{
    struct expr *expr = must_compile("count(if(body_bytes > 0, query.a, query.b))", EXPR_NUMBER);

    CHECK(expr->variables[0].counted && expr->variables[1].counted);
    CHECK_EQUAL(expr->numbers_used, 1 << WEIGHT_BODY_BYTES);
    expr_free(expr);
}

TEST(expr, constants_are_folded)
{
    struct expr *expr = must_compile("max(1, 2 * len('abc')) + 1h / 1m", EXPR_NUMBER);

    CHECK(expr->steps[0].op == OP_CONSTANT && expr->steps[0].value.number == 66);
    CHECK_EQUAL(expr->steps[1].op, OP_END);
    expr_free(expr);
}

static void check_limit(const char *source, unsigned id, uint64_t quota)
{
    struct expr *expr = must_compile(source, EXPR_BOOLEAN);

    CHECK(expr->is_limit);
    CHECK_EQUAL(expr->limit.id, id);
    CHECK_EQUAL(expr->limit.quota, quota);
    expr_free(expr);
}

TEST(expr, a_plain_limit_has_a_quota)
{
    struct expr *other = must_compile("cost < 600", EXPR_BOOLEAN);

    check_limit("cost > 600", RULE_COST, 600);
    check_limit("requests >= 600", RULE_REQUESTS, 599);
    check_limit("cost >= 2.5", RULE_COST, 2);
    check_limit("limit / 2 < (cost)", RULE_COST, 300);
    check_limit("cost >= 0", RULE_COST, 0);
    check_limit("cost > 1e30", RULE_COST, UINT64_MAX);
    CHECK(!holds("cost > 600", 0, 600) && holds("cost >= 600", 0, 600));
    CHECK(!other->is_limit);
    expr_free(other);
}

TEST(expr, a_wrong_name_gets_its_column_and_the_nearest)
{
    check_refused(EXPR_BOOLEAN, "cots > 5",
                  "column 1: unknown name \"cots\"; did you mean \"cost\"?");
    check_refused(EXPR_BOOLEAN, "cost > limt",
                  "column 8: unknown name \"limt\"; did you mean \"limit\"?");
    check_refused(EXPR_NUMBER, "len('e') + lne(path)",
                  "column 12: unknown function \"lne\"; did you mean \"len\"?");
    check_refused(EXPR_NUMBER, "len(headers.a)", "did you mean \"header\"?");
    check_refused(
        EXPR_NUMBER, "len(path.ids)",
        "column 10: the type's path has no {capture} named \"ids\"; did you mean \"id\"?");
    check_refused(EXPR_NUMBER, "len(query)", "as in query.NAME");
    check_refused(EXPR_NUMBER, "len(method.a)", "\"method\" has no parts");
    check_refused(EXPR_NUMBER, "len + 1", "needs brackets");
    check_refused(EXPR_NUMBER, "requests", "unknown name \"requests\"; expected one of: method");
}

TEST(expr, bad_syntax_is_explained)
{
    check_refused(EXPR_BOOLEAN, "", "column 1: expected a value, but the formula ends");
    check_refused(EXPR_BOOLEAN, "cost > > 5", "column 8: expected a value, not \">\"");
    check_refused(EXPR_BOOLEAN, "cost > and", "expected a value, not \"and\"");
    check_refused(EXPR_BOOLEAN, "(cost > 5", "column 10: expected an operator or \")\"");
    check_refused(EXPR_BOOLEAN, "cost > 1,000", "column 9: expected an operator, not \",\"");
    check_refused(EXPR_BOOLEAN, "cost = 5", "did you mean \"==\"?");
    check_refused(EXPR_BOOLEAN, "true && true", "did you mean \"and\"?");
    check_refused(EXPR_BOOLEAN, "1 < cost < 5", "column 10: comparisons do not chain");
    check_refused(EXPR_BOOLEAN, "cost > 10k", "\"10k\" is not a number");
    check_refused(EXPR_BOOLEAN, "cost % 2", "column 6: unexpected \"%\"");
    check_refused(EXPR_NUMBER, "len('a\\", "column 5: this quote is never closed");
    check_refused(EXPR_NUMBER, "len(query.)", "expected a name after the dot");
    check_refused(EXPR_NUMBER, "len(json.a..b)", "column 12: expected a name after the dot");
    check_refused(EXPR_NUMBER, "len(json.a[0])", "column 11: write an index as in json.items.0");
    check_refused(EXPR_NUMBER, "num(query.n)", "\"num\" takes 2 arguments");
    check_refused(EXPR_NUMBER, "len(path, host)", "\"len\" takes 1 argument");
}

TEST(expr, wrong_types_are_explained)
{
    check_refused(EXPR_NUMBER, "2 * query.n", "not a number and text; num(x, default)");
    check_refused(EXPR_NUMBER, "2 * has(query.n)", "if(condition, a, b)");
    check_refused(EXPR_NUMBER, "5s", "the result must be a number, not a duration");
    check_refused(EXPR_BOOLEAN, "cost", "the result must be a condition, not a number");
    check_refused(EXPR_BOOLEAN, "cost > 2s", "column 6: \">\" needs two numbers");
}

TEST(expr, faults_in_constants_are_found_when_compiling)
{
    check_refused(EXPR_BOOLEAN, "cost / (limit - 600) > 1", "column 6: division by zero");
    check_refused(EXPR_BOOLEAN, "cost > 1e999", "too large");
    check_refused(EXPR_BOOLEAN, "cost > 1e200 * 1e200", "too large");
}

static const char *repeat(struct writer *writer, const char *piece, int count)
{
    for (int i = 0; i < count; i++)
        writer_add(writer, text_of(piece));
    return writer_string(writer);
}

TEST(expr, length_is_limited)
{
    char source[2 * EXPR_MAX_LENGTH];
    struct writer writer = WRITER_ON(source);

    repeat(&writer, "1+", EXPR_MAX_LENGTH / 2 - 1);
    CHECK_EQUAL(weigh(repeat(&writer, "10", 1), NULL), EXPR_MAX_LENGTH / 2 + 9);
    check_refused(EXPR_NUMBER, repeat(&writer, "0", 1), "at most 1024 bytes");
}

TEST(expr, depth_is_limited)
{
    const char *openers[] = {"(", "-", "not ", "min("};
    char source[EXPR_MAX_LENGTH];
    struct writer writer = WRITER_ON(source);

    repeat(&writer, "1+(", EXPR_MAX_DEPTH);
    repeat(&writer, "body_bytes", 1);
    CHECK_EQUAL(weigh(repeat(&writer, ")", EXPR_MAX_DEPTH), NULL), 2500 + EXPR_MAX_DEPTH);
    for (size_t i = 0; i < COUNT_OF(openers); i++)
        check_refused(EXPR_NUMBER, repeat(&WRITER_ON(source), openers[i], EXPR_MAX_DEPTH + 1),
                      "at most 32 deep");
    check_refused(EXPR_NUMBER, repeat(&WRITER_ON(source), "1<1+1*if(true,1,", 30), "too deeply");
}

TEST(expr, variables_are_limited)
{
    char source[EXPR_MAX_LENGTH] = "0";

    for (int i = 0; i <= EXPR_MAX_VARIABLES; i++) {
        CHECK_EQUAL(weigh(source, "a"), MAX(i, 1));
        snprintf(strchr(source, '\0'), 32, " + len(query.p%d)", i);
    }
    check_refused(EXPR_NUMBER, source, "at most 16 variables");
}

TEST(expr, a_constant_keeps_its_unit)
{
    struct expr_scope scope = expr_rule_scope(params, 1);
    struct expr_constant constant;
    struct expr_error error;

    CHECK(expr_compile_constant(TEXT("3 * 500ms"), &constant, &error));
    CHECK(constant.type == EXPR_DURATION && constant.value == 1.5);
    CHECK(!expr_compile_constant(TEXT("cost"), &constant, &error));
    CHECK(expr_name_is_free(&scope, TEXT("burst_2")) && expr_name_is_free(&scope, TEXT("max")));
    CHECK(!expr_name_is_free(&scope, TEXT("Limit")) && !expr_name_is_free(&scope, TEXT("cpu")));
    CHECK(!expr_name_is_free(&scope, TEXT("or")) && !expr_name_is_free(&scope, TEXT("a-b")));
}
