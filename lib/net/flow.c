#include "net/flow.h"

#include <rte_thash.h>

#define SLOT_BITS 9

_Static_assert(STEERING_SLOTS == 1 << SLOT_BITS, "the short hash can name every slot");

/* Returns its length in words. */
static uint32_t make_tuple(const struct flow *flow, uint32_t tuple[RTE_THASH_V6_L4_LEN])
{
    int first_word = address_is_v4(&flow->remote) ? 3 : 0;
    uint32_t length = 0;

    for (int i = first_word; i < 4; i++)
        tuple[length++] = be32toh(flow->remote.words[i]);
    for (int i = first_word; i < 4; i++)
        tuple[length++] = be32toh(flow->local.words[i]);
    tuple[length++] = (uint32_t)flow->remote_port << 16 | flow->local_port;
    return length;
}

uint32_t steering_hash(const struct steering *steering, const struct flow *flow)
{
    uint32_t tuple[RTE_THASH_V6_L4_LEN];
    uint32_t length = make_tuple(flow, tuple);

    return rte_softrss(tuple, length, steering->key);
}

/* Each bit of a Toeplitz hash is the parity of the input under a shifted copy of the key. */
OUT_OF_LINE uint32_t steering_short_hash(const struct steering *steering, const struct flow *flow)
{
    uint32_t tuple[RTE_THASH_V6_L4_LEN];
    uint32_t length = make_tuple(flow, tuple);
    uint32_t sums[SLOT_BITS] = {0};
    uint32_t hash = 0;

    for (uint32_t i = 0; i < length; i++) {
        uint64_t window;

        memcpy(&window, &steering->key[i * sizeof *tuple], sizeof window);
        for (int bit = 0; bit < SLOT_BITS; bit++)
            sums[bit] ^= tuple[i] & (uint32_t)(be64toh(window) >> (bit + 1));
    }
    for (int bit = 0; bit < SLOT_BITS; bit++)
        hash |= (uint32_t)__builtin_parity(sums[bit]) << bit;
    return hash;
}
