#include "net/flow.h"

#include <rte_thash.h>

uint32_t steering_hash(const struct steering *steering, const struct flow *flow)
{
    int first_word = address_is_v4(&flow->remote) ? 3 : 0;
    uint32_t tuple[RTE_THASH_V6_L4_LEN];
    uint32_t length = 0;

    for (int i = first_word; i < 4; i++)
        tuple[length++] = be32toh(flow->remote.words[i]);
    for (int i = first_word; i < 4; i++)
        tuple[length++] = be32toh(flow->local.words[i]);
    tuple[length++] = (uint32_t)flow->remote_port << 16 | flow->local_port;
    return rte_softrss(tuple, length, steering->key);
}
