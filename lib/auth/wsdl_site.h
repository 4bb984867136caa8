/* One URL in a WSDL document: whether it may have a token, and at which byte. */
#pragma once

#include "base/text.h"

/* How a document spells an ASCII character. */
enum wsdl_units {
    WSDL_UNITS_BYTES,
    WSDL_UNITS_LITTLE_ENDIAN, /* UTF-16 */
    WSDL_UNITS_BIG_ENDIAN,
};

struct wsdl_site {
    uint32_t offset;
    const char *joint; /* goes before the token */
};

/* True of a relative URL too. */
bool wsdl_url_is_http(struct text url);

/* Whether a document that came from `authority` leads back there by `url`. */
bool wsdl_url_is_at(struct text url, struct text authority);

/* Finds the end of the URL's query within `bytes`, a well-formed start tag as it stands in the
 * document. `url` is the attribute's value as XML reads it. False if the tag does not spell that
 * attribute out. */
bool wsdl_site_find(struct text bytes, enum wsdl_units units, const char *attribute,
                    struct text url, struct wsdl_site *site);

void wsdl_units_write(struct writer *writer, enum wsdl_units units, struct text ascii);
