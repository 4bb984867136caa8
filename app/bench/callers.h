/* The clients' connections, for both kinds of load. Inline, since the generator is nearly as busy
 * as the worker that it measures. */
#pragma once

#include "bench/load.h"

struct caller {
    struct tcp tcp;
    struct list resting_link;
    nanos asked_at;
    uint32_t client;
    uint32_t number;
    uint32_t answered;
    bool is_waiting;
};

static inline uint32_t next_in_turn(uint32_t *next, uint32_t count)
{
    uint32_t current = *next;

    *next = current + 1 == count ? 0 : current + 1;
    return current;
}

static inline void caller_hang_up(struct load *load, struct caller *caller)
{
    list_remove(&caller->resting_link);
    tcp_close(&load->rig->stack, &caller->tcp);
    load->open--;
}

static inline struct caller *caller_find_idle(struct load *load)
{
    if (load->open == load->shape.connections) {
        struct list *link = list_shift(&load->resting);

        /* Among many, the next one has left the cache. */
        if (link && !list_is_empty(&load->resting) && load->open > LOAD_MOST_IN_FLIGHT)
            tcp_prefetch(&load->rig->stack,
                         &CONTAINER_OF(load->resting.next, struct caller, resting_link)->tcp);
        return link ? CONTAINER_OF(link, struct caller, resting_link) : NULL;
    }

    /* Each address has some 64,000 ports, whoever is said to be behind it. */
    uint32_t addresses = MAX(load->shape.clients, howmany(load->shape.connections, 16384));
    struct tcp *tcp = rig_connect(load->rig, next_in_turn(&load->next_address, addresses), false);

    load->open += tcp != NULL;
    return tcp ? CONTAINER_OF(tcp, struct caller, tcp) : NULL;
}

/* A connection for the next request, or NULL if all are busy. */
static inline struct caller *caller_next(struct load *load, nanos now)
{
    struct caller *caller = load->in_flight < LOAD_MOST_IN_FLIGHT ? caller_find_idle(load) : NULL;

    if (caller) {
        caller->number = load->next_number++;
        caller->asked_at = now;
    }
    return caller;
}

/* Follows the sending of its request, and returns `was_sent`. */
static inline bool caller_await(struct load *load, struct caller *caller, bool was_sent)
{
    if (!was_sent) {
        load->errors++;
        caller_hang_up(load, caller);
        return false;
    }
    caller->is_waiting = true;
    load->in_flight++;
    return true;
}

/* Whether there is news of an answer that it waits for. Any other news ends the connection. */
static inline bool caller_has_news(struct load *load, struct caller *caller)
{
    const struct tcp *tcp = &caller->tcp;

    if (!tcp->received.length && !tcp->peer_closed)
        return false;
    if (caller->is_waiting)
        return true;
    load->errors += tcp->received.length > 0;
    caller_hang_up(load, caller);
    return false;
}

/* Counts a verified answer. */
static inline void caller_finish(struct load *load, struct caller *caller, bool is_last)
{
    load_count_answer(load, load->now - caller->asked_at);
    if (++caller->answered == load->shape.requests_per_connection || caller->tcp.peer_closed ||
        is_last)
        caller_hang_up(load, caller);
    else
        list_append(&load->resting, &caller->resting_link);
}
