/* What the files of the proxy share. */
#pragma once

#include "auth/assertion.h"
#include "auth/petition.h"
#include "http/body.h"
#include "proxy/handshakes.h"
#include "proxy/proxy.h"

#define PROXY_ANSWER_HEAD_BYTES (64U * 1024)

/* The start of an answer, sent ahead of it: see wait_step(). */
#define PROXY_PROBE TEXT("H")

enum client_state {
    CLIENT_NEW,
    CLIENT_AWAITING_ORIGIN, /* a PROXY header, which a trusted proxy may send */
    CLIENT_AWAITING_HELLO,
    CLIENT_SHAKING,        /* the client's next flight is awaited */
    CLIENT_AWAITING_SHAKE, /* that has come, and waits for the budget */
    CLIENT_AWAITING_HEAD,
    CLIENT_AWAITING_CONTENT, /* that its weight or its signature needs */
    CLIENT_AWAITING_TURN,
    CLIENT_DELAYED,
    CLIENT_AWAITING_SEAT,
    CLIENT_EXCHANGING,
    CLIENT_DISCARDING, /* the body of a request that we have answered ourselves */
    CLIENT_CONNECTING, /* to the server that it will be passed through to */
    CLIENT_TUNNELLING,
};

enum answer_stage {
    ANSWER_AWAITED,
    ANSWER_FLOWING,
    ANSWER_ENDED,
};

/* Requests are taken one at a time, so pipelined ones are judged and answered in order. The
 * deadline of a whole exchange is kept on the client's connection. */
struct client {
    struct tcp tcp;
    struct server *server;
    struct ticket *ticket; /* of the current request, if it has one: see client_settle() */
    const struct config_listener *listener;
    struct http_body body;
    union {
        struct http_scan scan;
        uint32_t hello_needed; /* while it is CLIENT_AWAITING_HELLO */
        struct {               /* while it is CLIENT_AWAITING_CONTENT */
            uint32_t head_length;
            struct http_content_progress content;
        };
        struct { /* while it is CLIENT_DELAYED, _AWAITING_SEAT or _AWAITING_SHAKE */
            uint32_t approach;
            uint32_t place;
        };
        unsigned proxy_protocol; /* while it is CLIENT_CONNECTING */
    };
    millis progressed_at; /* when its deadline was last set */
    uint8_t state;
    uint8_t servers_tried;
    bool head_is_timed;
    bool has_origin : 1; /* in proxy.origins */
    bool is_secure : 1;  /* its TLS ends here */
    bool is_passthrough : 1;
    bool tells_scheme : 1; /* as its listener does */
    bool is_in_census : 1;
    bool has_pace : 1; /* in proxy.paces */
    uint8_t : 0;

    /* About the current request. */
    bool is_http_1_0 : 1;
    bool is_head : 1;
    bool is_awaited : 1; /* see pace.c */
    bool has_length : 1;
    bool may_repeat : 1;
    bool wants_upgrade : 1;
    bool awaits_continue : 1;
    bool was_forwarded : 1;
    bool checks_body : 1;  /* see signed.c */
    bool fetches_wsdl : 1; /* see wsdl_fetch.h */
    bool closes;
    bool is_probed;
};

/* A connection to a server. Its own deadline times connecting, and idling in the pool. */
struct server {
    struct tcp tcp;
    struct client *client; /* NULL in the pool, and once it is abandoned */
    struct upstream *upstream;
    struct list link; /* in its upstream's `idle`, or in proxy.held_up */
    union {
        struct http_body body;
        struct { /* while it is ANSWER_AWAITED */
            nanos asked_at;
            struct answer_tally *tally;
        };
    };
    struct http_scan scan;
    uint16_t seat; /* the number of the approach at whose gate it holds one, plus one; or 0 */
    uint8_t stage;
    bool is_reused;
    bool is_reusable;
    bool ends_by_closing;
    bool is_dechunked;
    bool is_check : 1;   /* see health.c */
    bool is_lagging : 1; /* its client is, and its gate has been told */
};

/* A client's, when it was last noted. */
struct pace {
    millis noted_at;
    uint32_t position;
    uint32_t lag_ms;
};

_Static_assert(sizeof(struct client) <= PROXY_SLOT_BYTES, "a client fits its slot");
_Static_assert(sizeof(struct server) <= PROXY_SLOT_BYTES, "a server fits its slot");
_Static_assert(PROXY_SLOT_BYTES + 2 * sizeof(void *) <= 512, "an idle connection has a budget");

