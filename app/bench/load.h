/* Clients and servers on the far side of a rig. Each client waits for its answer, verifies every
 * byte of it, and asks again. */
#pragma once

#include "bench/messages.h"
#include "bench/rig.h"
#include "bench/signer.h"

/* With more connections than this, they take turns. */
#define LOAD_MOST_IN_FLIGHT 512

#define LOAD_LATENCY_STEPS 100000 /* of a microsecond; the last holds all that are slower */

struct load_shape {
    uint32_t clients;
    uint32_t connections;
    uint32_t requests_per_connection; /* 0: no limit */
    struct text name_field;
    struct signer *signer; /* or NULL */
};

struct load_tally {
    uint64_t answers; /* verified; the next two are among them */
    uint64_t quarantined;
    uint64_t rejected;
    uint64_t body_bytes; /* verified; of a mix only */
    uint32_t latencies[LOAD_LATENCY_STEPS];
};

struct load {
    struct rig *rig;
    struct load_shape shape;
    struct messages messages;
    struct list resting;
    nanos now;
    uint32_t open;
    uint32_t in_flight;
    uint32_t next_client;
    uint32_t next_address;
    uint32_t next_number;
    uint64_t errors;
    struct load_tally tally;
};

/* What the rig needs for a load of this shape. */
void load_fit_rig(const struct load_shape *shape, struct rig_setup *setup);

void load_init(struct load *load, struct rig *rig, const struct load_shape *shape);

/* Takes what the gateway has sent, and answers it. False if there was nothing. */
bool load_attend(struct load *load, nanos now);

/* Sends as many new requests as the shape allows. They leave with rig_send(). */
void load_ask(struct load *load, nanos now);

/* Sends one, in the name of `client`. False if every connection is busy. */
bool load_ask_as(struct load *load, uint32_t client, nanos now);

static inline void load_count_answer(struct load *load, nanos waited)
{
    load->tally.answers++;
    load->tally.latencies[MIN(waited / MICROSECOND, LOAD_LATENCY_STEPS - 1)]++;
}

/* In microseconds. */
unsigned load_latency(const struct load_tally *tally, double fraction);
