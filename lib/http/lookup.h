/* Finds query parameters, cookies and fields by name. A name may repeat, so a look-up is a walk. */
#pragma once

#include "http/head.h"

enum http_place {
    HTTP_PLACE_QUERY,
    HTTP_PLACE_COOKIE,
    HTTP_PLACE_FIELD,
};

struct http_lookup {
    enum http_place place;
    struct text name;
    const struct http_head *head;
    unsigned next_field;
    struct text rest; /* of the query, or of the current Cookie field */
};

static inline struct http_lookup http_lookup_start(const struct http_request *request,
                                                   enum http_place place, struct text name)
{
    return (struct http_lookup){
        .place = place,
        .name = name,
        .head = &request->head,
        .rest = place == HTTP_PLACE_QUERY ? request->query : (struct text){0},
    };
}

/* Gives the next value as it was sent, less a cookie's quotes. Parameters and cookies match by
 * their decoded names, and fields in any letter case. Hop-by-hop fields are passed over, since the
 * server will not see them. */
bool http_lookup_next(struct http_lookup *lookup, struct text *value);

/* Decodes escapes, and "+" in a query. A "%" that starts no escape stands for itself. Returns
 * `value` if that changes nothing; else a view of `scratch`, which must hold `value.length` bytes.
 */
struct text http_value_decode(struct text value, enum http_place place, char *scratch);
