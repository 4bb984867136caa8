/* The live capture: it gathers the frames of every worker's tap, in order of time, and streams them
 * as pcap to whoever asked. There is one at a time, and it stops by itself. */
#pragma once

#include <event2/http.h>
#include <jansson.h>

#include "proxy/tap.h"

#define RECORDER_DEFAULT_TIME  HOUR
#define RECORDER_DEFAULT_BYTES 1000000000
#define RECORDER_LEAST_BYTES   4096

struct recorder_limits {
    uint64_t frames;
    uint64_t bytes; /* of the whole stream */
    nanos time;
};

struct recorder_setup {
    struct evhttp_request *request;
    struct recorder_limits limits;
    struct tap *const *taps; /* which the caller offers to the workers, if this starts */
    size_t tap_count;
};

struct recorder;

/* Begins the answer and takes over the taps, unless it returns NULL, for lack of memory. */
struct recorder *recorder_start(const struct recorder_setup *setup);

/* These accept NULL. A recorder runs until every worker has let go of its tap. */
bool recorder_is_running(const struct recorder *recorder);
json_t *recorder_describe(const struct recorder *recorder);

/* The frames that were already copied are still sent. */
void recorder_stop(struct recorder *recorder);

/* Only once it has stopped running, or the workers have. Accepts NULL. */
void recorder_destroy(struct recorder *recorder);
