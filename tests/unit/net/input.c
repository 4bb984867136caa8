/* Ethernet, IP and ping: what is answered, and the name under which the rest is dropped. */
#include "stand.h"

#define IP_AT 14

static struct headers outside_v4(void)
{
    return stand_headers("192.0.2.7", "192.0.2.1", IPPROTO_ICMP);
}

static struct headers outside_v6(void)
{
    return stand_headers("2001:db8::7", "2001:db8::1", IPPROTO_ICMPV6);
}

static struct bytes ping_frame(struct headers headers)
{
    return frame_build(&headers, ping_message(headers.protocol == IPPROTO_ICMP ? 8 : 128, 20));
}

static void mend_ip_checksum(struct bytes *frame)
{
    bytes_set(frame, IP_AT + 10, 0, 2);
    bytes_set(frame, IP_AT + 10, ~naive_sum(0, frame->at + IP_AT, 4 * (frame->at[IP_AT] & 15)), 2);
}

static void check_dropped(struct bytes frame, const char *name)
{
    stand_input(0, &frame);
    CHECK_DROPS(name);
    CHECK_EQUAL(stand_discard(), 0);
}

static void insert(struct bytes *frame, size_t offset, const uint8_t *more, size_t length)
{
    memmove(frame->at + offset + length, frame->at + offset, frame->length - offset);
    memcpy(frame->at + offset, more, length);
    frame->length += length;
}

static void check_ping(struct headers headers, uint8_t type, uint8_t reply_type, size_t length)
{
    struct bytes ping = ping_message(type, length);

    stand_send(headers, ping);

    struct frame reply = stand_take_only();

    CHECK(address_equal(&reply.headers.from, &headers.to));
    CHECK(address_equal(&reply.headers.to, &headers.from));
    CHECK_EQUAL(reply.headers.to_mac, PEER_MAC);
    CHECK_EQUAL(reply.headers.vlan, headers.vlan & 0xfff);
    CHECK_EQUAL(reply.payload.at[0], reply_type);
    CHECK_EQUAL(reply.payload.length, ping.length);
    CHECK(!memcmp(reply.payload.at + 4, ping.at + 4, ping.length - 4));
}

STAND_TEST(net, a_ping_comes_back_with_its_data)
{
    check_ping(outside_v4(), 8, 0, 0);
    check_ping(outside_v4(), 8, 0, 1472);
    check_ping(outside_v6(), 128, 129, 33);
    check_ping(stand_headers("192.0.2.7", "203.0.113.1", IPPROTO_ICMP), 8, 0, 1);
    check_ping(stand_headers("fe80::7", "fe80::ff:fe00:a01", IPPROTO_ICMPV6), 128, 129, 1);
}

STAND_TEST(net, pings_past_the_rate_wait_for_the_next_period)
{
    unsigned answered = 0;

    for (int i = 0; i < 1002; i++) {
        stand_send(outside_v4(), ping_message(8, 0));
        answered += stand_discard();
    }
    CHECK_EQUAL(answered, 1000);
    CHECK_DROPS("reply_rate 2");
    tcp_stack_advance(&stand.stack, stand.net.now + 100);
    check_ping(outside_v4(), 8, 0, 0);
}

STAND_TEST(net, a_vlan_tag_picks_the_link_and_returns_on_the_reply)
{
    struct headers headers = stand_headers("10.2.0.7", "10.2.0.1", IPPROTO_ICMP);

    headers.to_mac = INSIDE_MAC;
    headers.vlan = 0xa000 | 20;
    check_ping(headers, 8, 0, 5);
    headers.vlan = 30;
    stand_send(headers, ping_message(8, 0));
    headers.vlan = 0;
    stand_send(headers, ping_message(8, 0));
    CHECK_DROPS("unknown_vlan 2");

    stand.receive_flags = RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
    stand.stripped_tag = 20;
    stand_send(headers, ping_message(8, 0));
    CHECK_EQUAL(stand_take_only().headers.vlan, 20);
}

static uint64_t next_hop_toward(const char *address)
{
    stand_send(stand_headers(address, "192.0.2.1", IPPROTO_ICMP), ping_message(8, 0));
    return stand_take_only().headers.to_mac;
}

STAND_TEST(net, a_reply_takes_the_longest_route_once_its_gateway_is_known)
{
    CHECK_EQUAL(next_hop_toward("198.51.100.7"), PEER_MAC);
    stand_introduce("192.0.2.254", 0, OTHER_MAC);
    stand_introduce("192.0.2.253", 0, OTHER_MAC + 1);
    CHECK_EQUAL(next_hop_toward("198.51.100.7"), OTHER_MAC);
    CHECK_EQUAL(next_hop_toward("198.51.100.200"), OTHER_MAC + 1);
    CHECK_EQUAL(next_hop_toward("192.0.2.7"), PEER_MAC);
}

