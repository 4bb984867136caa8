#include "http/lookup.h"

#include "http/syntax.h"
#include "http/target.h"

/* Decodes one byte from the front of `rest`, which is not empty. */
static inline char take_byte(struct text *rest, enum http_place place)
{
    char c = rest->bytes[0];
    int escaped = http_escape_value(*rest);

    *rest = text_skip(*rest, escaped < 0 ? 1 : 3);
    if (escaped >= 0)
        return (char)escaped;
    return (char)(c == '+' && place == HTTP_PLACE_QUERY ? ' ' : c);
}

struct text http_value_decode(struct text value, enum http_place place, char *scratch)
{
    size_t length = 0;

    while (length < value.length && value.bytes[length] != '%' && value.bytes[length] != '+')
        length++;
    if (LIKELY(length == value.length))
        return value;
    memcpy(scratch, value.bytes, length);
    for (value = text_skip(value, length); value.length;)
        scratch[length++] = take_byte(&value, place);
    return (struct text){scratch, length};
}

static inline bool decodes_to(struct text sent, struct text name, enum http_place place)
{
    for (size_t i = 0; i < name.length; i++) {
        if (!sent.length || take_byte(&sent, place) != name.bytes[i])
            return false;
    }
    return !sent.length;
}

/* Names are short, so a loop beats a call to memchr(). */
static inline struct text cut_name(struct text *pair)
{
    struct text all = *pair;
    size_t length = 0;

    while (length < all.length && all.bytes[length] != '=')
        length++;
    *pair = text_skip(all, MIN(length + 1, all.length));
    return text_first(all, length);
}

static bool next_parameter(struct http_lookup *lookup, struct text *value)
{
    while (lookup->rest.length) {
        *value = text_cut(&lookup->rest, '&');
        if (decodes_to(cut_name(value), lookup->name, HTTP_PLACE_QUERY))
            return true;
    }
    return false;
}

static inline bool next_field(struct http_lookup *lookup, struct text name, struct text *value)
{
    const struct http_head *head = lookup->head;

    for (unsigned i = lookup->next_field; i < head->field_count; i++) {
        const struct http_field *field = &head->fields[i];

        if (http_name_equal(field->name, name) && field->kind != HTTP_FIELD_HOP_BY_HOP) {
            lookup->next_field = i + 1;
            *value = field->value;
            return true;
        }
    }
    return false;
}

/* RFC 6265 section 4.1.1. */
static struct text unquote(struct text value)
{
    if (value.length >= 2 && value.bytes[0] == '"' && text_end(value)[-1] == '"')
        return (struct text){value.bytes + 1, value.length - 2};
    return value;
}

static bool next_cookie(struct http_lookup *lookup, struct text *value)
{
    while (lookup->rest.length || next_field(lookup, TEXT("Cookie"), &lookup->rest)) {
        struct text pair = text_cut(&lookup->rest, ';');

        if (decodes_to(text_trim(cut_name(&pair)), lookup->name, HTTP_PLACE_COOKIE)) {
            *value = unquote(text_trim(pair));
            return true;
        }
    }
    return false;
}

bool http_lookup_next(struct http_lookup *lookup, struct text *value)
{
    if (lookup->place == HTTP_PLACE_FIELD)
        return next_field(lookup, lookup->name, value);
    if (lookup->place == HTTP_PLACE_COOKIE)
        return next_cookie(lookup, value);
    return next_parameter(lookup, value);
}
