#include "base/memory.h"
#include "proxy/internal.h"

/* Beyond what a request's own lines can give: our fixed fields and two addresses. It is also enough
 * for all that an answer gains. */
#define ADDITIONS_SLACK (256 + HTTP_TRACE_MOST_BYTES + ADVICE_MOST_BYTES)

/* Slots beyond one for each client and its server, for pooled and closing connections. */
#define SPARE_SLOTS 1024

static const char *const event_names[PROXY_EVENT_COUNT] = {
    [PROXY_EVENT_OVER_LIMIT] = "over_limit",
    [PROXY_EVENT_FORBIDDEN] = "forbidden",
    [PROXY_EVENT_DELAYED] = "delayed",
    [PROXY_EVENT_QUEUED] = "queued",
    [PROXY_EVENT_BAD_REQUESTS] = "bad_requests",
    [PROXY_EVENT_UNKNOWN_HOSTS] = "unknown_hosts",
    [PROXY_EVENT_HEADS_TOO_LARGE] = "heads_too_large",
    [PROXY_EVENT_CLIENT_TIMEOUTS] = "client_timeouts",
    [PROXY_EVENT_CLIENT_ABORTS] = "client_aborts",
    [PROXY_EVENT_CLIENTS_EVICTED] = "clients_evicted",
    [PROXY_EVENT_HOARDERS_EVICTED] = "hoarders_evicted",
    [PROXY_EVENT_SEATS_RECLAIMED] = "seats_reclaimed",
    [PROXY_EVENT_PORTS_RECLAIMED] = "ports_reclaimed",
    [PROXY_EVENT_BROKEN_ANSWERS] = "broken_answers",
    [PROXY_EVENT_POOL_UNREACHABLE] = "pool_unreachable",
    [PROXY_EVENT_POOL_QUEUED] = "pool_queued",
    [PROXY_EVENT_POOL_QUEUE_FULL] = "pool_queue_full",
    [PROXY_EVENT_POOL_QUEUE_TIMEOUTS] = "pool_queue_timeouts",
    [PROXY_EVENT_SERVER_TIMEOUTS] = "server_timeouts",
    [PROXY_EVENT_CONNECT_FAILURES] = "connect_failures",
    [PROXY_EVENT_RETRIES] = "retries",
    [PROXY_EVENT_CHECKS_PASSED] = "health_checks_passed",
    [PROXY_EVENT_CHECKS_FAILED] = "health_checks_failed",
    [PROXY_EVENT_TUNNELS] = "tunnels",
    [PROXY_EVENT_PROOFS_REFUSED] = "proofs_refused",
    [PROXY_EVENT_SESSIONS_REFUSED] = "sessions_refused",
    [PROXY_EVENT_WSDL_BOUND] = "wsdl_bound",
    [PROXY_EVENT_WSDL_UNREADABLE] = "wsdl_unreadable",
    [PROXY_EVENT_WSDL_FULL] = "wsdl_full",
    [PROXY_EVENT_UNESCORTED] = "unrecordable",
    [PROXY_EVENT_OUT_OF_BUFFERS] = "out_of_buffers",
    [PROXY_EVENT_BAD_HELLOS] = "tls_bad_hellos",
    [PROXY_EVENT_UNKNOWN_SERVER_NAMES] = "tls_unknown_names",
    [PROXY_EVENT_HANDSHAKES_DELAYED] = "tls_handshakes_delayed",
    [PROXY_EVENT_HANDSHAKES_REFUSED] = "tls_handshakes_refused",
    [PROXY_EVENT_HANDSHAKES_EVICTED] = "tls_handshakes_evicted",
    [PROXY_EVENT_HANDSHAKE_TIMEOUTS] = "tls_handshake_timeouts",
    [PROXY_EVENT_PASSTHROUGHS] = "tls_passthroughs",
};

const char *proxy_event_name(enum proxy_event event)
{
    return event_names[event];
}

static void release_scratch(struct proxy *proxy)
{
    tallies_free(proxy->tallies);
    memory_release(proxy->wsdl);
    handshakes_destroy(proxy->handshakes);
    memory_release(proxy->origins);
    memory_release(proxy->body_checks);
    memory_release(proxy->held);
    approaches_destroy(proxy->approaches, proxy->config);
    memory_release(proxy->advice);
    rotas_uninit(proxy);
    census_uninit(&proxy->census);
    memory_release(proxy->paces);
    memory_release(proxy->additions);
    memory_release(proxy->gathered);
}

