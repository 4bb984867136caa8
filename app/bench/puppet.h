/* One end of a TCP connection, cut down for a wire that neither loses nor reorders. It has no queue
 * and no timer: it builds each frame in the gateway's buffer, and reads each where the gateway left
 * it. So a generator costs far less than the worker that it measures. Checksums and sequence
 * numbers are written and verified in full. */
#pragma once

#include "bench/rig.h"

#define PUPPET_MSS (CONFIG_MAX_MTU - 40 - TCP_TIMESTAMP_BYTES)

struct puppet {
    struct flow flow;
    uint32_t send_next;
    uint32_t send_edge; /* of the gateway's window */
    uint32_t receive_next;
    uint32_t receive_acked;
    uint32_t timestamp_echo;
    uint8_t link; /* an enum rig_link */
    uint8_t send_scale;
};

enum puppet_frame {
    PUPPET_SEGMENT,
    PUPPET_DAMAGED,
    PUPPET_OTHER, /* such as ARP, which the rig's own stack answers */
};

/* `segment` points into the frame. */
enum puppet_frame puppet_read(struct rig *rig, enum rig_link link, struct rte_mbuf *frame,
                              struct flow *flow, struct segment *segment);

void puppet_init(struct puppet *puppet, enum rig_link link, const struct flow *flow,
                 uint32_t initial_seq);

/* Takes the gateway's SYN, or its answer to ours. */
void puppet_take_syn(struct puppet *puppet, const struct segment *syn);

enum puppet_order {
    PUPPET_NEXT,     /* it has been taken */
    PUPPET_REPEATED, /* we were too slow to acknowledge it */
    PUPPET_ASTRAY,   /* it leaves a gap, or acknowledges what was never sent */
};

enum puppet_order puppet_take(struct puppet *puppet, const struct segment *segment);

/* Queues a segment for rig_send(). False if there is no buffer for it. */
bool puppet_send(struct rig *rig, struct puppet *puppet, uint8_t flags, struct text payload);

static inline uint32_t puppet_unacked(const struct puppet *puppet)
{
    return puppet->receive_next - puppet->receive_acked;
}
