/* An export is read where it lies, since a tree of it would take many times its size. A member that
 * is missing, or of the wrong kind, reads as empty. */
#include "base/units.h"
#include "control/otlp.h"
#include "http/json.h"

/* A longer string names no component, and is no tracestate of ours. */
#define MOST_STRING_BYTES 4096

#define NOTHING TEXT("null")

/* Room to undo the escapes in one string. */
struct room {
    char bytes[MOST_STRING_BYTES];
};

struct walk {
    struct otlp_reader *reader;
    struct room names[SPAN_NAMES];
    struct room state;
    struct room passing;
};

static struct text string_in(struct text value, struct room *room)
{
    if (http_json_kind(value) != HTTP_JSON_STRING || value.length > sizeof room->bytes)
        return TEXT("");
    return http_json_string(value, room->bytes);
}

/* OTLP spells keys in camel case, but protobuf's own JSON also allows start_time_unix_nano. */
static bool is_key(struct text key, const char *lower)
{
    for (size_t i = 1; i + 1 < key.length; i++) {
        if (key.bytes[i] != '_' && ascii_lower(key.bytes[i]) != *lower++)
            return false;
    }
    return !*lower;
}

static struct text as_kind(struct text value, enum http_json_kind kind)
{
    if (http_json_kind(value) == kind)
        return value;
    return kind == HTTP_JSON_ARRAY ? TEXT("[]") : TEXT("{}");
}

static struct text member(struct text object, const char *lower)
{
    struct text rest = as_kind(object, HTTP_JSON_OBJECT);
    struct text key;
    struct text value;

    while (http_json_next(&rest, &key, &value)) {
        if (is_key(key, lower))
            return value;
    }
    return NOTHING;
}

static struct text items_of(struct text object, const char *lower)
{
    return as_kind(member(object, lower), HTTP_JSON_ARRAY);
}

static bool next_item(struct text *rest, struct text *item)
{
    struct text no_key;

    return http_json_next(rest, &no_key, item);
}

/* A 64-bit number comes as a string, or as a number that may have lost its last digits. */
static uint64_t number_in(struct walk *walk, struct text value)
{
    struct text digits =
        http_json_kind(value) == HTTP_JSON_WORD ? value : string_in(value, &walk->passing);
    uint64_t exact;
    double rough;

    if (text_to_unsigned(digits, UINT64_MAX, &exact))
        return exact;
    return amount_parse(digits, 0x1p63, &rough) ? (uint64_t)rough : 0;
}

static void read_id(struct walk *walk, struct text value, void *id, size_t size)
{
    if (!text_to_bytes(string_in(value, &walk->passing), id, size))
        memset(id, 0, size);
}

static void read_names(struct walk *walk, struct text attributes, bool of_resource,
                       struct span *span)
{
    for (struct text attribute; next_item(&attributes, &attribute);) {
        enum span_name which =
            otlp_name_in(string_in(member(attribute, "key"), &walk->passing), of_resource);

        if (which != SPAN_NAMES)
            span->names[which] =
                string_in(member(member(attribute, "value"), "stringvalue"), &walk->names[which]);
    }
}

static bool says_error(struct walk *walk, struct text status)
{
    struct text code = member(status, "code");

    return number_in(walk, code) == OTLP_STATUS_ERROR ||
           text_equal(code, TEXT("\"STATUS_CODE_ERROR\""));
}

/* `span` has what its resource says. */
static void read_span(struct walk *walk, struct text object, struct span span)
{
    struct text rest = as_kind(object, HTTP_JSON_OBJECT);
    uint64_t start = 0;
    uint64_t end = 0;

    for (struct text key, value; http_json_next(&rest, &key, &value);) {
        if (is_key(key, "traceid"))
            read_id(walk, value, &span.trace_id, sizeof span.trace_id);
        else if (is_key(key, "spanid"))
            read_id(walk, value, &span.id, sizeof span.id);
        else if (is_key(key, "tracestate"))
            span.state = string_in(value, &walk->state);
        else if (is_key(key, "name"))
            span.names[SPAN_OWN] = string_in(value, &walk->names[SPAN_OWN]);
        else if (is_key(key, "starttimeunixnano"))
            start = number_in(walk, value);
        else if (is_key(key, "endtimeunixnano"))
            end = number_in(walk, value);
        else if (is_key(key, "attributes"))
            read_names(walk, as_kind(value, HTTP_JSON_ARRAY), false, &span);
        else if (is_key(key, "status"))
            span.failed = says_error(walk, value);
    }
    otlp_take(walk->reader, &span, start, end);
}

static void read_resource_spans(struct walk *walk, struct text object)
{
    struct text scopes = items_of(object, "scopespans");
    struct span common = {0};

    read_names(walk, items_of(member(object, "resource"), "attributes"), true, &common);
    for (struct text scope; next_item(&scopes, &scope);) {
        struct text spans = items_of(scope, "spans");

        for (struct text span; next_item(&spans, &span);)
            read_span(walk, span, common);
    }
}

enum otlp_result otlp_read_json(struct otlp_reader *reader, struct text body)
{
    struct walk walk = {.reader = reader};
    struct text root;

    if (!http_json_check(body, &root) || http_json_kind(root) != HTTP_JSON_OBJECT)
        return OTLP_MALFORMED;

    struct text resources = member(root, "resourcespans");

    if (http_json_kind(resources) == HTTP_JSON_NULL)
        return OTLP_READ;
    if (http_json_kind(resources) != HTTP_JSON_ARRAY)
        return OTLP_MALFORMED;
    for (struct text resource; next_item(&resources, &resource);)
        read_resource_spans(&walk, resource);
    return OTLP_READ;
}
