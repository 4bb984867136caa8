/* An even sample of the requests in captures or logs, made ready to be sent again. */
#pragma once

#include "replay/inputs.h"

#define MIX_MAX_SAMPLES    8192
#define MIX_MAX_HEAD_BYTES 16384     /* a request with a longer head is left out */
#define MIX_MAX_BODY_BYTES (1 << 20) /* a longer body is cut to this */
#define MIX_TAG_FIELD      "X-Bench-Tag"

struct sample {
    struct address client;
    uint32_t request_body_bytes;
    uint32_t answer_body_bytes;
    unsigned status;
    bool is_head;
    uint32_t slot;

    /* `bytes` has the lines that the gateway forwards unchanged, less any for the body's length,
     * and then the list from X-Forwarded-For, with a comma after it. */
    uint32_t lines_length;
    uint32_t forwarded_length;
    char bytes[];
};

struct mix {
    uint64_t requests; /* in the inputs, that could have been sampled */
    uint32_t clients;  /* distinct addresses in the sample */
    uint32_t count;
    struct sample *samples[MIX_MAX_SAMPLES];
};

/* Takes `paths` from `inputs`, and `warn`, which must ignore its context. NULL if they hold no
 * request to send. */
struct mix *mix_read(const struct playback *inputs, struct error *error);

/* Accepts NULL. */
void mix_free(struct mix *mix);
