/* Boxes with real policies and clocks of their own, joined by a stand-in for NATS that a test can
 * cut, stall and restart. tests/system/test_cluster.py has the real server. */
#pragma once

#include "cluster/box.h"
#include "cluster/mailbag.h"
#include "court.h"
#include "harness.h"

#define WORLD_BOXES 4
#define WORLD_TICK  (10 * MILLISECOND)

/* A box's config, whose window is 16 s and whose stays last 4 s. */
#define BOX_CONFIG(cluster, rules)                                                                 \
    COURT_CONFIG(rules)                                                                            \
    "quarantine: {min_stay: 4s}\nlimits: {clients: 2048}\n"                                        \
    "cluster: {nats: \"nats://192.0.2.9\", lease: 30s, " cluster "}\n"

struct member {
    struct world *world;
    struct court court;
    struct box *box; /* NULL while it is down */
    nanos skew;      /* of its wall clock, modulo 2^64 */
    struct mailbag inbox;
    bool is_connected;
    bool is_stalled; /* its inbox waits */
};

struct world {
    nanos wall;
    uint64_t runs;
    struct member members[WORLD_BOXES];
    struct mailbag bucket;
    struct parcel *last_message;
    unsigned lost_in_100; /* of messages, as are the next */
    unsigned repeated_in_100;
    unsigned seed;
};

void world_open(struct world *world);
void world_close(struct world *world);
void world_wait(struct world *world, nanos duration);

/* Cuts everybody off and back on, with an empty bucket. */
void world_restart_nats(struct world *world);

/* Starts a box, which is not connected yet. Its steady clock starts at `uptime`. */
struct member *world_boot(struct world *world, size_t number, const char *yaml, nanos uptime);

/* The same with a clock that is in step with no other, and connects it. */
struct member *world_join(struct world *world, size_t number, const char *yaml);

void member_connect(struct member *member);
void member_cut_off(struct member *member);
void member_reload(struct member *member, const char *yaml);
void member_kill(struct member *member);
struct instant member_now(const struct member *member);

/* As court_verdicts(), for a tenant. */
struct text member_verdicts(struct member *member, const char *tenant, size_t count);

/* The rest are of the client x-tenant=TENANT. */
uint64_t member_count(struct member *member, const char *tenant, size_t column);
const struct listing *member_listing(struct member *member, enum sanction sanction,
                                     const char *tenant);
void member_list(struct member *member, enum sanction sanction, const char *tenant, nanos duration);
void member_release(struct member *member, enum sanction sanction, const char *tenant);
