/* Names a TCP connection, and says which worker it lives on. */
#pragma once

#include "base/address.h"

#define STEERING_KEY_BYTES 64  /* a device takes as many as it asks for */
#define STEERING_SLOTS     512 /* at most; fewer if a device's redirection table is smaller */

struct flow {
    struct address remote;
    struct address local;
    uint16_t remote_port;
    uint16_t local_port;
};

#define FLOW_BYTES (offsetof(struct flow, local_port) + sizeof(uint16_t)) /* without padding */

static inline bool flow_equal(const struct flow *a, const struct flow *b)
{
    /* Written so that the ports are not stored and then loaded as one, which would stall. */
    return !((a->remote_port ^ b->remote_port) | (a->local_port ^ b->local_port)) &&
           address_equal(&a->remote, &b->remote) && address_equal(&a->local, &b->local);
}

/* One Toeplitz function for the whole gateway: devices with RSS are programmed to compute it, and
 * workers compute it for the devices without. */
struct steering {
    _Alignas(uint32_t) uint8_t key[STEERING_KEY_BYTES];
    uint16_t slots; /* a power of two */
    uint16_t workers;
};

/* Makes a key of any random bytes. Under it, each aligned run of 2^N local ports has every value in
 * the hash's low N bits, up to STEERING_SLOTS: so a port for any worker is always near. */
void steering_set_key(struct steering *steering, const uint8_t secret[STEERING_KEY_BYTES]);

static inline unsigned steering_worker_of_hash(const struct steering *steering, uint32_t hash)
{
    return (hash & (steering->slots - 1U)) % steering->workers;
}

/* The RSS hash of frames that come from the remote end. */
uint32_t steering_hash(const struct steering *steering, const struct flow *flow);

/* Its low bits, which are all that pick a slot, at a fifth of the cost. */
uint32_t steering_short_hash(const struct steering *steering, const struct flow *flow);

static inline unsigned steering_worker(const struct steering *steering, const struct flow *flow)
{
    if (steering->workers == 1)
        return 0;
    return steering_worker_of_hash(steering, steering_short_hash(steering, flow));
}
