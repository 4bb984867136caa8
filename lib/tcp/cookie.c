#include "tcp/cookie.h"

#define OPTIONS_SHIFT 24
#define PROOF_MASK    ((1U << OPTIONS_SHIFT) - 1)

static const uint16_t mss_steps[8] = {216, 536, 1024, 1220, 1360, 1400, 1440, 1460};

static uint32_t pack_options(const struct syn_options *options)
{
    uint32_t step = COUNT_OF(mss_steps) - 1;

    while (step > 0 && mss_steps[step] > options->mss)
        step--;
    return step << 5 | (uint32_t)options->scale << 1 | options->sack;
}

static void unpack_options(uint32_t packed, struct syn_options *options)
{
    options->mss = mss_steps[packed >> 5];
    options->scale = packed >> 1 & 0xf;
    options->sack = packed & 1;
}

static uint64_t hash_flow(const struct hash_key *key, const struct flow *flow, millis now)
{
    uint64_t rest = (uint64_t)(now / COOKIE_EPOCH_MS) << 32 | (uint32_t)flow->remote_port << 16 |
                    flow->local_port;

    /* The hash takes in the length, so the two families cannot be confused. */
    if (address_is_v4(&flow->remote)) {
        uint64_t words[] = {(uint64_t)flow->remote.words[3] << 32 | flow->local.words[3],
                            htole64(rest)};

        /* An epoch leaves the top byte empty, and without that the hash takes a round fewer. */
        return hash_bytes(key, words, sizeof words - 1);
    }

    uint64_t words[] = {flow->remote.halves[0], flow->remote.halves[1], flow->local.halves[0],
                        flow->local.halves[1], rest};

    return hash_bytes(key, words, sizeof words);
}

struct cookie cookie_make(const struct hash_key *key, const struct flow *flow, millis now,
                          uint32_t client_seq, const struct syn_options *options)
{
    uint64_t hash = hash_flow(key, flow, now);
    uint32_t packed = pack_options(options);
    struct cookie cookie = {
        .seq = (uint32_t)hash + client_seq + (packed << OPTIONS_SHIFT),
        .timestamp_offset = (uint32_t)(hash >> 32),
    };

    unpack_options(packed, &cookie.options);
    return cookie;
}

enum cookie_result cookie_check(const struct hash_key *key, const struct flow *flow, millis now,
                                const struct segment *ack, struct cookie *cookie)
{
    enum cookie_result result = COOKIE_INVALID;

    for (millis age = 0; age < COOKIE_LIFETIME_MS; age += COOKIE_EPOCH_MS) {
        uint64_t hash = hash_flow(key, flow, now - age);
        uint32_t rest = ack->ack - ack->seq - (uint32_t)hash;
        uint32_t bytes_ahead = -rest & PROOF_MASK;

        if (bytes_ahead == 0) {
            cookie->seq = ack->ack - 1;
            cookie->timestamp_offset = (uint32_t)(hash >> 32);
            unpack_options(rest >> OPTIONS_SHIFT, &cookie->options);
            return COOKIE_VALID;
        }
        if (bytes_ahead <= UINT16_MAX)
            result = COOKIE_AHEAD;
    }
    return result;
}
