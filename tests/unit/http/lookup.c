#include "http/lookup.h"

#include "exact.h"
#include "harness.h"

#define WITH_QUERY(query)   "GET /?" query " HTTP/1.0\r\n\r\n"
#define WITH_FIELDS(fields) "GET / HTTP/1.0\r\n" fields "\r\n"

/* Every value, decoded and in brackets. */
static struct text found(const char *head, enum http_place place, const char *name)
{
    static struct http_request request;
    static char bytes[200];
    struct writer all = WRITER_ON(bytes);
    struct text value;

    REQUIRE(http_request_parse(exact_copy(text_of(head)), &request) == HTTP_DONE);

    struct http_lookup lookup = http_lookup_start(&request, place, text_of(name));

    while (http_lookup_next(&lookup, &value)) {
        char scratch[100];

        writer_add_char(&all, '[');
        writer_add(&all, http_value_decode(value, place, scratch));
        writer_add_char(&all, ']');
    }
    return writer_text(&all);
}

TEST(http_lookup, every_repeat_of_a_parameter_is_found_by_its_whole_name)
{
    CHECK_TEXT(found(WITH_QUERY("ab=1&&a=2&A=3&a&b=a=4&a=5=6&"), HTTP_PLACE_QUERY, "a"),
               "[2][][5=6]");
    CHECK_TEXT(found(WITH_QUERY(""), HTTP_PLACE_QUERY, "a"), "");
}

TEST(http_lookup, long_parameters_are_found_and_the_last_ends_with_the_query)
{
    const char *head = WITH_QUERY("a_name_of_many_letters=a_value_of_many_letters&"
                                  "a_name_of_many_letter%73=2&a_name_of_many_letters");

    CHECK_TEXT(found(head, HTTP_PLACE_QUERY, "a_name_of_many_letters"),
               "[a_value_of_many_letters][2][]");
}

TEST(http_lookup, names_and_values_of_parameters_are_decoded_once)
{
    CHECK_TEXT(found(WITH_QUERY("%61+b=%4D+%2b%26%2541"), HTTP_PLACE_QUERY, "a b"), "[M +&%41]");
    CHECK_TEXT(found(WITH_QUERY("a=100%&a=%zz%4"), HTTP_PLACE_QUERY, "a"), "[100%][%zz%4]");
}

TEST(http_lookup, cookies_are_found_over_all_lines_and_keep_their_plus)
{
    CHECK_TEXT(found(WITH_FIELDS("Cookie: xa=0; a=1+%32;b=a\r\nCookie:\r\ncookie: %61 = \"3\"\r\n"),
                     HTTP_PLACE_COOKIE, "a"),
               "[1+2][3]");
}

TEST(http_lookup, fields_are_found_in_any_letter_case)
{
    CHECK_TEXT(found(WITH_FIELDS("X-A: 1\r\nX-B: 2\r\nx-a: %33+\r\n"), HTTP_PLACE_FIELD, "x-a"),
               "[1][3+]");
}

TEST(http_lookup, what_the_server_will_not_see_is_not_found)
{
    const char *head = WITH_FIELDS("A: 1\r\nCookie: a=1\r\nConnection: a, cookie\r\n");

    CHECK_TEXT(found(head, HTTP_PLACE_FIELD, "a"), "");
    CHECK_TEXT(found(head, HTTP_PLACE_COOKIE, "a"), "");
}

TEST(lookup, a_glance_finds_a_field_at_any_offset_and_passes_its_lookalikes)
{
    for (int padding = 0; padding < 100; padding++) {
        char head[256];

        snprintf(head, sizeof head,
                 "GET /X-Tenant:%*s HTTP/1.1\r\nX-Tenent: no\r\nX-Tenants: no\r\n"
                 "x-tenant:  acme \r\nA: %*s\r\n\r\n",
                 padding, "", 99 - padding, "");

        size_t whole = (size_t)(strstr(head, "acme \r") - head) + strlen("acme \r");

        for (size_t length = 0; length <= strlen(head); length++)
            CHECK_TEXT(http_glance_at_field((struct text){head, length}, TEXT("X-Tenant")),
                       length >= whole ? "acme" : "");
    }
}
