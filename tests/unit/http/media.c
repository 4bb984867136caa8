#include "http/media.h"

#include "exact.h"
#include "harness.h"

#define REFUSED (-1)

static struct http_media media;

static int format_of(const char *type)
{
    return http_media_parse(exact_copy(text_of(type)), &media) ? (int)media.format : REFUSED;
}

TEST(media, a_type_names_a_format_in_any_letter_case)
{
    CHECK_EQUAL(format_of("Application/JSON ; Charset=\"UTF-8\";"), HTTP_FORMAT_JSON);
    CHECK_EQUAL(format_of("application/vnd.api+json"), HTTP_FORMAT_JSON);
    CHECK_EQUAL(format_of("application/x-www-form-urlencoded;charset=ISO-8859-1"),
                HTTP_FORMAT_FORM);
    CHECK_EQUAL(format_of("text/plain"), HTTP_FORMAT_OTHER);
    CHECK_EQUAL(format_of(""), HTTP_FORMAT_OTHER);
    CHECK_EQUAL(format_of("multipart/form-data; x=\"; boundary=\\\"\"; boundary=\"a b\""),
                HTTP_FORMAT_FORM);
    CHECK_TEXT(media.boundary, "a b");
}

TEST(media, what_servers_would_read_in_different_ways_is_refused)
{
    const char *types[] = {
        "application/json; charset=utf-16",
        "application/json; charset=utf-7",
        "application/json; charset=utf-8; charset=ibm037",
        "application/json; charset*=''utf-7",
        "application/json, text/plain",
        "multipart/form-data",
        "multipart/mixed; boundary=a",
        "multipart/form-data; boundary=a; boundary=b",
        "multipart/form-data; boundary=\"\\a\"",
        "multipart/form-data; boundary=\"a",
        "multipart/form-data; boundary=\"a\"b",
    };

    for (size_t i = 0; i < COUNT_OF(types); i++)
        CHECK_EQUAL(format_of(types[i]), REFUSED);
}
