/* Learns how long one component of one request type usually takes.
 *
 * Each client's samples go to one of 32 seats, and the middle seat decides. However much a client
 * sends, it holds one seat, so it cannot move the limit; when most are slow, the limit follows. */
#pragma once

#include "base/common.h"
#include "base/nanos.h"

#define BASELINE_SEATS         32
#define BASELINE_SEAT_SAMPLES  16
#define BASELINE_LEAST_SAMPLES 100 /* before there is a limit */

typedef uint32_t micros;

#define MICROS_MAX UINT32_MAX

/* Keyed hashes of whom a sample came from. */
struct voter {
    uint64_t network;
    uint64_t name;
};

struct seat {
    micros samples[BASELINE_SEAT_SAMPLES];
    uint64_t count;
    micros slow; /* about the 90th percentile of `samples` */
    nanos heard_at;
};

/* Starts zeroed. */
struct baseline {
    struct seat by_network[BASELINE_SEATS];
    struct seat by_name[BASELINE_SEATS];
    uint64_t count;
    micros usual;
    micros surge; /* what most clients have met just now */
    nanos surge_until;
    micros limit; /* 0 until it is learned */
};

void baseline_add(struct baseline *baseline, const struct voter *voter, micros time, nanos now);