STAND_TEST(net, each_bad_field_has_its_drop)
{
    static const struct {
        bool is_v6;
        size_t offset;
        size_t width;
        uint64_t value;
        const char *drop;
    } cases[] = {
        {false, 0, 6, OTHER_MAC, "foreign_mac"},
        {false, 6, 6, BROADCAST_MAC, "martian_source"},
        {false, 12, 2, 0x88cc, "unknown_ethertype"},
        {false, IP_AT, 1, 0x55, "ip_malformed"},
        {false, IP_AT, 1, 0x44, "ip_malformed"},
        {false, IP_AT + 2, 2, 19, "ip_malformed"},
        {false, IP_AT + 2, 2, 49, "frame_truncated"},
        {false, IP_AT + 2, 2, 1501, "frame_oversize"},
        {false, IP_AT + 2, 2, 27, "icmp_malformed"},
        {false, IP_AT + 6, 2, 0x2000, "ip_fragment"},
        {false, IP_AT + 6, 2, 1, "ip_fragment"},
        {false, IP_AT + 9, 1, IPPROTO_UDP, "unknown_protocol"},
        {false, IP_AT + 9, 1, IPPROTO_ICMPV6, "unknown_protocol"},
        {false, IP_AT + 12, 1, 0, "martian_source"},
        {false, IP_AT + 12, 1, 127, "martian_source"},
        {false, IP_AT + 12, 1, 224, "martian_source"},
        {false, IP_AT + 19, 1, 255, "foreign_address"},
        {false, IP_AT + 30, 1, 99, "checksum_bad"},
        {true, IP_AT, 1, 0x40, "ip_malformed"},
        {true, IP_AT + 4, 2, 29, "frame_truncated"},
        {true, IP_AT + 6, 1, IPPROTO_FRAGMENT, "ip_fragment"},
        {true, IP_AT + 8, 1, 0xff, "martian_source"},
        {true, IP_AT + 8, 8, 0, "martian_source"},
        {true, IP_AT + 24, 8, 0, "foreign_address"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bytes frame = ping_frame(cases[i].is_v6 ? outside_v6() : outside_v4());

        bytes_set(&frame, cases[i].offset, cases[i].value, cases[i].width);
        if (!cases[i].is_v6)
            mend_ip_checksum(&frame);
        check_dropped(frame, cases[i].drop);
    }
    stand_send(outside_v4(), ping_message(13, 12));
    CHECK_DROPS("icmp_ignored");
}

STAND_TEST(net, a_frame_cut_anywhere_is_truncated)
{
    struct bytes frames[] = {ping_frame(outside_v4()), ping_frame(outside_v6())};

    for (size_t i = 0; i < COUNT_OF(frames); i++) {
        while (frames[i].length--)
            check_dropped(frames[i], "frame_truncated");
    }
}

STAND_TEST(net, a_chain_of_mbufs_is_oversize_and_freed_whole)
{
    struct bytes frame = ping_frame(outside_v4());
    struct rte_mbuf *first = stand_mbuf(&frame);

    CHECK_EQUAL(rte_pktmbuf_chain(first, stand_mbuf(&frame)), 0);
    tcp_stack_input(&stand.stack, 0, first);
    CHECK_DROPS("frame_oversize");
}

STAND_TEST(net, the_ip_checksum_is_checked_unless_the_device_has)
{
    struct bytes frame = ping_frame(outside_v4());

    frame.at[IP_AT + 10] ^= 1;
    check_dropped(frame, "ip_checksum");
    stand.receive_flags = RTE_MBUF_F_RX_IP_CKSUM_NONE;
    check_dropped(frame, "ip_checksum");
    stand.receive_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD;
    stand_input(0, &frame);
    CHECK_EQUAL(stand_discard(), 1);
}

STAND_TEST(net, ip_options_and_padding_are_passed_over)
{
    struct bytes frame = ping_frame(outside_v4());

    insert(&frame, IP_AT + 20, (const uint8_t[]){1, 1, 1, 0}, 4);
    bytes_set(&frame, IP_AT, 0x46000000 | (frame.length - IP_AT), 4);
    mend_ip_checksum(&frame);
    bytes_add(&frame, 0xabcdef, 3);
    stand_input(0, &frame);
    CHECK_EQUAL(stand_take_only().payload.length, 28);
}

STAND_TEST(net, up_to_four_extension_headers_are_passed_over)
{
    struct bytes frame = ping_frame(outside_v6());

    for (int count = 1; count <= 5; count++) {
        insert(&frame, IP_AT + 40, (const uint8_t[8]){frame.at[IP_AT + 6], 0, 1, 4}, 8);
        bytes_set(&frame, IP_AT + 4, frame.length - IP_AT - 40, 2);
        frame.at[IP_AT + 6] = IPPROTO_DSTOPTS;
        stand_input(0, &frame);
        CHECK_EQUAL(stand_discard(), count <= 4);
    }
    CHECK_DROPS("ip_malformed");
    frame.at[IP_AT + 41] = 200;
    check_dropped(frame, "ip_malformed");
}

STAND_TEST(net, a_reply_that_finds_no_room_is_counted)
{
    for (int i = 0; i <= OUTBOX_FRAMES; i++)
        stand_send(outside_v4(), ping_message(8, 0));
    CHECK_DROPS("transmit_full");
    CHECK_EQUAL(stand_discard(), OUTBOX_FRAMES);
    stand_drain_pool();
    check_dropped(ping_frame(outside_v4()), "no_buffer");
}

TEST(net, every_drop_has_a_name_of_its_own)
{
    for (enum drop drop = DROP_NONE + 1; drop < DROP_COUNT; drop++) {
        REQUIRE(drop_name(drop));
        for (enum drop other = DROP_NONE + 1; other < drop; other++)
            CHECK(strcmp(drop_name(drop), drop_name(other)) != 0);
    }
}
