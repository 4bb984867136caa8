/* Copies one client's frames out of a worker, for a live capture. The worker fills a ring and never
 * waits: a frame that does not fit is counted as lost.
 *
 * A name, or an address that a trusted proxy vouches for, is known only once a request has been
 * judged, and its frames are gone by then. So a tap that looks for one keeps the worker's latest
 * frames. On such a verdict it gives up those of that connection, and follows it from there on. */
#pragma once

#include "net/net.h"
#include "policy/verdict.h"

#define TAP_RING_FRAMES   2048
#define TAP_RECENT_FRAMES 1024
#define TAP_CONNECTIONS   4096 /* one that is crowded out is found again by its next request */
#define TAP_FRAME_BYTES   2032 /* only a mirror sees longer ones, which are cut */

/* All zeroes takes every frame. */
struct tap_filter {
    struct client_name name; /* unless it is empty */
    struct prefix range;
    bool has_range;
    bool follows_verdicts; /* a name needs this */
};

struct tap_frame {
    nanos time;
    uint32_t length;
    uint32_t kept;
    uint8_t bytes[TAP_FRAME_BYTES];
};

enum tap_way {
    TAP_RECEIVED,
    TAP_HANDED_OVER, /* by the worker that received it */
    TAP_SENT,
    TAP_MIRRORED,
};

struct tap;

/* Where a worker finds its tap. The reader fills it, and only the worker empties it. */
struct tap_point {
    struct tap *_Atomic offered;
};

/* For the reader. Creating gives NULL when memory is short, and destroying accepts that. */
struct tap *tap_create(const struct tap_filter *filter);
void tap_destroy(struct tap *tap);
void tap_offer(struct tap_point *point, struct tap *tap);

/* The oldest frame, or NULL. It stays until tap_consume(). */
const struct tap_frame *tap_peek(struct tap *tap);
void tap_consume(struct tap *tap);
uint64_t tap_lost(const struct tap *tap);

/* Once it is closed, which takes the worker a turn, it gains no frame and may be destroyed. */
void tap_ask_to_close(struct tap *tap);
bool tap_is_closed(const struct tap *tap);

/* For the worker. It begins a turn with this if the point is filled, and uses the tap that it
 * returns, if any, until the next. */
struct tap *tap_attend(struct tap_point *point, const struct net *net);

static inline bool tap_is_offered(const struct tap_point *point)
{
    return atomic_load_explicit(&point->offered, memory_order_relaxed) != NULL;
}

void tap_see(struct tap *tap, enum tap_way way, struct rte_mbuf *const *frames, unsigned count,
             nanos now);
void tap_see_verdict(struct tap *tap, const struct flow *flow, const struct reading *reading);

/* Before and after the outboxes are emptied, so that a frame which stays in one is seen once. */
void tap_see_outboxes(struct tap *tap, nanos now);
void tap_mark_outboxes(struct tap *tap);