/* What a client's state machine does next. */
enum step {
    STEP_AGAIN,
    STEP_WAIT,
    STEP_GONE, /* the connection has been given up */
};

static inline void proxy_count(struct proxy *proxy, enum proxy_event event)
{
    counter_add(&proxy->events[event], 1);
}

static inline void proxy_set_deadline(struct proxy *proxy, struct tcp *tcp, nanos delay)
{
    /* The clock's grain must not make a timeout early. */
    tcp_set_deadline(&proxy->stack, tcp, (uint32_t)(delay / MILLISECOND) + 1);
}

static inline void client_set_deadline(struct proxy *proxy, struct client *client, nanos delay)
{
    client->progressed_at = proxy->stack.net->now;
    proxy_set_deadline(proxy, &client->tcp, delay);
}

static inline void server_count_answer(const struct proxy *proxy, const struct server *server,
                                       unsigned status)
{
    tally_answer(server->tally, status, proxy->now - server->asked_at);
}

static inline size_t client_slot(const struct proxy *proxy, const struct client *client)
{
    return (size_t)((const char *)client - proxy->stack.slots) / PROXY_SLOT_BYTES;
}

static inline bool client_is_waiting(const struct client *client)
{
    return client->state >= CLIENT_AWAITING_TURN && client->state <= CLIENT_AWAITING_SEAT;
}

static inline bool client_is_greeting(const struct client *client)
{
    return client->state >= CLIENT_AWAITING_HELLO && client->state <= CLIENT_AWAITING_SHAKE;
}

/* After any PROXY header. */
static inline enum client_state client_first_state(const struct client *client)
{
    return client->listener->is_tls ? CLIENT_AWAITING_HELLO : CLIENT_AWAITING_HEAD;
}

/* Only if it `is_secure`. */
static inline struct tls_session *client_session(const struct proxy *proxy,
                                                 const struct client *client)
{
    return tls_session_of(&proxy->stack, &client->tcp);
}

/* adopt.c. It has no service, and stands for a listener that a reload has taken from a connection.
 */
extern const struct config_listener proxy_withdrawn_listener;

/* approach.c. NULL when memory is short, which approaches_destroy() accepts. */
struct approach *approaches_create(struct proxy *proxy, const struct proxy_setup *setup);
void approaches_destroy(struct approach *approaches, const struct config *config);

/* plan.c. Leaves the old tables in the plan. */
void plan_install(struct proxy *proxy, struct proxy_plan *plan);

/* client.c */
void client_drive(struct proxy *proxy, struct client *client);
void client_note_request(struct client *client, const struct http_request *request);
void client_describe_arrival(const struct proxy *proxy, const struct client *client,
                             struct arrival *arrival);
enum step client_take_verdict(struct proxy *proxy, struct client *client,
                              const struct arrival *arrival, struct verdict *verdict);
enum step client_take_request(struct proxy *proxy, struct client *client);
enum step client_follow_verdict(struct proxy *proxy, struct client *client,
                                const struct verdict *verdict);
struct approach *client_approach_for(const struct proxy *proxy, const struct verdict *verdict);
enum step client_take_approach(struct proxy *proxy, struct client *client,
                               struct approach *approach, const struct verdict *verdict);
void client_settle(struct proxy *proxy, struct client *client);
enum step client_next_request(struct proxy *proxy, struct client *client);
enum step client_close(struct proxy *proxy, struct client *client);
enum step client_abort(struct proxy *proxy, struct client *client, enum proxy_event reason);
bool client_allow_for_progress(struct proxy *proxy, struct client *client, const struct tcp *reader,
                               nanos timeout);

/* content.c: for a verdict that is PENDING_BODY. Judging gives false if more has to be awaited. */
bool content_judge(struct proxy *proxy, struct client *client, struct arrival arrival,
                   struct verdict *verdict);
enum step content_await(struct proxy *proxy, struct client *client);
enum step content_step(struct proxy *proxy, struct client *client);

/* Ends the wait for a body that will not come. Its request is then answered, or dropped. */
void content_give_up(struct proxy *proxy, struct client *client);

/* escort.c. Begin while the head is the current one; again does no harm. If that fails, refuse. */
bool escort_begin(struct proxy *proxy, struct client *client, const struct verdict *verdict);
enum step escort_refuse(struct proxy *proxy, struct client *client);
void escort_end(struct proxy *proxy, struct client *client, const struct ticket *ticket);

/* For a request that is to be judged again, and so has not ended. */
void escort_call_off(struct proxy *proxy, struct ticket *ticket);

