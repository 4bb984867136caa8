/* A whole gateway, its clients, its servers and a faulty network between them, on one thread and a
 * virtual clock. The seed decides everything, so a failure repeats. */
#pragma once

#include "base/random.h"
#include "bench/rig.h"
#include "dataplane/describe.h"
#include "http/body.h"

#define NETWORK_SLOTS 256 /* a millisecond each; no frame takes longer */

/* Chances are in percent. */
struct faults {
    unsigned delay_ms;
    unsigned lost;
    unsigned reordered;
    unsigned duplicated;
    unsigned corrupted;
    unsigned most_frames_per_ms; /* that the gateway can send to its clients; 0 is any number */
};

struct habits {
    unsigned connections;
    unsigned requests; /* on each */
    unsigned most_body_bytes;
    unsigned most_padding_bytes; /* in heads */
    unsigned pipeline;           /* how many requests may be unanswered; 0 is 1 */
    unsigned pause_ms;           /* readers on both sides stall this long, now and then */
    unsigned think_ms;           /* between requests */
    unsigned reset_percent;      /* of clients that give up half way */
    bool only_get;
    bool one_address;
    bool wraps_sequence;
    bool servers_hang_up; /* just as a connection is reused */
    bool stays_open;
};

/* As in a scenario. */
struct variant {
    const char *main;
    const char *policy;
};

struct reloads {
    const struct variant *variants; /* each reload picks one */
    size_t count;
    unsigned percent; /* the chance in each millisecond */
    unsigned most;
};

struct scenario {
    uint64_t seed;
    size_t workers; /* 0 is 1 */
    bool has_one_queue;
    nanos start;
    const char *limits;  /* more keys, each followed by a comma */
    const char *main;    /* likewise, for that pool */
    bool has_own_limits; /* and timeouts: what those two leave out has the product's default */
    const char *policy;  /* NULL: one that only measures */
    struct faults faults;
    struct habits habits;
    struct reloads reloads;
};

struct sim_outcome {
    unsigned finished; /* connections */
    unsigned reset;
    unsigned answers[LANE_COUNT];
    unsigned failures;
    unsigned wraps;
    unsigned reloads;
    unsigned reloads_mid_request;
    uint64_t most_held;   /* by any one worker */
    uint64_t most_active; /* requests at the servers, over all workers */
};

struct siege;
struct transit;

struct sim {
    struct scenario scenario;
    struct random random;
    struct config *config;
    struct rig *rig;
    nanos now;
    uint32_t next_id;
    uint32_t first_address;    /* of the clients of sim_run() */
    const struct siege *siege; /* or NULL */
    unsigned next_name;
    bool is_control_stalled;
    unsigned frames_this_ms;
    struct sim_outcome outcome;
    struct transit *network[NETWORK_SLOTS];
    size_t in_transit;
    struct legacy *legacies[64];
    size_t legacy_count;
};

/* The far side's end of one connection: bytes to send, and a message being read. */
struct party {
    struct tcp tcp;

    char *output;
    size_t output_length;
    size_t output_capacity;
    size_t output_sent;

    char *head;
    struct http_scan scan;
    bool is_in_body;
    struct http_body body;
    uint32_t body_id;
    size_t body_read;
    nanos paused_until;
    unsigned answered;

    /* A client's. */
    uint32_t first_id;
    unsigned asked;
    nanos next_ask;
    bool is_done;
    bool will_reset;
    bool is_pest;
    enum lane lane;

    /* A server's. */
    bool is_closing;
    uint32_t antic; /* or 0 */
};

/* What a request asks for, all of which follows from its id and the habits. */
struct errand {
    const char *method;
    enum http_framing request_framing;
    size_t request_bytes;
    enum http_framing answer_framing;
    size_t answer_bytes;
    size_t padding;
    bool gets_hint;
};

static inline const struct worker *first_worker(const struct sim *sim)
{
    return sim->rig->gateway->workers[0];
}

static inline uint64_t tcp_events(const struct sim *sim, enum tcp_event event)
{
    return dataplane_total(sim->rig->gateway, &first_worker(sim)->proxy.stack.events[event]);
}

static inline uint64_t proxy_events(const struct sim *sim, enum proxy_event event)
{
    return dataplane_total(sim->rig->gateway, &first_worker(sim)->proxy.events[event]);
}

static inline uint64_t drops(const struct sim *sim, enum drop drop)
{
    return dataplane_total(sim->rig->gateway, &first_worker(sim)->net.drops[drop]);
}

/* sim.c */
struct config *sim_make_config(const struct scenario *scenario);
struct sim *sim_start(const struct scenario *scenario);
void sim_run(struct sim *sim); /* opens the clients' connections, and waits until they are done */
void sim_wait(struct sim *sim, nanos time); /* and then until the network is quiet */
void sim_pass(struct sim *sim, nanos time);
uint64_t sim_seeds(void);      /* SIM_SEEDS may ask for more */
void sim_end(struct sim *sim); /* checks that every slot, seat, ticket and mbuf has come back */
void sim_attend_far_side(struct sim *sim);
bool sim_chance(struct sim *sim, unsigned percent);
PRINTF_LIKE(2, 3) void sim_fail(struct sim *sim, const char *format, ...);

/* reload.c */
void reload_perhaps(struct sim *sim);
void reload_free_spent(struct sim *sim);

/* network.c */
void network_collect(struct sim *sim);
void network_deliver(struct sim *sim);

/* message.c */
struct errand errand_of(const struct sim *sim, uint32_t id);
PRINTF_LIKE(2, 3) void party_print(struct party *party, const char *format, ...);
void party_end_head(struct sim *sim, struct party *party, size_t padding, enum http_framing framing,
                    size_t bytes);
void party_add_body(struct sim *sim, struct party *party, uint32_t id, enum http_framing framing,
                    size_t bytes);
bool party_send(struct sim *sim, struct party *party); /* true once all is with TCP */
bool party_is_paused(struct sim *sim, struct party *party);
struct text party_take_head(struct sim *sim, struct party *party); /* empty until it is whole */
void party_start_body(struct party *party, const struct http_head *head, uint32_t id);
bool party_take_body(struct sim *sim, struct party *party); /* verifies it; true at its end */
void party_leave(struct sim *sim, struct party *party, bool resets);
uint32_t field_number(const struct http_head *head, const char *name);

/* clients.c and servers.c */
void client_open(struct sim *sim, uint32_t number);
void client_attend(struct sim *sim, struct party *party);
void server_attend(struct sim *sim, struct party *party);
