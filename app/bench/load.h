/* What every load on the far side of a rig has: its shape, and its tally of verified answers. */
#pragma once

#include "bench/messages.h"
#include "bench/rig.h"
#include "bench/signer.h"

/* With more connections than this, they take turns. */
#define LOAD_MOST_IN_FLIGHT 512

#define LOAD_MAX_BODY_BYTES (1 << 20)

#define LOAD_LATENCY_STEPS 100000 /* of a microsecond; the last holds all that are slower */

struct load_shape {
    uint32_t clients;
    uint32_t connections;
    uint32_t requests_per_connection; /* 0: no limit */
    uint32_t body_bytes;              /* of each answer; 0 for the usual one */
    struct text name_field;
    struct signer *signer; /* or NULL */
};

struct load_tally {
    uint64_t answers; /* verified; the next two are among them */
    uint64_t quarantined;
    uint64_t rejected;
    uint64_t body_bytes; /* verified; of a mix, or of the shape's bodies */
    uint32_t latencies[LOAD_LATENCY_STEPS];
};

struct load {
    struct rig *rig;
    struct load_shape shape;
    struct messages messages;
    nanos now;
    uint32_t in_flight;
    uint32_t next_client;
    uint32_t next_number;
    uint64_t errors;
    struct load_tally tally;
};

/* What the rig needs for a load of this shape. */
void load_fit_rig(const struct load_shape *shape, struct rig_setup *setup);

void load_init(struct load *load, struct rig *rig, const struct load_shape *shape);

/* Each address has some 64,000 ports, whoever is said to be behind it. */
static inline uint32_t load_addresses(const struct load_shape *shape)
{
    return MAX(shape->clients, howmany(shape->connections, 16384));
}

static inline uint32_t next_in_turn(uint32_t *next, uint32_t count)
{
    uint32_t current = *next;

    *next = current + 1 == count ? 0 : current + 1;
    return current;
}

static inline void load_count_answer(struct load *load, nanos waited)
{
    load->tally.answers++;
    load->tally.latencies[MIN(waited / MICROSECOND, LOAD_LATENCY_STEPS - 1)]++;
}

/* In microseconds. */
unsigned load_latency(const struct load_tally *tally, double fraction);
