#include "http/json.h"

#include <jansson.h>

#include "exact.h"
#include "harness.h"

static bool is_json(struct text text)
{
    struct text value;

    return http_json_check(exact_copy(text), &value);
}

static struct text nested(size_t depth)
{
    static char bytes[16384];

    memset(bytes, '[', depth);
    memset(bytes + depth, ']', depth);
    return (struct text){bytes, 2 * depth};
}

TEST(json, is_one_value_with_perhaps_blanks_and_a_mark)
{
    const char *others[] = {"",      " ",     "{} {}", "[1,]",    "{\"a\":1,}", "{a:1}", "[01]",
                            "[NaN]", "['a']", "[1.]",  "\"\\x\"", "[1 /**/]",   "\"\\",  "[}"};

    CHECK(is_json(TEXT("\xef\xbb\xbf \t{\"a\" : [ -0.5e+3 , true, null, {}, \"\" ] }\r\n")));
    for (size_t i = 0; i < COUNT_OF(others); i++)
        CHECK(!is_json(text_of(others[i])));
}

TEST(json, depth_is_limited)
{
    CHECK(is_json(nested(HTTP_JSON_MAX_DEPTH)));
    CHECK(!is_json(nested(HTTP_JSON_MAX_DEPTH + 1)));
    CHECK(!is_json(nested(8000)));
}

TEST(json, half_a_surrogate_pair_is_one_character)
{
    char scratch[32];

    CHECK_TEXT(http_json_string(TEXT("\"\\ud83d\\u0041\""), scratch), "\xed\xa0\xbd"
                                                                      "A");
}

static bool agrees(struct text value, const json_t *wanted)
{
    char scratch[256];
    struct text key;
    struct text item;
    size_t count = 0;

    switch (http_json_kind(value)) {
    case HTTP_JSON_NULL:
        return json_is_null(wanted);
    case HTTP_JSON_WORD:
        return json_is_number(wanted) || json_is_boolean(wanted);
    case HTTP_JSON_STRING:
        return json_is_string(wanted) &&
               text_equal(http_json_string(value, scratch),
                          (struct text){json_string_value(wanted), json_string_length(wanted)});
    default:
        for (; http_json_next(&value, &key, &item); count++) {
            struct text name = key.bytes ? http_json_string(key, scratch) : key;

            if (!agrees(item, key.bytes ? json_object_getn(wanted, name.bytes, name.length)
                                        : json_array_get(wanted, count)))
                return false;
        }
        return count == json_array_size(wanted) + json_object_size(wanted);
    }
}

/* Jansson also refuses broken Unicode, and what it cannot hold. */
static bool is_beyond_jansson(const json_error_t *error)
{
    enum json_error_code code = json_error_code(error);

    return code == json_error_invalid_utf8 || code == json_error_numeric_overflow ||
           code == json_error_duplicate_key || code == json_error_null_byte_in_key ||
           strstr(error->text, "invalid Unicode");
}

TEST(json, damaged_texts_read_as_jansson_reads_them)
{
    struct text whole =
        TEXT("{\"a\\u00e9\": [1, -2.5e3, [ ], {\"b\": null}], \"c\": { } ,\n"
             "\"d\": \"\\\"\\\\\\/\\n\\u20ac\\ud83d\\ude00]\", \"e\": [true,false] }");
    const size_t flags = JSON_DECODE_ANY | JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL;
    struct random random = {1};
    unsigned valid = 0;

    for (int round = 0; round < 20000; round++) {
        struct text text = exact_mutant(whole, &random);
        json_error_t error;
        json_t *wanted = json_loadb(text.bytes, text.length, flags, &error);
        struct text value;
        bool is_read = http_json_check(text, &value);

        /* Jansson passes over a NUL that follows a number or a word. */
        if (wanted && !memchr(text.bytes, '\0', text.length))
            CHECK_TEXT(is_read && agrees(value, wanted) ? TEXT("") : text, "");
        else if (!wanted && !is_beyond_jansson(&error))
            CHECK_TEXT(is_read ? text : TEXT(""), "");
        valid += is_read;
        json_decref(wanted);
    }
    CHECK(valid > 1000);
}
