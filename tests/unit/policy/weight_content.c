#include <stdio.h>

#include "desk.h"
#include "harness.h"
#include "policy/weight.h"

#define JSON      "Content-Type: application/json\r\n"
#define FORM      "Content-Type: application/x-www-form-urlencoded\r\n"
#define MULTIPART "Content-Type: multipart/form-data; boundary=X\r\n"
#define CHUNKED   "Host: a\r\nTransfer-Encoding: chunked\r\n"

#define PART(parameters, value)                                                                    \
    "--X\r\nContent-Disposition: form-data; " parameters "\r\n\r\n" value "\r\n"

#define UNREADABLE 77

static void configure(const char *formula, const char *more)
{
    char yaml[400];

    snprintf(yaml, sizeof yaml, DESK_SERVICE "request_types: {t: {weight: \"%s\"%s}}", formula,
             more);
    desk_configure(yaml);
}

static void weigh_by(const char *formula)
{
    configure(formula, "");
}

static const struct desk_result *post(const char *fields, const char *body)
{
    const struct http_content content = {HTTP_CONTENT_WHOLE, text_of(body)};
    char all_fields[200];

    snprintf(all_fields, sizeof all_fields, "%sContent-Length: %zu\r\n", fields, strlen(body));
    return desk_read_content("POST /?n=2&n=3", all_fields, &content);
}

static uint32_t weight(const char *fields, const char *body)
{
    return post(fields, body)->reading.weight;
}

static const struct desk_result *post_in_state(const char *fields, enum http_content_state state)
{
    return desk_read_content("POST /", fields, &(struct http_content){.state = state});
}

TEST(weight_content, json_is_followed_by_key_and_index)
{
    weigh_by("num(json.a.b, 1) + 10 * len(json.list.1.'x.y')");
    CHECK_EQUAL(weight(JSON, "{\"b\": 9, \"a\": {\"b\": 4}}"), 4);
    CHECK_EQUAL(weight(JSON, "{\"\\u0061\": {\"b\": \"\\u0035\"}}"), 5);
    CHECK_EQUAL(weight(JSON, "{\"list\": [{\"x.y\": \"abc\"}, {\"x.y\": \"\\ud83d\\ude00%41\"}]}"),
                41);
    CHECK_EQUAL(weight(JSON, "{\"a\": [{\"b\": 4}], \"list\": [0]}"), 1);
    CHECK_EQUAL(weight(JSON, "{\"a\": {\"b\": 1e400}}"), EXPR_MAX_WEIGHT);
}

TEST(weight_content, count_takes_arrays_objects_and_lists)
{
    weigh_by("1 + count(json.ids)");
    CHECK_EQUAL(weight(JSON, "{\"ids\": [1, \"2,]\", [3, 4]]}"), 4);
    CHECK_EQUAL(weight(JSON, "{\"ids\": {\"a\": 1, \"b\": [2, 3]}}"), 3);
    CHECK_EQUAL(weight(JSON, "{\"ids\": \"1,2,3,4\"}"), 5);
    CHECK_EQUAL(weight(JSON, "{\"ids\": [ ]}"), 1);
    weigh_by("count(json)");
    CHECK_EQUAL(weight(JSON, "[{}, {}, {}]"), 3);
}

TEST(weight_content, null_and_no_body_are_missing)
{
    weigh_by("if(has(json.a), 2, 3)");
    CHECK_EQUAL(weight(JSON, "{\"a\": false}"), 2);
    CHECK_EQUAL(weight(JSON, "{\"a\": null}"), 3);
    CHECK_EQUAL(weight(JSON, ""), 3);
    CHECK_EQUAL(post_in_state(CHUNKED, HTTP_CONTENT_WHOLE)->reading.weight, 3);
    CHECK_EQUAL(post_in_state(CHUNKED, HTTP_CONTENT_UNKNOWN)->reading.weight, 3);
}

TEST(weight_content, the_dearest_value_that_a_server_could_find_counts)
{
    weigh_by("count(json.ids) * num(query.n, 0)");
    CHECK_EQUAL(weight(JSON, "{\"ids\": [1], \"ids\": [1, 2, 3], \"ids\": []}"), 9);
    CHECK_EQUAL(weight(JSON, "{\"ids\": [1], \"IDs\": [1, 2]}"), 6);
    weigh_by("9 - len(json.a.q)");
    CHECK_EQUAL(weight(JSON, "{\"a\": {\"q\": \"long\"}}"), 5);
    CHECK_EQUAL(weight(JSON, "{\"a\": {\"q\": \"long\"}, \"a\": {}}"), 9);
    CHECK_EQUAL(weight(JSON, "{\"a\": {\"Q\": \"long\"}}"), 9);
    CHECK_EQUAL(weight(JSON, "{\"a\": {\"q\": [\"long\"]}}"), 9);
}

