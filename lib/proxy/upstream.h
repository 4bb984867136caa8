/* One worker's view of the pools and their servers. It points into no config: see fleet.h. */
#pragma once

#include "base/counter.h"
#include "base/list.h"
#include "net/topology.h"

struct pool_settings {
    nanos timeout;
    nanos connect_timeout;
    struct config_health health; /* `every` is 0 without checks */
};

/* The servers of a pool that take requests. */
struct rota {
    struct upstream *next_turn; /* where the search for the least busy starts; NULL if none does */
    uint32_t count;
    struct pool_settings settings;
};

struct upstream {
    struct rota *rota;
    struct upstream *next; /* round its rota; NULL while it is not on it */
    struct list idle;      /* pooled connections, most recently used last */
    struct counter shunned_until;
    struct counter active;
    struct counter requests;
    uint32_t failures; /* requests in a row */
    bool is_on_duty;
    bool is_checked; /* by this worker */
    bool is_being_checked;
    uint8_t dissent; /* checks in a row that went against its health */

    struct counter connections;
    struct counter connect_failures;
    struct counter ejections;
    nanos check_at;
    struct endpoint endpoint;
    struct address source;
    struct path path;
    uint32_t serial;
};
