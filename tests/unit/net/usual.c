/* The short way to read a frame, against net_input(). */
#include "stand.h"

#define IP_AT  sizeof(struct rte_ether_hdr)
#define TCP_AT (IP_AT + sizeof(struct rte_ipv4_hdr))

static bool same_packet(const struct packet *a, const struct packet *b)
{
    return a->mbuf == b->mbuf && a->link == b->link && a->sender == b->sender &&
           address_equal(&a->source, &b->source) &&
           address_equal(&a->destination, &b->destination) && a->payload == b->payload &&
           a->length == b->length && a->protocol == b->protocol && a->hop_limit == b->hop_limit &&
           a->is_v4 == b->is_v4;
}

/* Checks that net_input() then makes the same of it. */
static bool is_read_as_usual(unsigned port, const struct bytes *frame, uint16_t mbuf_count)
{
    struct rte_mbuf *mbuf = stand_mbuf(frame);
    struct packet usual;
    struct packet general;
    struct path_error error;

    mbuf->nb_segs = mbuf_count;

    const struct rte_ipv4_hdr *header = net_peek_usual(&stand.net, port, mbuf);
    bool is_read = header && net_read_usual(&stand.net, port, mbuf, header, &usual);

    mbuf->nb_segs = 1;
    if (header && net_input(&stand.net, port, mbuf, &general, &error) != NET_SEGMENT) {
        CHECK(!is_read);
        CHECK_DROPS("martian_source");
        return false;
    }
    CHECK(!header || (is_read && same_packet(&usual, &general)));
    CHECK(!header || general.length >= sizeof(struct rte_tcp_hdr));
    rte_pktmbuf_free(mbuf);
    return is_read;
}

static struct bytes usual_frame(size_t segment_bytes)
{
    struct headers headers = stand_headers("192.0.2.7", "192.0.2.1", IPPROTO_TCP);

    return frame_build(&headers, (struct bytes){.length = segment_bytes});
}

STAND_TEST(usual, a_frame_is_read_as_by_the_general_way_whichever_byte_is_changed)
{
    const struct bytes original = usual_frame(30);
    unsigned read = 0;

    for (size_t trial = 0; trial < 256 * TCP_AT; trial++) {
        struct bytes frame = original;

        frame.at[trial / 256] = (uint8_t)trial;
        is_read_as_usual(0, &frame, 1);
        bytes_set(&frame, IP_AT + 10, 0, 2);
        bytes_set(&frame, IP_AT + 10, ~naive_sum(0, frame.at + IP_AT, TCP_AT - IP_AT), 2);
        read += is_read_as_usual(0, &frame, 1);
    }
    CHECK(read > 256 * TCP_AT / 2);
}

STAND_TEST(usual, a_frame_may_be_padded_but_neither_cut_nor_over_the_mtu)
{
    struct bytes frame = usual_frame(30);
    size_t whole = frame.length;

    for (frame.length = 0; frame.length < whole + 10; frame.length++)
        CHECK_EQUAL(is_read_as_usual(0, &frame, 1), frame.length >= whole);
    frame = usual_frame(CONFIG_MAX_MTU - 20);
    CHECK(is_read_as_usual(0, &frame, 1));
    frame = usual_frame(CONFIG_MAX_MTU - 19);
    CHECK(!is_read_as_usual(0, &frame, 1));
}

STAND_TEST(usual, a_chained_frame_or_one_of_a_vlan_is_left_to_the_general_way)
{
    struct bytes frame = usual_frame(30);

    CHECK(!is_read_as_usual(0, &frame, 2));
    CHECK(!is_read_as_usual(1, &frame, 1));
    stand.receive_flags = RTE_MBUF_F_RX_VLAN_STRIPPED;
    stand.stripped_tag = 10;
    CHECK(!is_read_as_usual(0, &frame, 1));
}
