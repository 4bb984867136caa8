/* What one worker has served, for whom, and whom it has denied. It writes on one of two slates
 * while the control core reads the other, and never waits for that. */
#pragma once

#include "policy/ticket.h"
#include "usage/slate.h"

struct meter;

/* What a row's name says. A row without a service counts the denials of an address. */
struct meter_entry {
    struct text service;
    struct text account;
    struct text user;
    struct client_name client;
};

struct meter_figures {
    uint64_t valid;
    uint64_t invalid; /* answered with 401 or 403 by the gateway */
    uint64_t bytes;
    uint64_t unmetered; /* served, with no room on the slate */
};

/* NULL when the memory cannot be had, which meter_destroy() accepts. */
struct meter *meter_create(const struct hash_key *key, int node);
void meter_destroy(struct meter *meter);

/* A request that lacks its session is refused before it is given a service. */
static inline bool meter_concerns(const struct reading *reading)
{
    return reading->service ? config_service_is_metered(reading->service) : reading->lacks_session;
}

/* For the worker, at the end of a request. Its verdict has a `fault` if the gateway answered it. */
void meter_count(struct meter *meter, const struct ticket *ticket, bool was_forwarded);

/* Likewise, for a proof that fails before there is a request. Only the address is read. */
void meter_count_denial(struct meter *meter, const struct reading *reading);

/* For the control core: turns the worker to the other slate, which must be clear. */
void meter_turn(struct meter *meter);

/* The slate from before the turn; NULL if the worker is still in the midst of an entry on it. */
struct slate *meter_take(struct meter *meter);

/* The texts point into `row`. */
void meter_read_entry(const struct slate_row *row, struct meter_entry *entry);

struct meter_figures meter_figures(const struct meter *meter);
