#include <stdlib.h>

#include "sim/sim.h"

#define MOST_REORDERING_MS 8
#define LATE_DUPLICATE_MS  100

struct transit {
    struct transit *next;
    struct rte_mbuf *frame;
    unsigned link;
    bool to_gateway;
};

static struct transit **slot_in(struct sim *sim, unsigned delay_ms)
{
    return &sim->network[(sim->now / MILLISECOND + delay_ms) % NETWORK_SLOTS];
}

/* Past the IP header, where the checksum of TCP or ICMP must catch it. */
static void corrupt(struct sim *sim, struct rte_mbuf *frame)
{
    const size_t start = 14 + 40;

    if (frame->data_len > start)
        rte_pktmbuf_mtod(
            frame, uint8_t *)[start + random_below(&sim->random, frame->data_len - start)] ^= 0x10;
}

static void launch(struct sim *sim, const struct rte_mbuf *frame, unsigned link, bool to_gateway,
                   unsigned delay_ms)
{
    struct rte_mbuf *copy = rte_pktmbuf_copy(frame, sim->rig->pool, 0, UINT32_MAX);
    struct transit **slot = slot_in(sim, delay_ms);

    if (!copy)
        return;
    if (sim_chance(sim, sim->scenario.faults.corrupted))
        corrupt(sim, copy);

    struct transit *transit = malloc(sizeof *transit);

    *transit = (struct transit){*slot, copy, link, to_gateway};
    *slot = transit;
    sim->in_transit++;
}

static void carry(struct sim *sim, struct rte_mbuf *frame, unsigned link, bool to_gateway)
{
    const struct faults *faults = &sim->scenario.faults;
    unsigned delay_ms = 1 + (link == RIG_OUTSIDE ? faults->delay_ms : 0);

    if (sim_chance(sim, faults->reordered))
        delay_ms += 1 + random_below(&sim->random, MOST_REORDERING_MS);
    if (!sim_chance(sim, faults->lost))
        launch(sim, frame, link, to_gateway, delay_ms);
    if (sim_chance(sim, faults->duplicated))
        launch(sim, frame, link, to_gateway,
               delay_ms + random_below(&sim->random, LATE_DUPLICATE_MS));
    rte_pktmbuf_free(frame);
}

/* What is left backs up into the gateway's outbox. */
static unsigned take_from_gateway(struct sim *sim, unsigned link, struct rte_mbuf **frames,
                                  unsigned room)
{
    unsigned most = sim->scenario.faults.most_frames_per_ms;

    if (link != RIG_OUTSIDE || !most)
        return wire_get(&sim->rig->wires[link], frames, room);

    unsigned count =
        wire_get(&sim->rig->wires[link], frames, MIN(room, most - sim->frames_this_ms));

    sim->frames_this_ms += count;
    return count;
}

void network_collect(struct sim *sim)
{
    struct rte_mbuf *frames[WORKER_BURST];

    for (unsigned link = 0; link < RIG_LINKS; link++) {
        struct outbox *outbox = &sim->rig->net.outboxes[link];
        unsigned count;

        while ((count = take_from_gateway(sim, link, frames, COUNT_OF(frames)))) {
            for (unsigned i = 0; i < count; i++)
                carry(sim, frames[i], link, false);
        }
        for (unsigned i = 0; i < outbox->count; i++)
            carry(sim, outbox->frames[i], link, true);
        outbox->count = 0;
    }
}

static struct transit *reversed(struct transit *list)
{
    struct transit *result = NULL;

    while (list) {
        struct transit *next = list->next;

        list->next = result;
        result = list;
        list = next;
    }
    return result;
}

void network_deliver(struct sim *sim)
{
    struct rig *rig = sim->rig;
    struct transit *transit = reversed(*slot_in(sim, 0));

    *slot_in(sim, 0) = NULL;
    while (transit) {
        struct transit *next = transit->next;

        if (!transit->to_gateway)
            tcp_stack_input(&rig->stack, transit->link, transit->frame);
        else if (!wire_put(&rig->wires[transit->link], &rig->gateway->steering, &transit->frame, 1))
            rte_pktmbuf_free(transit->frame);

        /* A port that is reclaimed gets a reset and a SYN together, and a kernel acts on each. */
        if (sim->siege)
            sim_attend_far_side(sim);
        free(transit);
        sim->in_transit--;
        transit = next;
    }
}
