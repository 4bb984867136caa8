#include "bench/puppet.h"

#include "net/output.h"

#define RECEIVE_SCALE 7
#define FRONT_BYTES   (sizeof(struct rte_ether_hdr) + sizeof(struct rte_ipv4_hdr))

enum puppet_frame puppet_read(struct rig *rig, enum rig_link link, struct rte_mbuf *frame,
                              struct flow *flow, struct segment *segment)
{
    const struct rte_ipv4_hdr *ip = net_peek_usual(&rig->net, link, frame);
    struct packet packet;

    if (UNLIKELY(!ip))
        return PUPPET_OTHER;
    if (UNLIKELY(!net_read_usual(&rig->net, link, frame, ip, &packet) ||
                 net_verify_checksum(&packet) || !segment_read(&packet, flow, segment)))
        return PUPPET_DAMAGED;
    return PUPPET_SEGMENT;
}

void puppet_init(struct puppet *puppet, enum rig_link link, const struct flow *flow,
                 uint32_t initial_seq)
{
    *puppet = (struct puppet){.flow = *flow, .send_next = initial_seq, .link = link};
}

void puppet_take_syn(struct puppet *puppet, const struct segment *syn)
{
    puppet->receive_next = syn->seq + 1;
    puppet->timestamp_echo = syn->timestamp;
    puppet->send_scale = syn->syn.scale;
    puppet->send_edge = puppet->send_next + syn->window;
}

enum puppet_order puppet_take(struct puppet *puppet, const struct segment *segment)
{
    if (UNLIKELY(seq_after(segment->ack, puppet->send_next) ||
                 seq_after(segment->seq, puppet->receive_next)))
        return PUPPET_ASTRAY;
    puppet->send_edge = segment->ack + ((uint32_t)segment->window << puppet->send_scale);
    if (UNLIKELY(segment->seq != puppet->receive_next))
        return PUPPET_REPEATED;
    puppet->receive_next = segment_end(segment);
    puppet->timestamp_echo = segment->timestamp;
    return PUPPET_NEXT;
}

OUT_OF_LINE FLATTENED bool puppet_send(struct rig *rig, struct puppet *puppet, uint8_t flags,
                                       struct text payload)
{
    struct segment segment = {
        .seq = puppet->send_next,
        .ack = puppet->receive_next,
        .window = UINT16_MAX,
        .flags = flags,
        .has_timestamp = true,
        .timestamp = rig->net.now,
        .timestamp_echo = puppet->timestamp_echo,
        .syn = {PUPPET_MSS + TCP_TIMESTAMP_BYTES, RECEIVE_SCALE, true},
        .length = (uint32_t)payload.length,
    };
    size_t length = segment_header_bytes(&segment) + payload.length;
    struct rte_mbuf *mbuf = wire_take_buffer(&rig->wires[puppet->link], FRONT_BYTES + length);

    if (UNLIKELY(!mbuf))
        return false;

    uint8_t *header = rte_pktmbuf_mtod_offset(mbuf, uint8_t *, FRONT_BYTES);
    struct envelope envelope = {
        .link = &rig->topology.links[puppet->link],
        .next_hop = rig->gateway->topology.links[puppet->link].mac,
        .source = &puppet->flow.local,
        .destination = &puppet->flow.remote,
        .protocol = IPPROTO_TCP,
        .hop_limit = NET_HOP_LIMIT,
    };

    puppet->send_next = segment_end(&segment);
    puppet->receive_acked = segment.ack;
    segment_write(&segment, &puppet->flow, header);
    if (payload.length)
        memcpy(header + length - payload.length, payload.bytes, payload.length);
    net_send_ip(&rig->net, &envelope, mbuf, header, length);
    return true;
}
