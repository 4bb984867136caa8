#include "bench/load.h"

void load_fit_rig(const struct load_shape *shape, struct rig_setup *setup)
{
    uint32_t in_flight = MIN(shape->connections, LOAD_MOST_IN_FLIGHT);

    setup->slot_bytes = sizeof(struct tcp);
    setup->connections = 1; /* unless a mix needs the rig's own stack */

    /* A resting connection's last answer is held until it is acknowledged, which may be delayed. */
    setup->buffers = (shape->body_bytes ? 2 * PORT_DESCRIPTORS : 0) + 4 * in_flight +
                     4 * MIN(shape->connections, 32768);
}

void load_init(struct load *load, struct rig *rig, const struct load_shape *shape)
{
    memset(load, 0, sizeof *load);
    load->rig = rig;
    load->shape = *shape;
    messages_init(&load->messages, shape->name_field, shape->signer != NULL, shape->body_bytes);
}

unsigned load_latency(const struct load_tally *tally, double fraction)
{
    uint64_t seen = 0;
    unsigned step = 0;

    while (step < LOAD_LATENCY_STEPS && (double)seen < fraction * (double)tally->answers)
        seen += tally->latencies[step++];
    return step;
}