/* For a request that has been read, and ends without a verdict. */
void escort_begin_unjudged(struct proxy *proxy, struct client *client);

/* With an audit log, as a connection is given up: its request may not have a record yet. */
void escort_note_departure(struct proxy *proxy, struct client *client);

/* For a request that the gateway answers itself. */
void escort_note_reply(struct proxy *proxy, struct client *client, unsigned status,
                       const char *detail);

/* introduction.c. Withholds fields of the current head. `path` stays empty unless it changes. */
#define INTRODUCTION_MOST_BYTES (ASSERTION_MAX_BYTES + PETITION_MAX_EDIT_BYTES + 1024)
void introduction_write(struct proxy *proxy, const struct ticket *ticket, struct writer *fields,
                        struct writer *path);

/* evict.c */
uint32_t evict_address_cap(const struct config *config); /* on each worker */
enum drop evict_for_newcomer(void *context, const struct flow *flow);
bool evict_for_port(struct proxy *proxy, const struct upstream *upstream,
                    const struct client *rival, struct flow *freed);
void evict_for_seats(struct proxy *proxy);
void evict_set_lagging(struct proxy *proxy, struct server *server, bool is_lagging);
void evict_for_buffers(struct proxy *proxy);

/* pace.c */
uint32_t pace_lag_ms(const struct proxy *proxy, const struct client *client);
void pace_record(struct proxy *proxy, struct client *client, bool is_awaited);

/* Call whenever a request may have begun or ceased to wait for its client. */
static inline void pace_note(struct proxy *proxy, struct client *client, bool is_awaited)
{
    if (UNLIKELY(is_awaited || client->is_awaited))
        pace_record(proxy, client, is_awaited);
}

/* origin.c */
bool origin_may_be_told(const struct proxy *proxy, const struct client *client);
enum step origin_step(struct proxy *proxy, struct client *client);

static inline struct endpoint *origin_place(const struct proxy *proxy, const struct client *client)
{
    return &proxy->origins[client_slot(proxy, client)];
}

/* Whose connection it is: the far end's, unless that has named another. */
static inline const struct address *origin_address(const struct proxy *proxy,
                                                   const struct client *client)
{
    return UNLIKELY(client->has_origin) ? &origin_place(proxy, client)->address
                                        : &client->tcp.flow.remote;
}

static inline struct endpoint origin_endpoint(const struct proxy *proxy,
                                              const struct client *client)
{
    const struct flow *flow = &client->tcp.flow;

    return client->has_origin ? *origin_place(proxy, client)
                              : (struct endpoint){flow->remote, flow->remote_port};
}

/* secure.c. Reading fills proxy->hello, and consumes nothing. Refusing is for before any session.
 */
enum step secure_await_hello(struct proxy *proxy, struct client *client);
enum tls_result secure_read_hello(struct proxy *proxy, const struct client *client);
enum step secure_refuse(struct proxy *proxy, struct client *client, enum tls_alert alert);
void secure_vouch(const struct proxy *proxy, const struct client *client, struct arrival *arrival);

/* Of the request that has just been read. Empty without TLS. */
struct text secure_server_name(const struct proxy *proxy, const struct client *client);

/* handshakes.c. NULL when memory is short, which handshakes_destroy() accepts. */
bool handshakes_are_needed(const struct config *config);
struct handshakes *handshakes_create(struct tcp_stack *stack, uint32_t places, int node);
void handshakes_destroy(struct handshakes *handshakes);
void handshakes_tend(struct proxy *proxy);
enum step handshake_step(struct proxy *proxy, struct client *client);
void handshake_leave_queue(struct proxy *proxy, struct client *client);

/* passthrough.c */
enum step passthrough_judge(struct proxy *proxy, struct client *client);
void passthrough_read_again(struct proxy *proxy, const struct client *client);
enum step passthrough_refuse(struct proxy *proxy, struct client *client, unsigned status);
enum step passthrough_start(struct proxy *proxy, struct client *client, struct approach *approach);
enum step passthrough_step(struct proxy *proxy, struct client *client);

/* wait.c */
enum step wait_for_turn(struct proxy *proxy, struct client *client);
enum step wait_for_delay(struct proxy *proxy, struct client *client);
enum step wait_for_seat(struct proxy *proxy, struct client *client, struct approach *approach,
                        const struct verdict *verdict);
enum step wait_step(struct proxy *proxy, struct client *client);
enum step wait_time_out(struct proxy *proxy, struct client *client);
void wait_leave_gate(struct proxy *proxy, struct client *client);
void wait_at_another_gate(struct proxy *proxy, struct client *client, struct approach *approach,
                          uint64_t client_hash);
