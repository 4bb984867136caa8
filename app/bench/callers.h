/* The connections of a mix's clients, on the rig's own stack. */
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

struct callers {
    struct load *load;
    struct list resting;
    uint32_t open;
    uint32_t next_address;
};

static inline void caller_hang_up(struct callers *callers, struct caller *caller)
{
    struct load *load = callers->load;

    list_remove(&caller->resting_link);
    tcp_close(&load->rig->stack, &caller->tcp);
    callers->open--;
}

static inline struct caller *caller_find_idle(struct callers *callers)
{
    struct load *load = callers->load;

    if (callers->open == load->shape.connections) {
        struct list *link = list_shift(&callers->resting);

        /* Among many, the next one has left the cache. */
        if (link && !list_is_empty(&callers->resting) && callers->open > LOAD_MOST_IN_FLIGHT)
            tcp_prefetch(&load->rig->stack,
                         &CONTAINER_OF(callers->resting.next, struct caller, resting_link)->tcp);
        return link ? CONTAINER_OF(link, struct caller, resting_link) : NULL;
    }

    uint32_t addresses = load_addresses(&load->shape);
    struct tcp *tcp =
        rig_connect(load->rig, next_in_turn(&callers->next_address, addresses), false);

    callers->open += tcp != NULL;
    return tcp ? CONTAINER_OF(tcp, struct caller, tcp) : NULL;
}

/* A connection for the next request, or NULL if all are busy. */
static inline struct caller *caller_next(struct callers *callers, nanos now)
{
    struct load *load = callers->load;
    struct caller *caller =
        load->in_flight < LOAD_MOST_IN_FLIGHT ? caller_find_idle(callers) : NULL;

    if (caller) {
        caller->number = load->next_number++;
        caller->asked_at = now;
    }
    return caller;
}

/* Follows the sending of its request, and returns `was_sent`. */
static inline bool caller_await(struct callers *callers, struct caller *caller, bool was_sent)
{
    struct load *load = callers->load;

    if (!was_sent) {
        load->errors++;
        caller_hang_up(callers, caller);
        return false;
    }
    caller->is_waiting = true;
    load->in_flight++;
    return true;
}

/* Whether there is news of an answer that it waits for. Any other news ends the connection. */
static inline bool caller_has_news(struct callers *callers, struct caller *caller)
{
    struct load *load = callers->load;
    const struct tcp *tcp = &caller->tcp;

    if (!tcp->received.length && !tcp->peer_closed)
        return false;
    if (caller->is_waiting)
        return true;
    load->errors += tcp->received.length > 0;
    caller_hang_up(callers, caller);
    return false;
}

/* Counts a verified answer. */
static inline void caller_finish(struct callers *callers, struct caller *caller, bool is_last)
{
    struct load *load = callers->load;

    load_count_answer(load, load->now - caller->asked_at);
    if (++caller->answered == load->shape.requests_per_connection || caller->tcp.peer_closed ||
        is_last)
        caller_hang_up(callers, caller);
    else
        list_append(&callers->resting, &caller->resting_link);
}
