/* What the TLS connections of one worker share. */
#pragma once

#include "tcp/filter.h"
#include "tls/keyring.h"

#define TLS_MAX_PLAIN_BYTES 16384 /* of one record */

enum tls_event {
    TLS_EVENT_HANDSHAKES, /* completed, the resumed ones among them */
    TLS_EVENT_RESUMED,
    TLS_EVENT_HANDSHAKES_FAILED,
    TLS_EVENT_BAD_CLIENT_CERTIFICATES, /* among those */
    TLS_EVENT_BAD_RECORDS,
    TLS_EVENT_TRUNCATED,
    TLS_EVENT_COUNT,
};

struct tls_engine {
    struct tcp_stack *stack;
    BIO_METHOD *streams;
    struct tls_keyring *keyring;
    struct tls_keyring *_Atomic offered; /* to replace it; or NULL */

    struct list unfinished; /* sessions whose handshake has begun, oldest first */
    uint32_t unfinished_count;

    struct counter sessions;
    struct counter events[TLS_EVENT_COUNT];
    char record[TLS_MAX_PLAIN_BYTES];
};

/* For a zeroed engine. False when memory is short. */
bool tls_engine_init(struct tls_engine *engine, struct tcp_stack *stack);

/* After its sessions have ended. */
void tls_engine_uninit(struct tls_engine *engine);

/* From any thread: every handshake that begins after this call uses `keyring`. */
void tls_engine_offer(struct tls_engine *engine, struct tls_keyring *keyring);

/* NULL if no keyring has one. */
SSL_CTX *tls_engine_context(struct tls_engine *engine, const struct config_service *service);

static inline void tls_count(struct tls_engine *engine, enum tls_event event)
{
    counter_add(&engine->events[event], 1);
}

const char *tls_event_name(enum tls_event event);
