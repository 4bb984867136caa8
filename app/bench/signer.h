/* Signs the benchmark's requests with SigV4. Each client has a key of its own, named as it is, and
 * the signature covers the request's number, so no two are the same. */
#pragma once

#include "auth/keyring.h"
#include "bench/messages.h"

#define SIGNER_MOST_CLIENTS KEYRING_MOST_ADDED

/* For the service. Every request bears the time at which the run began. */
#define SIGNER_AUTH_YAML                                                                           \
    "    auth: {methods: [sigv4], region: eu-1, service: shop, clock_skew: 2h}\n"

struct signer;

/* Adds the clients' keys to `keyring`. free() releases it. */
struct signer *signer_create(struct keyring *keyring, uint32_t clients, nanos wall_time,
                             struct error *error);

/* `request` is from messages_request(). The view holds until the next call. */
struct text signer_sign(struct signer *signer, uint32_t client, struct text request);
