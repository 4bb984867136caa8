/* Puts IP fragments together, in a fixed amount of memory. */
#pragma once

#include "observe/decode_layers.h"

/* Packets under way at once. One more takes the place of the oldest. */
#define FRAGMENTS_PACKETS 512
#define FRAGMENTS_TIMEOUT (60 * SECOND) /* RFC 8200 section 4.5 */

/* Has no padding, so that it is hashed as bytes. */
struct fragment_key {
    struct address source;
    struct address destination;
    uint32_t id;
    uint32_t protocol; /* 0 for IPv6, where only the first fragment's counts */
};

struct fragment {
    struct fragment_key key;
    nanos time;
    size_t offset;
    bool is_last;
    uint8_t protocol;
};

enum fragment_result {
    FRAGMENT_KEPT,
    FRAGMENT_COMPLETED,
    FRAGMENT_INVALID,
};

struct fragments *fragments_create(const struct hash_key *key, int node);
void fragments_destroy(struct fragments *fragments);

/* Adds the bytes in `rest`; where fragments overlap, the first to come stands. If that completes
 * the packet, `rest` and `fragment->protocol` become those of the whole, until fragments_release().
 * `packet` gets a number that the fragments of this packet share with no other. */
enum fragment_result fragments_add(struct fragments *fragments, struct fragment *fragment,
                                   struct remainder *rest, uint64_t *packet);

void fragments_release(struct fragments *fragments);
