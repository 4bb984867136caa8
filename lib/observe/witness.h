/* What a capture, a log or a mirror port tells of the requests in it, to whoever will judge them.
 */
#pragma once

#include "base/address.h"
#include "base/mac.h"
#include "base/nanos.h"
#include "http/content.h"

enum sighting_kind {
    SIGHTING_REQUEST,
    SIGHTING_MALFORMED, /* a request that the gateway would refuse unread */
    SIGHTING_TLS,
};

/* Its views hold only during the call that passes it. */
struct sighting {
    enum sighting_kind kind;
    nanos time; /* when the head was whole, on the input's clock; never before an earlier one's */
    struct endpoint source;       /* a port of 0 is unknown */
    struct endpoint destination;  /* all zero if unknown */
    mac_word mac;                 /* that its frames came from; 0 if unknown */
    const struct address *origin; /* as the connection's PROXY header claims it, or NULL */

    /* If malformed, only `method`, `target`, `host`, `head.fault` and `head.fault_status` are set.
     * NULL for TLS. */
    const struct http_request *request;
    struct text server_name;     /* for TLS; empty if it sent none */
    struct text common_name;     /* of a client certificate that is taken as verified, or empty */
    struct http_content content; /* of a request that has a body */
};

struct ending {
    nanos time;
    unsigned status; /* the final one; 0 if the input holds none */
    nanos duration;  /* from the end of the request's head to the end of the answer, or NEVER */
    uint64_t request_body_bytes;
    uint64_t answer_body_bytes;
};

/* What begin() may return while a sighting's content is HTTP_CONTENT_AWAITED. That call then does
 * not count, and another follows once the content is whole or cannot be, with the time of that. */
#define WITNESS_WANTS_CONTENT ((void *)1)

struct witness {
    void *context;

    /* Returns a ticket of the witness's own, which may be NULL. */
    void *(*begin)(void *context, const struct sighting *sighting);

    /* Called once for each begin(), in the same order within a connection. */
    void (*end)(void *context, void *ticket, const struct ending *ending);

    /* Shows the head of a final answer before its end(), if it was read whole. May be NULL. */
    void (*answer)(void *context, void *ticket, const struct http_head *head);
};
