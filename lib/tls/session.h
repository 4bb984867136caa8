/* The server's end of one TLS connection, as a filter on its TCP. It lasts until the connection is
 * given up. Whatever is appended to `sending` leaves encrypted, and a FIN follows a close_notify.
 *
 * Sessions are on the heap, as OpenSSL's part of them must be. */
#pragma once

#include "tls/engine.h"
#include "tls/records.h"

/* Of all that a client may send before its handshake is complete. */
#define TLS_MAX_HANDSHAKE_BYTES (64 * 1024)

#define TLS_MAX_COMMON_NAME_BYTES 256 /* RFC 5280 allows 64 characters */

enum tls_stage {
    TLS_HANDSHAKING,
    TLS_OPEN,
    TLS_BROKEN, /* only an alert may still leave */
};

struct tls_session {
    struct tls_records records;
    struct tls_engine *engine;
    SSL *ssl; /* NULL until the first step of the handshake */
    enum tls_stage stage;
    bool lacks_certificate; /* its handshake failed for a client's that was bad or missing */
    uint32_t unasked_bytes; /* that reading has made us send */
    struct list unfinished_link;

    const struct config_service *service; /* NULL once a reload has taken it away */
    struct text server_name;              /* as the client sent it; may be empty */
    struct text user; /* the common name of a verified client certificate; else empty */
    char server_name_bytes[];
};

/* `tcp` has received the start of a ClientHello, and sent nothing. False when memory is short. */
bool tls_session_start(struct tls_engine *engine, struct tcp *tcp,
                       const struct config_service *service, struct text server_name);

static inline struct tls_session *tls_session_of(const struct tcp_stack *stack,
                                                 const struct tcp *tcp)
{
    return CONTAINER_OF(tcp_filter_of(stack, tcp), struct tls_session, records.filter);
}

/* Takes the handshake as far as what has come allows. This is the call that costs. */
void tls_session_shake(struct tls_session *session);

/* Once it is open, decrypts every whole record into `received`. A close_notify sets `peer_closed`.
 * False if the session has broken, or the connection has ended within a record. */
bool tls_session_read(struct tls_session *session);
