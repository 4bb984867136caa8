/* The inline exchange: one worker's client connections, their requests, and its pooled connections
 * to the servers. */
#pragma once

#include "policy/audit.h"
#include "policy/meter.h"
#include "proxy/advice.h"
#include "proxy/census.h"
#include "proxy/fleet.h"
#include "proxy/gate.h"
#include "proxy/tally.h"
#include "proxy/tap.h"
#include "tcp/tcp.h"
#include "tls/hello.h"

/* What one connection costs. An idle one holds nothing else but a few words of other tables. */
#define PROXY_SLOT_BYTES (7 * CACHE_LINE)

enum proxy_event {
    PROXY_EVENT_OVER_LIMIT,
    PROXY_EVENT_FORBIDDEN,
    PROXY_EVENT_DELAYED,
    PROXY_EVENT_QUEUED,
    PROXY_EVENT_BAD_REQUESTS,
    PROXY_EVENT_UNKNOWN_HOSTS,
    PROXY_EVENT_HEADS_TOO_LARGE,
    PROXY_EVENT_CLIENT_TIMEOUTS,
    PROXY_EVENT_CLIENT_ABORTS,
    PROXY_EVENT_CLIENTS_EVICTED,
    PROXY_EVENT_HOARDERS_EVICTED,
    PROXY_EVENT_SEATS_RECLAIMED,
    PROXY_EVENT_PORTS_RECLAIMED,
    PROXY_EVENT_BROKEN_ANSWERS,
    PROXY_EVENT_POOL_UNREACHABLE,
    PROXY_EVENT_POOL_QUEUED,
    PROXY_EVENT_POOL_QUEUE_FULL,
    PROXY_EVENT_POOL_QUEUE_TIMEOUTS,
    PROXY_EVENT_SERVER_TIMEOUTS,
    PROXY_EVENT_CONNECT_FAILURES,
    PROXY_EVENT_RETRIES,
    PROXY_EVENT_CHECKS_PASSED,
    PROXY_EVENT_CHECKS_FAILED,
    PROXY_EVENT_TUNNELS,
    PROXY_EVENT_PROOFS_REFUSED,
    PROXY_EVENT_SESSIONS_REFUSED,
    PROXY_EVENT_WSDL_BOUND,
    PROXY_EVENT_WSDL_UNREADABLE,
    PROXY_EVENT_WSDL_FULL,
    PROXY_EVENT_UNESCORTED,
    PROXY_EVENT_OUT_OF_BUFFERS,
    PROXY_EVENT_BAD_HELLOS,
    PROXY_EVENT_UNKNOWN_SERVER_NAMES,
    PROXY_EVENT_HANDSHAKES_DELAYED,
    PROXY_EVENT_HANDSHAKES_REFUSED,
    PROXY_EVENT_HANDSHAKES_EVICTED,
    PROXY_EVENT_HANDSHAKE_TIMEOUTS,
    PROXY_EVENT_PASSTHROUGHS,
    PROXY_EVENT_COUNT,
};

/* One worker's way to the pool that serves one lane of one service. Without a quarantine pool that
 * is main, for a few requests at a time and after main's own. */
struct approach {
    const struct config_pool *pool;
    struct rota *rota;
    enum lane lane;
    const struct config_service *service;
    struct service_tally *tally; /* the service's */
    bool takes_credentials;      /* session tokens, or those of `auth` */
    bool is_gated;
    bool is_passthrough;
    bool introduces;  /* see introduction.c */
    bool adds_fields; /* for that, or for its lane */
    bool is_escorted; /* see escort.c */
    bool has_detour;  /* for that, its gate or passthrough, or to a group's own pool */
    bool is_direct;   /* a request needs nothing on the way but X-Forwarded-For */
    struct list crowded_link;
    struct gate gate;
    struct approach *heir; /* once its config has been replaced: see adopt.c */
};

struct proxy_setup {
    const struct config *config;
    struct net *net;
    struct judge *judge;
    struct decision_ring *decisions; /* or NULL */
    struct audit_trail *audit;       /* likewise */
    struct meter *meter;             /* likewise */
    struct fleet *fleet;
    struct gate_board *boards; /* the same on every worker, as is the key */
    struct hash_key key;
    unsigned worker;
    uint32_t connections; /* this worker's share of the limit */
    int node;
};

struct proxy {
    const struct config *config;
    struct judge *judge;
    struct decision_ring *decisions;
    struct audit_trail *audit;
    struct meter *meter;
    struct tap *tap; /* NULL unless a capture is under way */
    struct buffers *buffers;
    struct endpoint *origins;       /* by slot, from PROXY headers; NULL without trusted proxies */
    struct body_check *body_checks; /* by slot; NULL unless a service has `auth` */
    struct advice_memo *advice;     /* by config_profile.index */
    struct handshakes *handshakes;  /* NULL unless a service terminates TLS */
    struct approach *approaches;
    struct list crowded;       /* the approaches at which requests wait */
    struct wsdl_fetches *wsdl; /* NULL without sessions */
    nanos now;
    uint32_t connections;
    uint32_t address_cap; /* this worker's share, as that is */
    bool foresees_connections;
    bool foresees_clients;
    bool is_draining;