void wait_tend(struct proxy *proxy);

/* exchange.c. If the approach has a gate, the exchange takes over the caller's seat at it. */
enum step exchange_start(struct proxy *proxy, struct client *client, struct approach *approach);
bool exchange_take_server(struct proxy *proxy, struct client *client, struct approach *approach);
enum step exchange_fail_to_start(struct proxy *proxy, struct client *client,
                                 struct approach *approach);
bool exchange_could_not_connect(struct server *server);
enum step exchange_try_another_server(struct proxy *proxy, struct client *client);
enum step exchange_take_answer(struct proxy *proxy, struct client *client); /* just read */
enum step exchange_step(struct proxy *proxy, struct client *client);
enum step exchange_time_out(struct proxy *proxy, struct client *client);

/* answer.c: true if it got anywhere. Leaves STEP_WAIT in `step` unless the exchange has ended. */
bool answer_step(struct proxy *proxy, struct client *client, enum step *step);
enum step answer_take_head(struct proxy *proxy, struct client *client); /* that was just read */

/* session.c: edits the request that was just read. False if it cannot be taken on for now. */
bool session_prepare_request(struct proxy *proxy, struct client *client);

/* signed.c */
struct body_check *signed_reserve_checks(size_t slots, int node); /* for memory_release() */
void signed_expect_body(struct proxy *proxy, struct client *client);
void signed_trim_target(struct proxy *proxy, struct client *client, const struct config_auth *auth);
void signed_withhold_fields(struct http_head *head, const struct config_auth *auth);
enum step signed_refuse_body(struct proxy *proxy, struct client *client);

/* tunnel.c */
enum step tunnel_start(struct proxy *proxy, struct client *client);
enum step tunnel_step(struct proxy *proxy, struct client *client);

/* pool.c */
struct upstream *pool_pick(struct proxy *proxy, struct rota *rota); /* which must not be empty */
void pool_shun(struct proxy *proxy, struct upstream *upstream);     /* for a failed connect */
void pool_blame(struct proxy *proxy, struct upstream *upstream);    /* for a failed request */
struct server *pool_connect(struct proxy *proxy, struct upstream *upstream);
struct server *pool_take(struct proxy *proxy, struct upstream *upstream, struct client *client,
                         bool may_reuse);
void pool_give_up_seat(struct proxy *proxy, struct server *server);
void pool_abandon(struct proxy *proxy, struct server *server);
void pool_give_back(struct proxy *proxy, struct server *server);
void pool_close(struct proxy *proxy, struct server *server);
void pool_abort(struct proxy *proxy, struct server *server);
void pool_close_idle(struct proxy *proxy, struct upstream *upstream);
void pool_tend_idle(struct proxy *proxy, struct server *server);

/* Other errors are the application's, and any server would give them. */
static inline void pool_note_status(struct proxy *proxy, struct upstream *upstream, unsigned status)
{
    if (UNLIKELY(status >= 502 && status <= 504))
        pool_blame(proxy, upstream);
    else
        upstream->failures = 0;
}

/* rota.c */
bool rotas_init(struct proxy *proxy, const struct proxy_setup *setup);
void rotas_uninit(struct proxy *proxy);
void rotas_catch_up(struct proxy *proxy);

/* Relaxed: rotas_catch_up() reads them again. */
static inline bool rotas_are_behind(const struct proxy *proxy)
{
    const struct fleet *fleet = proxy->fleet;

    return atomic_load_explicit(&fleet->edition, memory_order_relaxed) != proxy->edition ||
           atomic_load_explicit(&fleet->health_changes, memory_order_relaxed) !=
               proxy->health_changes;
}

/* health.c */
void health_plan(struct proxy *proxy, struct upstream *upstream, bool is_checked);
void health_start_checks(struct proxy *proxy);
void health_step(struct proxy *proxy, struct server *server);

/* Only its health may be touched. */
static inline struct fleet_server *health_server_of(const struct proxy *proxy,
                                                    const struct upstream *upstream)
{
    return &proxy->fleet->servers[upstream - proxy->upstreams];
}

/* reply.c: answers of our own. Each ends the exchange, and drops its server if it has one. */
enum step reply_fault(struct proxy *proxy, struct client *client, unsigned status,
                      const char *detail);
enum step reply_busy(struct proxy *proxy, struct client *client, enum proxy_event reason,
                     const char *detail);
enum step reply_rejection(struct proxy *proxy, struct client *client,
                          const struct verdict *verdict);
