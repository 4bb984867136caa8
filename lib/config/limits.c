/* The limits section. */
#include "config/sections.h"
#include "config/values.h"

#define TIMEOUT(member)                                                                            \
    KEY_DURATION(struct config_limits, member, CONFIG_LEAST_TIMEOUT, CONFIG_MOST_TIMEOUT)

bool read_limits(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_NUMBER(struct config_limits, connections, 1, 1 << 24),
        KEY_NUMBER(struct config_limits, connections_per_address, 1, 1 << 24),
        KEY_SIZE(struct config_limits, min_rate, 0, 1 << 30),
        KEY_NUMBER(struct config_limits, clients, 1, 1 << 26),
        KEY_NUMBER(struct config_limits, buffers, 4096, 1 << 24),
        KEY_NUMBER(struct config_limits, queued, 1, 1 << 24),
        KEY_NUMBER(struct config_limits, queued_per_client, 1, 1 << 24),
        KEY_NUMBER(struct config_limits, handshakes, 1, 65536),
        KEY_NUMBER(struct config_limits, handshake_percent, 1, 100),
        KEY_SIZE(struct config_limits, head_bytes, 1000, CONFIG_MAX_HEAD_BYTES),
        TIMEOUT(head_timeout),
        TIMEOUT(idle_timeout),
        TIMEOUT(tunnel_timeout),
        TIMEOUT(drain_timeout),
        KEY_SIZE(struct config_limits, signed_body, 0, CONFIG_MAX_SIGNED_BODY),
        KEY_NUMBER(struct config_limits, nonces, 1, 1 << 28),
        {0},
    };
    struct config *config = target;

    config->limits = (struct config_limits){
        .connections = 65536,
        .min_rate = 8 * 1024,
        .clients = 262144,
        .buffers = 65536,
        .queued = 16384,
        .queued_per_client = 1024,
        .handshakes = 4096,
        .handshake_percent = 50,
        .head_bytes = 64 * 1024,
        .signed_body = 1 << 20,
        .nonces = 1000000,
        .head_timeout = 10 * SECOND,
        .idle_timeout = 60 * SECOND,
        .tunnel_timeout = HOUR,
        .drain_timeout = 10 * SECOND,
    };
    return read_mapping(loader, node, keys, &config->limits);
}
