#include "base/memory.h"
#include "proxy/internal.h"

/* Time that went unused may be made up for, this far back. */
#define BURST_TIME (50 * MILLISECOND)

/* No flight costs more. A turn that took longer had lost its core. */
#define MOST_CHARGED (20 * MILLISECOND)

bool handshakes_are_needed(const struct config *config)
{
    for (size_t i = 0; i < config->service_count; i++) {
        if (config_terminates_tls(&config->services[i]))
            return true;
    }
    return false;
}

struct handshakes *handshakes_create(struct tcp_stack *stack, uint32_t places, int node)
{
    struct handshakes *handshakes = memory_reserve(sizeof *handshakes, node, MEMORY_RESIDENT);

    if (!handshakes)
        return NULL;

    const struct gate_setup queue = {
        .board = &handshakes->board,
        .seats = 1,
        .places = places,
        .worker_count = 1,
    };

    handshakes->began_at = NEVER;
    if (gate_init(&handshakes->queue, &queue, node) && tls_engine_init(&handshakes->engine, stack))
        return handshakes;
    handshakes_destroy(handshakes);
    return NULL;
}

void handshakes_destroy(struct handshakes *handshakes)
{
    if (!handshakes)
        return;
    tls_engine_uninit(&handshakes->engine);
    gate_uninit(&handshakes->queue);
    memory_release(handshakes);
}

/* An address has one line for hellos, and one for later flights. Those often have a request behind
 * them, which would else wait for every hello of a burst. */
static uint64_t line_of(struct proxy *proxy, struct client *client)
{
    bool has_begun = client_session(proxy, client)->ssl != NULL;
    struct client_name name;

    client_name_from_address(&name, origin_address(proxy, client));
    return hash_bytes(&proxy->stack.setup.key, name.bytes, name.length) ^ has_begun;
}

/* For a client that is no longer in the queue. */
static enum step turn_away(struct proxy *proxy, struct client *client, enum proxy_event reason)
{
    client->state = CLIENT_SHAKING;
    return client_abort(proxy, client, reason);
}

static enum step join_queue(struct proxy *proxy, struct client *client)
{
    struct handshakes *handshakes = proxy->handshakes;

    client->state = CLIENT_AWAITING_SHAKE;
    client->place = gate_join(&handshakes->queue, line_of(proxy, client), client);
    if (proxy->now < handshakes->next_at)
        proxy_count(proxy, PROXY_EVENT_HANDSHAKES_DELAYED);

    struct client *last = gate_next_refused(&handshakes->queue);

    if (last)
        turn_away(proxy, last, PROXY_EVENT_HANDSHAKES_REFUSED);
    return last == client ? STEP_GONE : STEP_AGAIN;
}

void handshake_leave_queue(struct proxy *proxy, struct client *client)
{
    gate_leave(&proxy->handshakes->queue, client->place);
}

/* A hello whose sender has gone is worth no signature. A later flight may be the last, with a
 * request behind it. */
static bool is_abandoned(const struct client *client, struct tls_session *session)
{
    return client->tcp.peer_closed &&
           (!session->ssl ||
            (client->state == CLIENT_SHAKING && !tls_records_are_ready(&session->records)));
}

OUT_OF_LINE enum step handshake_step(struct proxy *proxy, struct client *client)
{
    struct tls_session *session = client_session(proxy, client);

    if (session->stage == TLS_OPEN) {
        client->state = CLIENT_AWAITING_HEAD;
        client->scan = (struct http_scan){0};
        return STEP_AGAIN;
    }
    if (proxy->is_draining)
        return client_close(proxy, client);
    if (is_abandoned(client, session)) {
        tls_count(session->engine, TLS_EVENT_HANDSHAKES_FAILED);
        return client_close(proxy, client);
    }
    tcp_schedule(&proxy->stack, &client->tcp);

    /* In TLS 1.3 a whole upload may follow the last flight. */
    if (client->state == CLIENT_AWAITING_SHAKE) {
        tcp_filter_park(&proxy->stack, &session->records.filter);
        return STEP_WAIT;
    }
    return tls_records_are_ready(&session->records) ? join_queue(proxy, client) : STEP_WAIT;
}

/* The clock is read between turns, so a flight is charged with all of its turn. */
static void charge_last_turn(struct proxy *proxy)
{
    struct handshakes *handshakes = proxy->handshakes;
    nanos began_at = handshakes->began_at;
    nanos cost = MIN(proxy->now - began_at, MOST_CHARGED);

    handshakes->next_at = MAX(handshakes->next_at, began_at - MIN(began_at, BURST_TIME)) +
                          cost * 100 / proxy->config->limits.handshake_percent;
    handshakes->began_at = NEVER;
    counter_add(&handshakes->busy_nanos, (int64_t)cost);
}

/* Half a handshake holds several times the memory of a whole one. */
static void evict_oldest_unfinished(struct proxy *proxy)
{
    struct tls_session *oldest = CONTAINER_OF(proxy->handshakes->engine.unfinished.next,
                                              struct tls_session, unfinished_link);

    client_abort(proxy, CONTAINER_OF(oldest->records.filter.tcp, struct client, tcp),
                 PROXY_EVENT_HANDSHAKES_EVICTED);
}

/* It is a failed proof like any other, though no request comes of it. */
static void count_bad_certificate(struct proxy *proxy, const struct client *client)
{
    struct reading reading = {
        .address = *origin_address(proxy, client),
        .has_address = true,
        .service = client_session(proxy, client)->service,
    };

    judge_count_denial(proxy->judge, &reading, proxy->now);
    if (proxy->meter)
        meter_count_denial(proxy->meter, &reading);
}

static void take_flight(struct proxy *proxy, struct client *client)
{
    struct tls_session *session = client_session(proxy, client);

    client->state = CLIENT_SHAKING;
    tcp_filter_unpark(&proxy->stack, &session->records.filter);
    tls_session_shake(session);
    if (session->lacks_certificate)
        count_bad_certificate(proxy, client);
    tcp_wake(&proxy->stack, &client->tcp);
    if (session->engine->unfinished_count > proxy->config->limits.handshakes)
        evict_oldest_unfinished(proxy);
}

OUT_OF_LINE void handshakes_tend(struct proxy *proxy)
{
    struct handshakes *handshakes = proxy->handshakes;

    if (handshakes->began_at != NEVER)
        charge_last_turn(proxy);
    if (!gate_has_waiters(&handshakes->queue) || proxy->now < handshakes->next_at)
        return;

    struct client *client = gate_next_seated(&handshakes->queue);

    gate_exit(&handshakes->queue);
    handshakes->began_at = proxy->now;
    take_flight(proxy, client);
    proxy_attend(proxy, proxy->now);
}
