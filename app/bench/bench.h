/* Measures the gateway's workers under a load from this thread, which also does the merging. */
#pragma once

#include "bench/load.h"
#include "bench/mix.h"

enum bench_traffic {
    BENCH_REQUESTS,
    BENCH_SYNS, /* see syn_load.h */
    BENCH_BARE, /* see bare_load.h */
};

struct bench_plan {
    enum bench_traffic traffic;
    const struct config *policy; /* its clients, types, profiles and limits; NULL for our own */
    struct load_shape shape;     /* less `name_field` and `signer` */
    const struct mix *mix;       /* NULL for our own request and answer */
    bool replaces_clients;       /* those of the mix, with the shape's number of others */
    bool signs;                  /* with SigV4; only for our own policy and request */
    size_t workers;
    nanos duration;
};

struct bench_result {
    nanos elapsed;
    uint64_t answers;
    uint64_t body_bytes; /* of a mix, both ways; or of the shape's bodies */
    uint64_t quarantined;
    uint64_t rejected;
    uint64_t errors; /* wrong answers and missing ones, warming up included */
    unsigned p50_us;
    unsigned p99_us;

    nanos worker_busy;    /* in turns that moved frames; the mean of the workers */
    nanos generator_busy; /* likewise */
    nanos merge_busy;     /* on the generator's core */
    uint64_t merges;
    nanos longest_merge_gap;

    /* How many frames waited for each, on average. They gather before the slower one. */
    uint64_t worker_backlog;
    uint64_t generator_backlog;

    /* By the gateway's own count, once it is idle. */
    uint64_t open_connections;
    uint64_t accounts;
    uint64_t unaccounted; /* requests that did not count for their own client, for want of room */
    size_t resident_bytes;

    bool shares_cores;
};

/* Starts and stops EAL, so it works once in a process. */
bool bench_run(const struct bench_plan *plan, struct bench_result *result, struct error *error);
