/* The nonces that have been accepted, for as long as their signatures hold. All workers share one
 * table and write to it without a lock, since a copy of a request may come to any of them. */
#pragma once

#include "auth/failure.h"
#include "base/hash.h"

struct nonces;

/* NULL when the memory cannot be had. nonces_destroy() accepts that. */
struct nonces *nonces_create(const struct hash_key *key, size_t capacity, bool is_resident);
void nonces_destroy(struct nonces *nonces);

size_t nonces_room(const struct nonces *nonces);

/* Remembers a key's nonce through the second `until`. Gives PROOF_HOLDS at most once for each, else
 * PROOF_REPLAYED or PROOF_NONCES_FULL: none is forgotten early. Times are Unix seconds. */
enum proof_failure nonces_spend(struct nonces *nonces, struct text key_id, struct text nonce,
                                uint32_t now, uint32_t until);
