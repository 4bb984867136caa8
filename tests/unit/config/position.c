#include <stdio.h>

#include "config/config.h"
#include "expr/expr.h"
#include "harness.h"

#define START "request_types:\n  a:\n    weight: "

static struct text fault_in(struct text yaml)
{
    static struct error error;

    REQUIRE(!config_parse(yaml, "f", CONFIG_OFFLINE, &error));
    return text_of(error.message);
}

/* The fault is at the first `marker` of a text in ASCII. */
static void check_position(const char *yaml, const char *marker)
{
    const char *fault = strstr(yaml, marker);
    const char *line_start = yaml;
    unsigned line = 1;
    char wanted[48];

    for (const char *c = yaml; c < fault; c++) {
        line += *c == '\n';
        line_start = *c == '\n' ? c + 1 : line_start;
    }
    snprintf(wanted, sizeof wanted, "f:%u: column %td: ", line, fault - line_start + 1);
    CHECK_HOLDS(fault_in(text_of(yaml)), wanted);
}

TEST(position, a_fault_in_a_formula_is_found_in_every_style_of_scalar)
{
    const char *files[] = {
        START "1 + oops",
        START "oops",
        START "1 +\r\n\r\n      2 * oops # a comment",
        START "'  len(''a'') +  oops'",
        START "\"len(\\\"\\u00e9\\x20\\\\\\\\\\\") \\\n     +\\t\\noops\"",
        START ">- # a comment\n      1 +\n        2 *\n      oops\n",
        START "|\n      oops\n",
        START "&name !!str # a comment\n      '1 + oops'",
        "profiles: {a: {rules: [{then: reject, when: \"cost > 1 and oops\"}]}}",
        "profiles: {a: {params: {limit: 2 * oops}}}",
    };

    for (size_t i = 0; i < COUNT_OF(files); i++)
        check_position(files[i], "oops");
    check_position(START "\"(1 + 2\" ", "\" ");
    check_position("profiles: {a: {rules: [{then: reject, when: cpu > 10KB}]}}", ">");
    check_position("profiles: {a: {params: {n: 1s}, rules: [{then: reject, when: cpu > n}]},\n"
                   "           b: {extends: a, params: {n: 1KB}}}",
                   "{n: 1KB");
}

TEST(position, a_formula_that_fails_through_an_alias_is_found_there)
{
    check_position(START "&w 1 + len(path)\nprofiles: {a: {rules: [{when: *w, then: warn}]}}",
                   "*w");
}

TEST(position, a_column_is_a_character_in_any_encoding)
{
#define WIDE "\ufeffrequest_types: {a: {weight: \"len('é😀')\u00a0+ oops\"}}"
    static const uint16_t utf16[] = u"" WIDE;

    CHECK_HOLDS(fault_in(TEXT(WIDE)), "f:1: column 42: ");
    CHECK_HOLDS(fault_in((struct text){(const char *)utf16, sizeof utf16 - 2}), "f:1: column 42: ");
}

TEST(position, a_fault_that_falls_within_a_character_is_placed_at_it)
{
    for (int shift = 0; shift < 4; shift++) {
        char bytes[2 * EXPR_MAX_LENGTH];
        struct writer yaml = WRITER_ON(bytes);

        writer_add(&yaml, TEXT(START "len('"));
        writer_add(&yaml, text_first(TEXT("abc"), shift));
        while (yaml.length < EXPR_MAX_LENGTH + 100)
            writer_add(&yaml, TEXT("😀"));
        writer_add(&yaml, TEXT("')"));
        CHECK_HOLDS(fault_in(writer_text(&yaml)), "f:3: column 27");
    }
}