static bool take_first_plan(struct proxy *proxy, const struct proxy_setup *setup)
{
    struct proxy_plan plan;
    bool is_whole = proxy_plan_init(&plan, proxy, setup);

    if (is_whole)
        plan_install(proxy, &plan);
    proxy_plan_uninit(&plan);
    return is_whole;
}

bool proxy_init(struct proxy *proxy, const struct proxy_setup *setup)
{
    const struct config *config = setup->config;
    struct tcp_stack_setup stack = {
        .net = setup->net,
        .key = setup->key,
        .slot_bytes = PROXY_SLOT_BYTES,
        .usual_slots = setup->connections + SPARE_SLOTS,
        .most_slots = 2 * setup->connections + SPARE_SLOTS,
        .node = setup->node,
        .admit = evict_for_newcomer,
        .context = proxy,
    };

    memset(proxy, 0, sizeof *proxy);
    proxy->buffers = &setup->net->buffers;
    proxy->connections = setup->connections;
    proxy->gathered = memory_reserve(MAX(config->limits.head_bytes, PROXY_ANSWER_HEAD_BYTES),
                                     setup->node, MEMORY_RESIDENT);
    proxy->additions_capacity =
        config->limits.head_bytes + ADDITIONS_SLACK + INTRODUCTION_MOST_BYTES;
    proxy->additions = memory_reserve(proxy->additions_capacity, setup->node, MEMORY_RESIDENT);
    proxy->paces =
        memory_reserve(stack.most_slots * sizeof *proxy->paces, setup->node, MEMORY_RESIDENT);
    list_init(&proxy->held_up);
    if (!tally_of(&proxy->tallies, "") || !proxy->gathered || !proxy->additions || !proxy->paces ||
        !census_init(&proxy->census, setup->connections, &setup->key, setup->node) ||
        !rotas_init(proxy, setup) || !tcp_stack_init(&proxy->stack, &stack)) {
        release_scratch(proxy);
        return false;
    }
    if (take_first_plan(proxy, setup))
        return true;
    proxy_uninit(proxy);
    return false;
}

void proxy_uninit(struct proxy *proxy)
{
    tcp_stack_uninit(&proxy->stack);
    release_scratch(proxy);
}

static void attend(struct proxy *proxy, struct tcp *tcp)
{
    struct server *server = CONTAINER_OF(tcp, struct server, tcp);
    struct client *client =
        tcp->is_accepted ? CONTAINER_OF(tcp, struct client, tcp) : server->client;

    if (LIKELY(client))
        client_drive(proxy, client);
    else
        pool_tend_idle(proxy, server);
}

OUT_OF_LINE FLATTENED void proxy_attend(struct proxy *proxy, nanos now)
{
    struct tcp *tcp;

    proxy->now = now;
    while ((tcp = tcp_next_ready(&proxy->stack)))
        attend(proxy, tcp);
}

void proxy_advance(struct proxy *proxy, nanos now)
{
    tcp_stack_advance(&proxy->stack, (millis)(now / MILLISECOND));
    proxy->now = now;
    if (UNLIKELY(rotas_are_behind(proxy)))
        rotas_catch_up(proxy);
    if (UNLIKELY(proxy->checks_due <= now))
        health_start_checks(proxy);
    if (UNLIKELY(!list_is_empty(&proxy->held_up)))
        evict_for_seats(proxy);
    proxy_attend(proxy, now);
    if (UNLIKELY(!list_is_empty(&proxy->crowded) || judge_next_turn_at(proxy->judge) <= now)) {
        wait_tend(proxy);
        proxy_attend(proxy, now);
    }
    if (UNLIKELY(proxy->handshakes))
        handshakes_tend(proxy);
}

void proxy_flush(struct proxy *proxy)
{
    if (UNLIKELY(buffers_are_low(proxy->buffers)))
        evict_for_buffers(proxy);
    tcp_stack_flush(&proxy->stack);
    if (UNLIKELY(proxy->audit))
        audit_trail_catch_up(proxy->audit);
    judge_publish(proxy->judge);
}

void proxy_drain(struct proxy *proxy)
{
    proxy->is_draining = true;
    proxy->stack.is_listening = false;
    for (uint32_t i = 0; i < proxy->stack.slots_touched; i++) {
        struct tcp *tcp = tcp_stack_slot(&proxy->stack, i);

        if (tcp)
            tcp_wake(&proxy->stack, tcp);
    }
}

bool proxy_is_drained(const struct proxy *proxy)
{
    return proxy->is_draining && !counter_read(&proxy->stack.accepted_owned) &&
           !tcp_stack_is_delivering(&proxy->stack) &&
           !(proxy->audit && audit_trail_figures(proxy->audit).unfinished);
}