    /* See evict.c. */
    struct list held_up; /* servers that have a seat, and wait for their clients */
    struct census census;
    struct pace *paces; /* by slot */
    uint32_t eviction_hand;
    millis swept_at;
    millis patrolled_at;

    /* See rota.c. Both arrays go by the fleet's numbers. */
    struct fleet *fleet;
    uint64_t edition;
    uint64_t health_changes;
    nanos checks_due;
    struct upstream *upstreams;
    struct rota *rotas;
    uint32_t upstream_count;
    uint32_t rota_count;
    unsigned worker;

    /* Scratch, good until the next head is read. */
    char *gathered;
    char *held; /* of config_held_bytes() */
    char *additions;
    size_t additions_capacity;
    struct http_request request;
    struct http_answer answer;
    struct tls_hello hello;

    struct service_tally *tallies; /* the first is for requests that reached no service */
    struct counter verdicts[VERDICT_KINDS];
    struct counter events[PROXY_EVENT_COUNT];
    struct tcp_stack stack;
};

/* The tables for a proxy under some config. The last four are NULL unless it lacks and needs them.
 */
struct proxy_plan {
    struct proxy_setup setup;
    char *held;
    struct advice_memo *advice;
    struct approach *approaches;
    struct endpoint *origins;
    struct body_check *body_checks;
    struct wsdl_fetches *wsdl;
    struct handshakes *handshakes;
};

/* What the workers share of their gates, for memory_release(). NULL when memory is short. */
struct gate_board *proxy_reserve_boards(const struct config *config);

/* False when memory is short. */
bool proxy_init(struct proxy *proxy, const struct proxy_setup *setup);
void proxy_uninit(struct proxy *proxy);

/* For the control core, while the worker runs. False when memory is short. proxy_plan_uninit() is
 * safe after that, and on a plan that is zeroed. */
bool proxy_plan_init(struct proxy_plan *plan, struct proxy *proxy, const struct proxy_setup *setup);
void proxy_plan_uninit(struct proxy_plan *plan);

/* Between two turns, once the policy, the topology and the fleet follow the plan's config. Leaves
 * the old tables in the plan. Once every worker has done this, each resumes before its next turn.
 */
void proxy_adopt(struct proxy *proxy, struct proxy_plan *plan, nanos now);
void proxy_resume(struct proxy *proxy, nanos now);

/* Begins a turn: runs the timers, and lets go the requests whose wait is over. */
void proxy_advance(struct proxy *proxy, nanos now);

/* Ask before each burst. While it is true, show proxy_foresee() each frame PROXY_FORESIGHT_STEPS
 * before its turn. That changes nothing but the time that the turn takes. */
#define PROXY_FORESIGHT_STEPS 6
bool proxy_needs_foresight(struct proxy *proxy);
void proxy_foresee(struct proxy *proxy, unsigned port, struct rte_mbuf *frame);

/* Takes a frame, and acts on what it brings. The result is that of tcp_stack_input(). */
unsigned proxy_take_frame(struct proxy *proxy, unsigned port, struct rte_mbuf *frame);

/* Acts on whatever the stack has taken in. */
void proxy_attend(struct proxy *proxy, nanos now);

/* Fills the outboxes, and offers what was counted to the next merge. */
void proxy_flush(struct proxy *proxy);

/* Refuses new connections, and closes each one as soon as it has no request under way. */
void proxy_drain(struct proxy *proxy);
bool proxy_is_drained(const struct proxy *proxy);

/* `place` is among the service's pools: a lane, or that of a group's own. */
static inline struct approach *proxy_approach(const struct proxy *proxy,
                                              const struct config_service *service, size_t place)
{
    return &proxy->approaches[service->first_pool + place];
}

static inline void proxy_count_in(struct proxy *proxy, struct service_tally *tally,
                                  enum verdict_kind kind)
{
    counter_add(&proxy->verdicts[kind], 1);
    counter_add(&tally->verdicts[kind], 1);
}

static inline void proxy_count_verdict(struct proxy *proxy, const struct verdict *verdict)
{
    const struct config_service *service = verdict->reading.service;
    struct service_tally *tally =
        LIKELY(service) ? proxy_approach(proxy, service, LANE_MAIN)->tally : proxy->tallies;

    proxy_count_in(proxy, tally, verdict->kind);
}

const char *proxy_event_name(enum proxy_event event);
