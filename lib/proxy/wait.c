/* A request that has been judged, and cannot be forwarded yet. It may wait for its turn by `queue`,
 * then for a `delay`, then for a seat at its pool's gate. It stays where it is in its client's
 * stream, whose window closes behind it, and its head is read again when a wait is over. */
#include "proxy/heads.h"

static enum step begin(struct proxy *proxy, struct client *client, enum client_state state)
{
    if (proxy->audit && client->ticket)
        escort_begin(proxy, client, &client->ticket->verdict);
    client->state = (uint8_t)state;
    tcp_schedule(&proxy->stack, &client->tcp);
    return STEP_AGAIN;
}

static void read_head_again(struct proxy *proxy, struct client *client)
{
    client->state = CLIENT_AWAITING_HEAD;
    client->scan = (struct http_scan){0};
    if (client->is_passthrough)
        passthrough_read_again(proxy, client);
    else
        head_read_request(proxy, client);
}

static enum step take_seat(struct proxy *proxy, struct client *client, struct approach *approach)
{
    return approach->is_passthrough ? passthrough_start(proxy, client, approach)
                                    : exchange_start(proxy, client, approach);
}

/* For a client that is not the one being driven. */
static void carry_on(struct proxy *proxy, struct client *client, enum step step)
{
    if (step != STEP_GONE)
        tcp_wake(&proxy->stack, &client->tcp);
}

/* The judge keeps the time. */
OUT_OF_LINE enum step wait_for_turn(struct proxy *proxy, struct client *client)
{
    client->ticket->owner = client;
    proxy_count(proxy, PROXY_EVENT_QUEUED);
    tcp_clear_deadline(&client->tcp);
    return begin(proxy, client, CLIENT_AWAITING_TURN);
}

OUT_OF_LINE enum step wait_for_delay(struct proxy *proxy, struct client *client)
{
    proxy_count(proxy, PROXY_EVENT_DELAYED);
    client_set_deadline(proxy, client, client->ticket->verdict.delay);
    client->approach =
        (uint32_t)(client_approach_for(proxy, &client->ticket->verdict) - proxy->approaches);
    return begin(proxy, client, CLIENT_DELAYED);
}

static enum step refuse(struct proxy *proxy, struct client *client, enum proxy_event reason,
                        const char *detail)
{
    read_head_again(proxy, client);
    head_drop_request(proxy, client);
    return reply_busy(proxy, client, reason, detail);
}

static enum step refuse_as_full(struct proxy *proxy, struct client *client)
{
    return refuse(proxy, client, PROXY_EVENT_POOL_QUEUE_FULL, "The pool's queue is full.");
}

static uint64_t hash_client(const struct proxy *proxy, const struct verdict *verdict)
{
    const struct client_name *name = &verdict->reading.client;

    return hash_bytes(&proxy->stack.setup.key, name->bytes, name->length);
}

/* Returns the waiter that must make way, which may be this one; or NULL. */
static struct client *join_gate(struct proxy *proxy, struct client *client,
                                struct approach *approach, uint64_t client_hash)
{
    client->approach = (uint32_t)(approach - proxy->approaches);
    client->place = gate_join(&approach->gate, client_hash, client);
    if (!list_is_linked(&approach->crowded_link))
        list_append(&proxy->crowded, &approach->crowded_link);
    return gate_next_refused(&approach->gate);
}

/* For a waiter that has left its gate. It keeps its deadline. */
void wait_at_another_gate(struct proxy *proxy, struct client *client, struct approach *approach,
                          uint64_t client_hash)
{
    if (!approach->is_gated) {
        read_head_again(proxy, client);
        carry_on(proxy, client, take_seat(proxy, client, approach));
        return;
    }

    struct client *last = join_gate(proxy, client, approach, client_hash);

    if (last)
        carry_on(proxy, last, refuse_as_full(proxy, last));
}

OUT_OF_LINE enum step wait_for_seat(struct proxy *proxy, struct client *client,
                                    struct approach *approach, const struct verdict *verdict)
{
    if (!approach->is_gated || gate_enter(&approach->gate))
        return take_seat(proxy, client, approach);
    client_set_deadline(proxy, client, approach->pool->timeout);

    struct client *last = join_gate(proxy, client, approach, hash_client(proxy, verdict));

    if (last == client)
        return refuse_as_full(proxy, client);
    if (last)
        carry_on(proxy, last, refuse_as_full(proxy, last));
    proxy_count(proxy, PROXY_EVENT_POOL_QUEUED);
    return begin(proxy, client, CLIENT_AWAITING_SEAT);
}

/* A client that has given up sends the same FIN as one that only has no more to say, but it meets
 * data with a reset. So it is sent the one byte that every answer starts with. */
OUT_OF_LINE enum step wait_step(struct proxy *proxy, struct client *client)
{
    if (!client->tcp.peer_closed || client->is_probed)
        return STEP_WAIT;
    if (client->is_passthrough)
        return client_abort(proxy, client, PROXY_EVENT_CLIENT_ABORTS);
    client->is_probed = stream_write(proxy->buffers, &client->tcp.sending, PROXY_PROBE);
    tcp_schedule(&proxy->stack, &client->tcp);
    return STEP_WAIT;
}

void wait_leave_gate(struct proxy *proxy, struct client *client)
{
    gate_leave(&proxy->approaches[client->approach].gate, client->place);
}

enum step wait_time_out(struct proxy *proxy, struct client *client)
{
    if (client->state == CLIENT_DELAYED) {
        struct approach *approach = &proxy->approaches[client->approach];

        read_head_again(proxy, client);
        return client_take_approach(proxy, client, approach, &client->ticket->verdict);
    }
    wait_leave_gate(proxy, client);
    return refuse(proxy, client, PROXY_EVENT_POOL_QUEUE_TIMEOUTS,
                  "The pool had no room for the request in time.");
}

static void tend_gate(struct proxy *proxy, struct approach *approach)
{
    struct client *client;

    while ((client = gate_next_seated(&approach->gate))) {
        read_head_again(proxy, client);
        carry_on(proxy, client, take_seat(proxy, client, approach));
    }
    while ((client = gate_next_refused(&approach->gate)))
        carry_on(proxy, client, refuse_as_full(proxy, client));
    if (!gate_has_waiters(&approach->gate))
        list_remove(&approach->crowded_link);
}

OUT_OF_LINE void wait_tend(struct proxy *proxy)
{
    struct list *next;

    for (struct ticket *ticket; (ticket = judge_next_turn(proxy->judge, proxy->now));) {
        struct client *client = ticket->owner;

        read_head_again(proxy, client);
        carry_on(proxy, client, client_follow_verdict(proxy, client, &ticket->verdict));
    }
    for (struct list *link = proxy->crowded.next; link != &proxy->crowded; link = next) {
        next = link->next;
        tend_gate(proxy, CONTAINER_OF(link, struct approach, crowded_link));
    }
}
