/* Finds query parameters, cookies and fields by name. A name may repeat, so a look-up is a walk. */
#pragma once

#include "base/block.h"
#include "http/head.h"
#include "http/syntax.h"

enum http_place {
    HTTP_PLACE_QUERY,
    HTTP_PLACE_COOKIE,
    HTTP_PLACE_FIELD,
};

struct http_lookup {
    enum http_place place;
    struct text name;
    const struct http_head *head;
    const struct http_field *next_field;
    struct text rest; /* of the query, or of the current Cookie field */
};

static inline struct http_lookup http_lookup_start(const struct http_request *request,
                                                   enum http_place place, struct text name)
{
    return (struct http_lookup){
        .place = place,
        .name = name,
        .head = &request->head,
        .next_field = request->head.fields,
        .rest = place == HTTP_PLACE_QUERY ? request->query : (struct text){0},
    };
}

/* For http_lookup_next(). */
bool http_lookup_parameter(struct http_lookup *lookup, struct text *value);
bool http_lookup_cookie(struct http_lookup *lookup, struct text *value);

static inline __attribute__((always_inline)) bool
http_lookup_field(struct http_lookup *lookup, struct text name, struct text *value)
{
    const struct http_field *end = lookup->head->fields + lookup->head->field_count;

    for (const struct http_field *field = lookup->next_field; field != end; field++) {
        if (LIKELY(field->name.length != name.length))
            continue;
        if (http_name_equal(field->name, name) && field->kind != HTTP_FIELD_HOP_BY_HOP) {
            lookup->next_field = field + 1;
            *value = field->value;
            return true;
        }
    }
    return false;
}

/* Gives the next value as it was sent, less a cookie's quotes. Parameters and cookies match by
 * their decoded names, and fields in any letter case. Hop-by-hop fields are passed over, since the
 * server will not see them. */
static inline __attribute__((always_inline)) bool http_lookup_next(struct http_lookup *lookup,
                                                                   struct text *value)
{
    if (lookup->place == HTTP_PLACE_FIELD)
        return http_lookup_field(lookup, lookup->name, value);
    if (lookup->place == HTTP_PLACE_COOKIE)
        return http_lookup_cookie(lookup, value);
    return lookup->rest.length && http_lookup_parameter(lookup, value);
}

/* For a request that `has_plain_target`: how often the parameter appears, and its last value. */
unsigned http_count_plain_parameter(const struct http_request *request, struct text name,
                                    struct text *value);

/* The value of the first line after a line end in `bytes` that looks like that field; or no bytes.
 * They need not be a head, and nothing is checked. */
struct text http_glance_at_field(struct text bytes, struct text name);

/* The value of a `name=value` whose name may have escapes, or no bytes if it has another name. */
struct text http_value_if_named(struct text parameter, struct text name);

/* For http_value_decode(). */
struct text http_value_unescape(struct text value, enum http_place place, char *scratch);

static inline byte_block http_value_escapes(byte_block bytes)
{
    return (bytes == '%') | (bytes == '+');
}

/* Decodes escapes, and "+" in a query. A "%" that starts no escape stands for itself. Returns
 * `value` if that changes nothing; else a view of `scratch`, which must hold `value.length` bytes.
 */
static inline __attribute__((always_inline)) struct text
http_value_decode(struct text value, enum http_place place, char *scratch)
{
    return block_any(value, http_value_escapes) ? http_value_unescape(value, place, scratch)
                                                : value;
}

/* Writes X-Forwarded-For's lines as one list (RFC 9110 section 5.3), with a comma after each. */
void http_forwarded_write(struct writer *out, const struct http_head *head);

/* Takes parameters out of the query, and with the last one the "?". The head's own bytes are
 * changed: it then starts later, by the number of bytes returned, and must be parsed again. */
size_t http_remove_parameters(const struct http_request *request,
                              bool (*is_unwanted)(struct text parameter));
