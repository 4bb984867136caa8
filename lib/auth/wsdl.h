/* Finds the places in a WSDL 1.1 document, or in a schema, where a session token belongs. The
 * document is only ever added to, so all else in it stays as it was, byte for byte. */
#pragma once

#include "auth/session_carrier.h"
#include "auth/wsdl_site.h"
#include "http/target.h"

#define WSDL_MAX_BYTES    (4U << 20)
#define WSDL_MAX_SITES    1024
#define WSDL_MEMORY_BYTES (1U << 20) /* for the parser, which holds one tag or comment whole */

#define WSDL_MAX_INSERT_BYTES (2 * (SESSION_MAX_TOKEN_BYTES + 16))

enum wsdl_result {
    WSDL_GOING_ON,
    WSDL_DONE,
    WSDL_FOREIGN,    /* some other kind of document */
    WSDL_UNREADABLE, /* malformed, or past a limit */
};

/* Holds all that the parser allocates, so there is nothing to free. */
struct wsdl_scan {
    struct wsdl_site sites[WSDL_MAX_SITES]; /* in the document's order */
    size_t site_count;
    size_t length; /* taken so far */

    struct XML_ParserStruct *parser;
    struct text authority;
    enum wsdl_result result;
    enum wsdl_units units;
    char first_bytes[2];
    unsigned depth;
    unsigned port_depth; /* 0 outside a port */
    bool has_root;
    size_t memory_used;
    _Alignas(max_align_t) char memory[WSDL_MEMORY_BYTES];
};

/* Whether a request looks like one for such a document. */
bool wsdl_is_asked_for(const struct http_request *request);

/* `authority` is where the client fetched it, and must outlast the scan. An import from anywhere
 * else gets no token. */
void wsdl_scan_start(struct wsdl_scan *scan, struct text authority);

/* Takes the next piece, or with wsdl_scan_end() the news that there is no more. Call either only
 * while the result is WSDL_GOING_ON. */
enum wsdl_result wsdl_scan_take(struct wsdl_scan *scan, struct text piece);
enum wsdl_result wsdl_scan_end(struct wsdl_scan *scan);

/* Writes what goes in at a site, in the document's encoding. */
void wsdl_write_insert(struct writer *writer, const struct wsdl_scan *scan,
                       const struct wsdl_site *site, struct text token);
