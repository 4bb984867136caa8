/* Weighing a plain target, against the way that any request can take. */
#include <stdio.h>

#include "base/random.h"
#include "desk.h"
#include "harness.h"
#include "policy/weight.h"

#define ROUNDS 3000

static struct text pick(struct random *random, const char *const *choices, size_t count)
{
    return text_of(choices[random_below(random, count)]);
}

static struct text make_up_request(struct writer *head, struct random *random)
{
    static const char *const names[] = {"a",  "a", "b",   "b",  "A",
                                        "ab", "",  "%61", "a+", "long_name"};
    static const char *const values[] = {"",
                                         "=",
                                         "=7",
                                         "=12.5",
                                         "=1,2,3",
                                         "=x=y",
                                         "=a?b",
                                         "=;b=9",
                                         "=%39",
                                         "=1+1",
                                         "=\xc3\xa9",
                                         "=,",
                                         "=a-value-that-is-longer-than-any-vector-is-wide"};
    static const char *const framings[] = {"", "", "Content-Length: 33\r\n",
                                           "Transfer-Encoding: chunked\r\n"};

    writer_add(head, TEXT("POST /t"));
    for (uint64_t i = 0, count = random_below(random, 4); i < count; i++) {
        writer_add_char(head, i ? '&' : '?');
        writer_add(head, pick(random, names, COUNT_OF(names)));
        writer_add(head, pick(random, values, COUNT_OF(values)));
    }
    writer_add(head, TEXT(" HTTP/1.1\r\nHost: a\r\nA: 5&a=6&b=7\r\nAccept: anything/at-all\r\n"));
    writer_add(head, pick(random, framings, COUNT_OF(framings)));
    writer_add(head, TEXT("\r\n"));
    return writer_text(head);
}

/* 0 if the head is not enough. */
static uint32_t weigh_in_general(const struct config_type *type, struct text head)
{
    static struct weight_repeats repeats;
    static struct http_request request;
    static struct request_view view;
    uint32_t weight = 0;

    REQUIRE(http_request_parse_portably(head, &request) == HTTP_DONE);
    request_view_start(&view, &request, NULL, DESK_TIME);
    return weight_read(type, &view, &repeats, &weight, NULL) == WEIGHT_KNOWN ? weight : 0;
}

/* Returns how many requests were weighed plainly. */
static unsigned compare_ways(const char *formula)
{
    static struct http_request request;
    struct random random = {1};
    unsigned plain_count = 0;
    unsigned wrong = 0;
    char bytes[400];

    snprintf(bytes, sizeof bytes,
             DESK_SERVICE "request_types: {t: {match: {path: /t}, weight: \"%s\"}}", formula);

    const struct config_type *type = desk_configure(bytes)->types;

    for (int round = 0; round < ROUNDS; round++) {
        struct text head = make_up_request(&WRITER_ON(bytes), &random);

        REQUIRE(http_request_parse(head, &request) == HTTP_DONE);

        uint32_t weight = weight_read_plainly(type->weight, &request);

        plain_count += weight != 0;
        if (weight && weight != weigh_in_general(type, head) && !wrong++)
            fprintf(stderr, "\n%s of %.*s", formula, TEXT_ARGS(head));
    }
    CHECK_EQUAL(wrong, 0);
    return plain_count;
}

TEST(weight_plain, a_formula_over_the_query_comes_to_the_same_either_way)
{
    static const char *const formulas[] = {
        "1 + len(query.a) + 100 * len(query.b)",
        "1 + count(query.a) + 100 * count(query.long_name)",
        "num(query.a, 3) + 100 * num(query.b, 5)",
        "1 + if(has(query.a), 1, 0) + if(query.b == '', 2, 0) + if(query.b == '7', 4, 0)",
        "100 - len(query.a) + body_bytes",
    };

    for (size_t i = 0; i < COUNT_OF(formulas); i++)
        CHECK_EQUAL(compare_ways(formulas[i]) > ROUNDS / 4, cpu_has_avx2());
}

TEST(weight_plain, a_formula_that_reads_anything_else_takes_the_general_way)
{
    static const char *const formulas[] = {"1 + len(header.a)", "len(path) + len(query.a)",
                                           "1 + len(form.a)", "age(query.a, 1) + 1"};

    for (size_t i = 0; i < COUNT_OF(formulas); i++)
        CHECK_EQUAL(compare_ways(formulas[i]), 0);
}
