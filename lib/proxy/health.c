/* Active checks. Each server is checked by one worker, on a connection of its own that takes the
 * same way as requests do, and all workers go by what that one finds. */
#include "proxy/internal.h"

#define MOST_HEAD_BYTES (16U * 1024)
#define CHECK_GRAIN     (10 * MILLISECOND) /* checks that fall due within this start together */
#define STAGGER         (3 * MILLISECOND)  /* between the first checks of two servers */

_Static_assert(MOST_HEAD_BYTES <= PROXY_ANSWER_HEAD_BYTES, "a head fits proxy.gathered");

/* Release: a worker that sees the count rise sees the health. */
static void set_health(struct proxy *proxy, struct upstream *upstream, enum health health)
{
    struct fleet_server *server = health_server_of(proxy, upstream);

    upstream->dissent = 0;
    if (fleet_health(server) == health)
        return;
    atomic_store_explicit(&server->health, health, memory_order_relaxed);
    atomic_fetch_add_explicit(&proxy->fleet->health_changes, 1, memory_order_release);
}

void health_plan(struct proxy *proxy, struct upstream *upstream, bool is_checked)
{
    nanos every = upstream->rota->settings.health.every;
    nanos offset = (nanos)(upstream - proxy->upstreams) * STAGGER;

    if (!is_checked)
        set_health(proxy, upstream, HEALTH_UNKNOWN);
    else if (!upstream->is_checked || upstream->check_at > proxy->now + every)
        upstream->check_at = proxy->now + offset % every;
    upstream->is_checked = is_checked;
    if (is_checked)
        proxy->checks_due = MIN(proxy->checks_due, upstream->check_at);
}

static bool write_request(struct proxy *proxy, struct server *server)
{
    const struct upstream *upstream = server->upstream;
    const struct config_health *health = &upstream->rota->settings.health;
    struct writer request = {.bytes = proxy->gathered, .capacity = MOST_HEAD_BYTES};

    writer_add(&request, TEXT("GET "));
    writer_add(&request, text_of(health->path));
    writer_add(&request, TEXT(" HTTP/1.1\r\nHost: "));
    if (*health->host)
        writer_add(&request, text_of(health->host));
    else
        endpoint_write(&request, &upstream->endpoint);
    writer_add(&request, TEXT("\r\nUser-Agent: spillway-health\r\nConnection: close\r\n\r\n"));
    return stream_write(proxy->buffers, &server->tcp.sending, writer_text(&request));
}

/* A gateway that is short of room has learned nothing about the server. */
static void start_check(struct proxy *proxy, struct upstream *upstream)
{
    const struct config_health *health = &upstream->rota->settings.health;
    struct server *server = pool_connect(proxy, upstream);

    upstream->check_at = proxy->now + health->every;
    if (!server)
        return;
    if (*health->path && !write_request(proxy, server)) {
        pool_abort(proxy, server);
        return;
    }
    server->is_check = true;
    server->stage = *health->path ? ANSWER_AWAITED : ANSWER_ENDED;
    upstream->is_being_checked = true;
    tcp_set_gathering(&server->tcp, true);
    proxy_set_deadline(proxy, &server->tcp, health->timeout);
    tcp_schedule(&proxy->stack, &server->tcp);
}

RARE void health_start_checks(struct proxy *proxy)
{
    nanos next = NEVER;

    for (uint32_t i = 0; i < proxy->upstream_count && !proxy->is_draining; i++) {
        struct upstream *upstream = &proxy->upstreams[i];

        if (!upstream->is_checked)
            continue;
        if (upstream->check_at <= proxy->now && !upstream->is_being_checked)
            start_check(proxy, upstream);
        next = MIN(next, upstream->check_at);
    }
    proxy->checks_due = MAX(next, proxy->now + CHECK_GRAIN);
}

/* The final status, CHECK_BROKEN, or 0 while more may come. */
static unsigned read_status(struct proxy *proxy, const struct tcp *tcp)
{
    struct text bytes = {proxy->gathered, MIN(tcp->received.length, MOST_HEAD_BYTES)};
    bool may_grow = !tcp->peer_closed && bytes.length < MOST_HEAD_BYTES;

    if (bytes.length)
        chunks_copy(tcp->received.first, 0, bytes.length, proxy->gathered);
    while (bytes.length) {
        enum http_result result = http_answer_parse(bytes, false, &proxy->answer);

        if (result == HTTP_INCOMPLETE)
            break;
        if (result != HTTP_DONE)
            return CHECK_BROKEN;
        if (proxy->answer.status >= 200)
            return proxy->answer.status;
        bytes = text_skip(bytes, proxy->answer.head.bytes.length);
    }
    return may_grow ? 0 : CHECK_BROKEN;
}

/* 0 while it goes on. */
static unsigned outcome_of(struct proxy *proxy, struct server *server)
{
    struct tcp *tcp = &server->tcp;
    unsigned outcome = tcp->failed ? CHECK_REFUSED : 0;

    if (tcp->was_established)
        outcome = server->stage == ANSWER_ENDED ? CHECK_CONNECTED : read_status(proxy, tcp);
    return !outcome && tcp_take_deadline(tcp) ? CHECK_TIMED_OUT : outcome;
}

/* The first check decides alone. After that it takes several in a row to change anything. */
static void weigh(struct proxy *proxy, struct upstream *upstream, unsigned outcome)
{
    const struct config_health *plan = &upstream->rota->settings.health;
    struct fleet_server *server = health_server_of(proxy, upstream);
    bool has_passed = outcome == CHECK_CONNECTED || (outcome >= 200 && outcome < 400);
    enum health found = has_passed ? HEALTH_UP : HEALTH_DOWN;
    enum health known = fleet_health(server);

    atomic_store_explicit(&server->last_check, outcome, memory_order_relaxed);
    proxy_count(proxy, has_passed ? PROXY_EVENT_CHECKS_PASSED : PROXY_EVENT_CHECKS_FAILED);
    if (known == HEALTH_UNKNOWN || known == found ||
        ++upstream->dissent >= (has_passed ? plan->passes : plan->fails))
        set_health(proxy, upstream, found);
}

RARE void health_step(struct proxy *proxy, struct server *server)
{
    struct upstream *upstream = server->upstream;
    unsigned outcome = outcome_of(proxy, server);

    if (!outcome && !proxy->is_draining) {
        tcp_schedule(&proxy->stack, &server->tcp);
        return;
    }
    upstream->is_being_checked = false;
    if (outcome && upstream->is_checked)
        weigh(proxy, upstream, outcome);
    if (outcome == CHECK_CONNECTED || outcome >= 200)
        pool_close(proxy, server);
    else
        pool_abort(proxy, server);
}
