/* Measures the gateway's workers under a load from this thread, which also does the merging. */
#pragma once

#include "bench/load.h"
#include "bench/mix.h"

struct bench_plan {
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
    uint64_t quarantined;
    uint64_t rejected;
    uint64_t errors; /* wrong answers and missing ones, warming up included */
    unsigned p50_us;
    unsigned p99_us;

    /* The share of the time spent in turns that moved frames. */
    double worker_busy;
    double generator_busy;

    bool shares_cores;
};

/* Starts and stops EAL, so it works once in a process. */
bool bench_run(const struct bench_plan *plan, struct bench_result *result, struct error *error);
