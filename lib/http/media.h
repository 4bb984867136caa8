/* What a head says about the form of its content (RFC 9110 sections 8.3 and 8.4). */
#pragma once

#include "http/head.h"

enum http_format {
    HTTP_FORMAT_OTHER, /* also when none is named */
    HTTP_FORMAT_JSON,
    HTTP_FORMAT_FORM, /* URL-encoded, or multipart if there is a boundary */
};

struct http_media {
    enum http_format format;
    struct text boundary;
};

/* Reads a Content-Type. False if it is malformed or ambiguous, or if it names a charset in which
 * ASCII is spelled otherwise. */
bool http_media_parse(struct text type, struct http_media *media);

/* The same for a request's, which must not have two that differ. */
bool http_media_of(const struct http_request *request, struct http_media *media);

/* Whether the content has a coding such as gzip. */
bool http_content_is_coded(const struct http_request *request);

/* Finds a parameter in `name=value; name="value"`. Leaves `value` without bytes if it is missing.
 * False if the list is malformed, or if that parameter repeats, has an escape or is in RFC 8187's
 * notation, all of which servers read in different ways. */
bool http_parameter_find(struct text list, struct text name, struct text *value);