TEST(weight_content, a_form_reads_as_a_query_does)
{
    weigh_by("10 * count(form.ids) + 9 - len(form.q)");
    CHECK_EQUAL(weight(FORM, "ids=1%2C2&q=a+%C3%A9&ids=3"), 36);
    CHECK_EQUAL(weight(FORM, "q=long&%71=x"), 8);
    CHECK_EQUAL(weight(MULTIPART, PART("name=ids", "1,2") PART("name=q", "%41") "--X--"), 26);
    CHECK_EQUAL(weight(MULTIPART, PART("name=ids; filename=a", "1,2")
                                      PART("name=q; filename=b", "long") "--X--"),
                19);
}

TEST(weight_content, a_wrong_content_type_never_makes_it_cheaper)
{
    const char *types[] = {"", "Content-Type: text/plain\r\n", FORM};

    for (size_t i = 0; i < COUNT_OF(types); i++) {
        weigh_by("count(json.ids)");
        CHECK_EQUAL(weight(types[i], "{\"ids\": [1, 2, 3]}"), 3);
        weigh_by("9 - len(json.q)");
        CHECK_EQUAL(weight(types[i], "{\"q\": \"long\"}"), 9);
    }
    weigh_by("count(form.ids)");
    CHECK_EQUAL(weight(JSON, "ids=1,2,3"), 3);
}

TEST(weight_content, a_formula_may_take_either_format)
{
    weigh_by("9 - len(json.q) - len(form.q) + count(json.ids) + count(form.ids)");
    CHECK_EQUAL(weight(JSON, "{\"q\": \"long\", \"x\": \"&ids=1\"}"), 5);
    CHECK_EQUAL(weight(FORM, "q=long"), 5);
    CHECK_EQUAL(weight("", "ids=1,2"), 11);
    CHECK_EQUAL(weight("", "{\"ids\": [1, 2]}"), 11);
    CHECK_EQUAL(post(JSON, "q=long")->status, 400);
}

static void check_unreadable(const struct desk_result *result, bool is_forgiven, unsigned status)
{
    CHECK_EQUAL(result->status, is_forgiven ? 0 : status);
    CHECK_EQUAL(result->reading.weight, is_forgiven ? UNREADABLE : 0);
}

TEST(weight_content, what_cannot_be_read_weighs_unreadable_or_is_refused)
{
    for (int is_forgiven = 0; is_forgiven <= 1; is_forgiven++) {
        configure("count(json.a) + count(form.a)", is_forgiven ? ", unreadable: 77" : "");
        check_unreadable(desk_read("POST /", "Content-Length: 16385\r\n"), is_forgiven, 413);
        check_unreadable(post_in_state(CHUNKED, HTTP_CONTENT_TOO_LONG), is_forgiven, 413);
        check_unreadable(desk_read("POST /", CHUNKED "Content-Encoding: gzip\r\n"), is_forgiven,
                         400);
        check_unreadable(post(JSON FORM, "{}"), is_forgiven, 400);
        check_unreadable(post(JSON, "{\"a\": [1]"), is_forgiven, 400);
        check_unreadable(post(MULTIPART, PART("name=a", "1")), is_forgiven, 400);
        check_unreadable(post_in_state(CHUNKED, HTTP_CONTENT_MISFRAMED), false, 400);
    }
}

TEST(weight_content, is_asked_for_only_when_the_formula_needs_it)
{
    weigh_by("count(json.a)");
    CHECK(desk_read("POST /", "Content-Length: 16384\r\n")->needs_content);
    CHECK(!desk_read("POST /", "")->needs_content);
    weigh_by("len(path)");
    CHECK(!desk_read("POST /", CHUNKED)->needs_content);
    weigh_by("body_bytes");
    CHECK_EQUAL(desk_read("POST /", "Content-Length: 99999\r\n")->reading.weight, 99999);
    CHECK(desk_read("POST /", CHUNKED "Content-Encoding: gzip\r\n")->needs_content);
}

TEST(weight_content, chunking_does_not_escape_a_weight_by_size)
{
    const struct http_content content = {HTTP_CONTENT_WHOLE, TEXT("12345")};

    weigh_by("body_bytes");
    CHECK_EQUAL(desk_read_content("POST /", CHUNKED, &content)->reading.weight, 5);
    CHECK_EQUAL(post_in_state(CHUNKED, HTTP_CONTENT_TOO_LONG)->status, 413);
}

TEST(weight_content, too_many_readings_are_refused_rather_than_left_out)
{
    char body[HTTP_MAX_CONTENT_BYTES];
    struct writer writer = WRITER_ON(body);

    for (unsigned i = 0; i <= WEIGHT_MAX_READINGS; i++) {
        writer_add(&writer, i ? TEXT(",\"a\":") : TEXT("{\"a\":"));
        writer_add_unsigned(&writer, i);
    }
    writer_add_char(&writer, '}');
    weigh_by("num(json.a, 0)");
    CHECK_EQUAL(post(JSON, writer_string(&writer))->status, 400);
}
