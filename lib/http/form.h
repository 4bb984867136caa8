/* Finds the fields of a form by name, whether it is URL-encoded or multipart (RFC 7578). */
#pragma once

#include "base/text.h"

struct http_form {
    struct text rest;
    struct text boundary; /* empty if it is URL-encoded */
    struct text line_end; /* of a multipart form: that of its first boundary */
    bool is_malformed;
};

struct http_form_field {
    struct text value; /* as sent, so with escapes if the form is URL-encoded */
    bool is_file;
};

struct http_form http_form_start(struct text content, struct text boundary);

/* Gives the next field of that name. When there is none the whole form has been read, and
 * `is_malformed` says whether servers could have read it in another way. */
bool http_form_next(struct http_form *form, struct text name, struct http_form_field *field);
