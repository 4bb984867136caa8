/* A flood of SYNs as Linux writes them, each from a flow of its own. Of every answer it verifies
 * the addresses, both checksums, the acknowledgment, and that the gateway would accept the cookie.
 */
#pragma once

#include "bench/volley.h"

struct syn_load {
    struct volley volley;
    struct hash_key key; /* the gateway's */
};

void syn_load_init(struct syn_load *syns, struct load *load);

/* These stand in for load_attend() and load_ask(). */
bool syn_load_attend(struct syn_load *syns);
void syn_load_ask(struct syn_load *syns, nanos now);

/* Takes a frame that the gateway sent at about `now`, without freeing it. */
void syn_load_take(struct syn_load *syns, const struct rte_mbuf *frame, nanos now);
