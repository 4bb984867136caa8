/* A worker's part in mirror mode: it follows the connections that hash to it, and judges their
 * requests.
 *
 * One worker receives from every mirror port and decodes, since fragments and tunnels hide the flow
 * from a device's RSS. It passes each segment to the worker that both its directions hash to. */
#pragma once

#include <rte_ring.h>

#include "observe/docket.h"
#include "observe/observer.h"
#include "observe/slots.h"
#include "policy/decisions.h"
#include "proxy/proxy.h"

struct watcher {
    nanos now;
    struct docket *docket;
    struct decision_ring *decisions; /* the worker's own, or NULL */
    struct slots waiting;            /* what is to be logged of the requests in queues */
    struct proxy *proxy;             /* the worker's own, for its counts and its tap */
    struct counter *frames_in;
    struct observer *observer;
    struct rte_ring *inbox; /* NULL in the one that receives */

    /* Only in the one that receives. */
    struct decoder *decoder;
    struct hash_key key;
    uint16_t port_ids[CONFIG_MAX_LINKS];
    size_t port_count;
    struct rte_ring *handoffs[CONFIG_MAX_WORKERS]; /* NULL for itself */
    size_t worker_count;
    struct counter decoded[DECODE_RESULTS];
    struct counter *frames_handed_off;
    struct counter handoff_full;
};

/* False when memory is short. */
bool watcher_start_judging(struct watcher *watcher, const struct config *config,
                           struct judge *judge, int node);

/* Once its proxy has adopted another config. */
void watcher_follow(struct watcher *watcher, nanos now);

struct witness watcher_witness(struct watcher *watcher);

/* Returns the number of frames that it dealt with. */
unsigned watcher_turn(struct watcher *watcher, nanos now);
