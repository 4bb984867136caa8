#include "bench/syn_load.h"

#include <rte_ip.h>

#include "control/clock.h"
#include "dataplane/burst.h"
#include "net/checksum.h"
#include "net/output.h"
#include "tcp/cookie.h"

#define FIRST_SOURCE  0x0a000000 /* 10.0.0.0; a frame's number gives the rest, and the port */
#define SOURCE_BITS   24
#define FIRST_PORT    32768
#define OFFERED_MSS   1460
#define OFFERED_SCALE 7

/* Written by hand: with the stack's own functions the generator would be slower than the worker. */
struct syn {
    struct rte_ipv4_hdr ip;
    struct rte_tcp_hdr tcp;
    uint8_t options[20];
};

#define SYN_TCP_BYTES (sizeof(struct syn) - sizeof(struct rte_ipv4_hdr))

static const struct syn pattern = {
    .ip = {.version_ihl = RTE_IPV4_VHL_DEF,
           .total_length = RTE_BE16(sizeof(struct syn)),
           .time_to_live = NET_HOP_LIMIT,
           .next_proto_id = IPPROTO_TCP,
           .dst_addr = RTE_BE32(RTE_IPV4(198, 18, 0, 1))},
    .tcp = {.dst_port = RTE_BE16(80),
            .data_off = SYN_TCP_BYTES / 4 << 4,
            .tcp_flags = TCP_SYN,
            .rx_win = RTE_BE16(64240)},

    /* MSS, SACK permitted, a timestamp, padding, and the window's scale. */
    .options = {2, 4, OFFERED_MSS >> 8, OFFERED_MSS & 0xff, 4, 2, 8, 10, 0, 0, 0, 1, 0, 0, 0, 0, 1,
                3, 3, OFFERED_SCALE},
};

void syn_load_init(struct syn_load *syns, struct load *load)
{
    volley_init(&syns->volley, load);
    syns->key = load->rig->gateway->workers[0]->proxy.stack.setup.key;
}

static uint32_t source_of(uint32_t number)
{
    return htobe32(FIRST_SOURCE + number % (1U << SOURCE_BITS));
}

static uint16_t port_of(uint32_t number)
{
    return htobe16((uint16_t)(FIRST_PORT + (number >> SOURCE_BITS)));
}

static void write_syn(struct syn *syn, uint32_t number)
{
    uint32_t source = source_of(number);
    uint64_t tcp_sum = checksum_pseudo_header(pattern.ip.dst_addr, IPPROTO_TCP, SYN_TCP_BYTES) +
                       checksum_sum_words(&pattern.tcp, SYN_TCP_BYTES / 4);

    *syn = pattern;
    syn->ip.src_addr = source;
    syn->ip.hdr_checksum =
        checksum_finish(checksum_sum_words(&pattern.ip, sizeof pattern.ip / 4) + source);
    syn->tcp.src_port = port_of(number);
    syn->tcp.sent_seq = htobe32(number);
    syn->tcp.cksum = checksum_finish(tcp_sum + source + port_of(number) + htobe32(number));
}

FLATTENED void syn_load_ask(struct syn_load *syns, nanos now)
{
    struct rig *rig = syns->volley.load->rig;
    struct wire *wire = &rig->wires[RIG_OUTSIDE];

    while (syns->volley.idle_count) {
        struct rte_mbuf *mbuf = wire_take_buffer(wire, RTE_ETHER_HDR_LEN + sizeof(struct syn));

        if (!mbuf)
            return;

        struct syn *syn = rte_pktmbuf_mtod_offset(mbuf, struct syn *, RTE_ETHER_HDR_LEN);

        write_syn(syn, volley_begin(&syns->volley, now));
        net_send_frame(&rig->net, &rig->topology.links[RIG_OUTSIDE],
                       rig->gateway->topology.links[RIG_OUTSIDE].mac, RTE_ETHER_TYPE_IPV4, mbuf,
                       (uint8_t *)syn, sizeof *syn);
    }
}

static bool checksums_hold(const struct syn *answer, size_t bytes)
{
    uint16_t tcp_bytes = (uint16_t)(bytes - sizeof answer->ip);
    uint64_t pseudo_header = checksum_pseudo_header(
        (uint64_t)answer->ip.src_addr + answer->ip.dst_addr, IPPROTO_TCP, tcp_bytes);

    return be16toh(answer->ip.total_length) == bytes &&
           checksum_finish(checksum_sum_words(&answer->ip, sizeof answer->ip / 4)) == 0 &&
           checksum_finish(pseudo_header + checksum_sum(&answer->tcp, tcp_bytes)) == 0;
}

static bool is_addressed_back(const struct syn *answer, uint32_t number)
{
    return answer->ip.src_addr == pattern.ip.dst_addr && answer->ip.dst_addr == source_of(number) &&
           answer->tcp.src_port == pattern.tcp.dst_port && answer->tcp.dst_port == port_of(number);
}

static bool has_good_cookie(const struct syn_load *syns, const struct syn *answer, nanos now)
{
    struct flow flow = {address_from_v4(answer->ip.dst_addr), address_from_v4(answer->ip.src_addr),
                        be16toh(answer->tcp.dst_port), be16toh(answer->tcp.src_port)};
    struct segment ack = {.seq = be32toh(answer->tcp.recv_ack),
                          .ack = be32toh(answer->tcp.sent_seq) + 1};
    struct cookie cookie;

    return cookie_check(&syns->key, &flow, (millis)(now / MILLISECOND), &ack, &cookie) ==
               COOKIE_VALID &&
           cookie.options.mss == OFFERED_MSS && cookie.options.scale == OFFERED_SCALE &&
           cookie.options.sack;
}

void syn_load_take(struct syn_load *syns, const struct rte_mbuf *frame, nanos now)
{
    const struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(frame, struct rte_ether_hdr *);
    const struct syn *answer = (const void *)(ethernet + 1);

    /* The gateway also announces its addresses. */
    if (ethernet->ether_type != RTE_BE16(RTE_ETHER_TYPE_IPV4))
        return;

    uint32_t number = be32toh(answer->tcp.recv_ack) - 1;
    bool is_right = answer->tcp.tcp_flags == (TCP_SYN | TCP_ACK) &&
                    checksums_hold(answer, frame->data_len - sizeof *ethernet) &&
                    is_addressed_back(answer, number) && has_good_cookie(syns, answer, now);

    volley_end(&syns->volley, number, is_right, now);
}

static void take_frame(void *context, unsigned link, struct rte_mbuf *frame)
{
    struct syn_load *syns = context;
    struct load *load = syns->volley.load;

    (void)link;
    syn_load_take(syns, frame, load->now);
    buffers_retire(&load->rig->net.buffers, frame);
}

FLATTENED bool syn_load_attend(struct syn_load *syns)
{
    struct load *load = syns->volley.load;
    struct intake intake = {0};
    unsigned count = wire_get(&load->rig->wires[RIG_OUTSIDE], intake_room(&intake), INTAKE_BURST);

    /* Read after the frames have come, so that no cookie is from a later epoch. */
    load->now = clock_steady();
    intake_run(&intake, RIG_OUTSIDE, count,
               (struct intake_use){.take = take_frame, .context = syns});
    return count > 0;
}
