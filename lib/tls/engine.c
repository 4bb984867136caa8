#include "tls/engine.h"

#include "tls/records.h"

static const char *const event_names[TLS_EVENT_COUNT] = {
    [TLS_EVENT_HANDSHAKES] = "tls_handshakes",
    [TLS_EVENT_RESUMED] = "tls_resumed",
    [TLS_EVENT_HANDSHAKES_FAILED] = "tls_handshakes_failed",
    [TLS_EVENT_BAD_CLIENT_CERTIFICATES] = "tls_bad_client_certificates",
    [TLS_EVENT_BAD_RECORDS] = "tls_bad_records",
    [TLS_EVENT_TRUNCATED] = "tls_truncated",
};

const char *tls_event_name(enum tls_event event)
{
    return event_names[event];
}

bool tls_engine_init(struct tls_engine *engine, struct tcp_stack *stack)
{
    engine->stack = stack;
    list_init(&engine->unfinished);
    engine->streams = tls_records_method();
    return engine->streams != NULL;
}

/* Acquire and release: a keyring is whole before a worker sees it. */
static struct tls_keyring *swap_offer(struct tls_engine *engine, struct tls_keyring *keyring)
{
    return atomic_exchange_explicit(&engine->offered, keyring, memory_order_acq_rel);
}

void tls_engine_uninit(struct tls_engine *engine)
{
    tls_keyring_drop(swap_offer(engine, NULL));
    tls_keyring_drop(engine->keyring);
    BIO_meth_free(engine->streams);
}

void tls_engine_offer(struct tls_engine *engine, struct tls_keyring *keyring)
{
    tls_keyring_drop(swap_offer(engine, tls_keyring_hold(keyring)));
}

SSL_CTX *tls_engine_context(struct tls_engine *engine, const struct config_service *service)
{
    struct tls_keyring *offered = swap_offer(engine, NULL);

    if (offered) {
        tls_keyring_drop(engine->keyring);
        engine->keyring = offered;
    }
    return engine->keyring ? tls_keyring_context(engine->keyring, service) : NULL;
}
