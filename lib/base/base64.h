/* RFC 4648: the URL alphabet of section 5, without padding, and the usual one of section 4. */
#pragma once

#include "base/text.h"

#define BASE64URL_LENGTH(bytes) (((bytes)*4 + 2) / 3)

/* -1 if `c` is not in the alphabet. */
int base64url_value(char c);

void base64url_write(struct writer *writer, struct text bytes);

/* False if the result does not fit, or `text` is not exactly what base64url_write() would give. */
bool base64url_read(struct text text, struct writer *bytes);

/* The same for the usual alphabet, with or without padding. */
bool base64_read(struct text text, struct writer *bytes);
