/* One worker: everything that its core writes, and the loop that runs there. */
#pragma once

#include <rte_ring.h>

#include "dataplane/intake.h"
#include "dataplane/port.h"
#include "proxy/proxy.h"

#define WORKER_BURST INTAKE_BURST

/* Every ring between workers has one producer and one consumer, so none ever waits for another. */
#define HANDOFF_FRAMES 1024

enum worker_order {
    WORKER_RUN,
    WORKER_PAUSE, /* between two turns, until the next order */
    WORKER_ADOPT, /* its `plan`, and stay paused */
    WORKER_DRAIN,
    WORKER_RESET, /* whatever connections are left */
    WORKER_STOP,
};

/* A worker's way in and out of one port. */
struct worker_port {
    uint16_t id;
    uint16_t queue;
    struct rte_ring *to_owner; /* where frames go if another worker has the only queue; or NULL */
    struct rte_ring *from_others[CONFIG_MAX_WORKERS]; /* the other ends of those, in the owner */
};

struct worker {
    /* Written by the control core, or by this worker for it. */
    _Alignas(CACHE_LINE) _Atomic enum worker_order order;
    _Atomic enum worker_order order_fulfilled;
    struct proxy_plan *plan;
    struct tap_point tap_point;
    _Atomic bool has_turned;

    _Alignas(CACHE_LINE) unsigned index;
    unsigned core;
    int node;
    bool shares_core;
    size_t worker_count;
    size_t port_count;
    struct watcher *watcher; /* NULL unless there is a mirror */

    struct counter frames_in;
    struct counter frames_out;
    struct counter frames_handed_off;
    struct counter busy_nanos;

    struct rte_ring *inboxes[CONFIG_MAX_WORKERS]; /* received by another worker, for this one */
    struct rte_ring *handoffs[CONFIG_MAX_WORKERS];
    struct worker_port ports[CONFIG_MAX_LINKS];
    struct intake intake;
    struct net net;
    struct proxy proxy;
};

/* One pass over the ports, connections and timers. False if there was nothing to do. */
bool worker_turn(struct worker *worker, nanos now);

/* See proxy_adopt(). */
void worker_adopt(struct worker *worker, nanos now);

/* Takes turns on the real clock until it is told to stop. For rte_eal_remote_launch(). */
int worker_main(void *argument);
