/* The languages within fields and bodies. Each reads the same bytes. */
#include <jansson.h>

#include "fuzz.h"
#include "http/form.h"
#include "http/json.h"
#include "http/media.h"
#include "http/structured.h"

static void walk_json(struct text value)
{
    enum http_json_kind kind = http_json_kind(value);
    struct text rest = value;
    struct text key = {0};
    struct text item;

    if (kind == HTTP_JSON_STRING) {
        struct text scratch = guarded_copy(value);

        CHECK(http_json_string(value, (char *)scratch.bytes).length <= value.length);
        guarded_free(scratch);
    }
    while (kind >= HTTP_JSON_ARRAY && http_json_next(&rest, &key, &item)) {
        CHECK(item.length && lies_within(item, value));
        if (kind == HTTP_JSON_OBJECT)
            walk_json(key);
        walk_json(item);
    }
}

/* Jansson refuses more than the grammar does: huge numbers, and broken Unicode. */
static void check_against_jansson(struct text value)
{
    json_error_t error;
    json_t *tree = json_loadb(value.bytes, value.length, JSON_DECODE_ANY | JSON_ALLOW_NUL, &error);

    CHECK(tree || json_error_code(&error) != json_error_invalid_syntax ||
          strstr(error.text, "Unicode"));
    json_decref(tree);
}

static void try_json(struct text input)
{
    struct text value;

    if (!http_json_check(input, &value))
        return;
    CHECK(lies_within(value, input));
    check_against_jansson(value);
    walk_json(value);
}

static void try_form(struct text input, struct text boundary)
{
    struct http_form form = http_form_start(input, boundary);
    struct http_form_field field;

    while (http_form_next(&form, TEXT("a"), &field))
        CHECK(lies_within(field.value, input));
}

static void try_structured(struct text input)
{
    struct text rest = input;
    struct structured_item member;
    struct structured_item item;
    struct text key;

    while (rest.length && structured_take_member(&rest, &key, &member)) {
        struct text list = member.value;

        CHECK(lies_within(key, input) && lies_within(member.whole, input));
        if (structured_find_parameter(&member, TEXT("a"), &item))
            CHECK(lies_within(item.value, member.parameters));
        while (member.kind == STRUCTURED_LIST && list.length && structured_take_item(&list, &item))
            CHECK(lies_within(item.whole, member.value));
    }
}

void fuzz_values(struct text input)
{
    struct http_media media;

    try_json(input);
    try_form(input, TEXT(""));
    try_form(input, TEXT("b"));
    try_structured(input);
    if (http_media_parse(input, &media))
        CHECK(lies_within(media.boundary, input));
}
