/* SYN cookies (RFC 4987 section 3.6). Every SYN gets one, so a half-open connection costs nothing
 * and the path that runs under a flood is the one that runs every day. A cookie is
 *
 *     keyed hash of (flow, epoch)  +  the client's sequence number  +  (options << 24)
 *
 * and holds for the epoch that made it and the next. A blind guess has about one chance in 2^23. */
#pragma once

#include "base/hash.h"
#include "tcp/segment.h"

#define COOKIE_EPOCH_MS    16384
#define COOKIE_LIFETIME_MS (2 * COOKIE_EPOCH_MS)

struct cookie {
    uint32_t seq; /* our initial sequence number */
    uint32_t timestamp_offset;
    struct syn_options options; /* the client's, with its MSS rounded down */
};

enum cookie_result {
    COOKIE_VALID,
    COOKIE_AHEAD, /* a later segment of a good handshake, whose first is lost or late */
    COOKIE_INVALID,
};

struct cookie cookie_make(const struct hash_key *key, const struct flow *flow, millis now,
                          uint32_t client_seq, const struct syn_options *options);

enum cookie_result cookie_check(const struct hash_key *key, const struct flow *flow, millis now,
                                const struct segment *ack, struct cookie *cookie);
