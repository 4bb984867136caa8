#include "net/flow.h"

#include <rte_thash.h>

#define SLOT_BITS 9

_Static_assert(STEERING_SLOTS == 1 << SLOT_BITS, "the short hash can name every slot");

/* The local port ends a tuple, and its bit J meets bit B of the hash through the key's bit
 * `last - (J + B)`. With ones at just the distances 2^K - 1, every leading square of that Hankel
 * matrix has full rank (Rueppel's sequence). The rest of the key stays secret. */
static void spread_local_ports(uint8_t *key, unsigned tuple_words)
{
    unsigned last = 32 * tuple_words + 30;

    for (unsigned distance = 0; distance <= 2 * (SLOT_BITS - 1); distance++) {
        unsigned bit = last - distance;
        uint8_t mask = (uint8_t)(0x80 >> bit % 8);

        if (rte_is_power_of_2(distance + 1))
            key[bit / 8] |= mask;
        else
            key[bit / 8] &= (uint8_t)~mask;
    }
}

void steering_set_key(struct steering *steering, const uint8_t secret[STEERING_KEY_BYTES])
{
    memcpy(steering->key, secret, sizeof steering->key);
    spread_local_ports(steering->key, RTE_THASH_V4_L4_LEN);
    spread_local_ports(steering->key, RTE_THASH_V6_L4_LEN);
}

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
