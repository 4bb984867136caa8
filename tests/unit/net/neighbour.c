/* ARP and NDP. */
#include "stand.h"

enum {
    SOLICITATION = 135,
    ADVERTISEMENT = 136
};

static void ask_arp(const char *sender, const char *target)
{
    stand_send((struct headers){BROADCAST_MAC, PEER_MAC, .type = ETHERTYPE_ARP},
               arp_message(1, PEER_MAC, sender, target));
}

/* With no option if `mac` is 0. */
static struct bytes ndp_message(uint8_t type, const char *target, uint64_t mac)
{
    struct bytes message = {{type}, 8};

    bytes_add_address(&message, ip(target));
    if (mac)
        bytes_add(&message, (type == SOLICITATION ? 0x0101ULL : 0x0201ULL) << 48 | mac, 8);
    return message;
}

static struct headers ndp_headers(const char *from)
{
    struct headers headers = stand_headers(from, "ff02::1:ff00:1", IPPROTO_ICMPV6);

    headers.to_mac = 0x3333ff000001;
    return headers;
}

STAND_TEST(arp, link_and_listen_addresses_are_answered_for)
{
    static const char *const ours[] = {"192.0.2.1", "192.0.2.80"};

    for (size_t i = 0; i < COUNT_OF(ours); i++) {
        struct bytes wanted = arp_message(2, OUTSIDE_MAC, ours[i], "192.0.2.7");

        bytes_set(&wanted, 18, PEER_MAC, 6);
        ask_arp("192.0.2.7", ours[i]);

        struct frame reply = stand_take_only();

        CHECK_EQUAL(reply.headers.to_mac, PEER_MAC);
        CHECK(!memcmp(reply.payload.at, wanted.at, wanted.length));
    }
    ask_arp("0.0.0.0", "192.0.2.1");
    CHECK_EQUAL(stand_discard(), 1);
}

STAND_TEST(arp, other_links_addresses_and_announcements_get_no_answer)
{
    ask_arp("192.0.2.7", "192.0.2.9");
    ask_arp("192.0.2.7", "10.1.0.1");
    ask_arp("192.0.2.7", "203.0.113.1");
    ask_arp("192.0.2.80", "192.0.2.80");
    CHECK_DROPS("foreign_address 4");
    CHECK_EQUAL(stand_discard(), 0);
}

STAND_TEST(arp, a_message_for_other_hardware_or_protocols_is_malformed)
{
    for (size_t i = 0; i < 7; i++) {
        struct bytes message = arp_message(1, PEER_MAC, "192.0.2.7", "192.0.2.1");

        if (i < 6)
            message.at[i] ^= 0x10;
        else
            message.length--;
        stand_send((struct headers){BROADCAST_MAC, PEER_MAC, .type = ETHERTYPE_ARP}, message);
        CHECK_DROPS("arp_malformed");
    }
}

STAND_TEST(arp, a_next_hop_is_learned_only_on_its_link_and_at_a_real_address)
{
    stand_introduce("10.1.0.2", 20, OTHER_MAC);
    stand_send((struct headers){BROADCAST_MAC, PEER_MAC, 10, .type = ETHERTYPE_ARP},
               arp_message(2, BROADCAST_MAC, "10.1.0.2", "10.1.0.1"));
    CHECK_DROPS("foreign_address 2");
    stand_introduce("10.1.0.2", 10, OTHER_MAC);
    CHECK_DROPS("");
}

STAND_TEST(ndp, a_solicitation_is_answered_with_our_mac)
{
    struct bytes wanted = ndp_message(ADVERTISEMENT, "2001:db8::1", OUTSIDE_MAC);

    wanted.at[4] = 0x60;
    stand_send(ndp_headers("2001:db8::7"), ndp_message(SOLICITATION, "2001:db8::1", PEER_MAC));

    struct frame reply = stand_take_only();

    CHECK_ADDRESS(reply.headers.to, "2001:db8::7");
    CHECK_EQUAL(reply.headers.hop_limit, 255);
    CHECK_EQUAL(reply.payload.at[0], ADVERTISEMENT);
    CHECK(!memcmp(reply.payload.at + 4, wanted.at + 4, wanted.length - 4));
    stand_send(ndp_headers("2001:db8::7"), ndp_message(SOLICITATION, "2001:db8::9", PEER_MAC));
    CHECK_DROPS("foreign_address");
}

STAND_TEST(ndp, our_address_is_defended_against_a_host_that_wants_it)
{
    stand_send(ndp_headers("::"), ndp_message(SOLICITATION, "2001:db8::1", 0));

    struct frame reply = stand_take_only();

    CHECK_ADDRESS(reply.headers.to, "ff02::1");
    CHECK_EQUAL(reply.headers.to_mac, 0x333300000001);
    CHECK_EQUAL(reply.payload.at[4], 0x20);
    stand_send(stand_headers("::", "2001:db8::1", IPPROTO_ICMPV6), ping_message(128, 0));
    CHECK_DROPS("martian_source");
}

STAND_TEST(ndp, a_routed_or_broken_message_is_malformed)
{
    struct headers routed = ndp_headers("2001:db8::7");
    struct bytes good = ndp_message(SOLICITATION, "2001:db8::1", PEER_MAC);
    struct bytes bad[] = {good, good, good, good, good};

    bad[0].at[1] = 1;
    bad[1].at[25] = 0;
    bad[2].at[25] = 2;
    bad[3].length = 23;
    bad[4].length = 28;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        stand_send(ndp_headers("2001:db8::7"), bad[i]);
    routed.hop_limit = 254;
    stand_send(routed, good);
    CHECK_DROPS("ndp_malformed 6");
}

STAND_TEST(ndp, an_advertisement_teaches_the_gateway)
{
    stand_send(ndp_headers("fe80::1"), ndp_message(ADVERTISEMENT, "fe80::1", OTHER_MAC));
    stand_send(stand_headers("2001:db8:9::7", "2001:db8::1", IPPROTO_ICMPV6), ping_message(128, 0));
    CHECK_EQUAL(stand_take_only().headers.to_mac, OTHER_MAC);
}

/* The targets of the ARP and NDP messages that go out after `delay_ms`. */
static struct text targets_after(uint32_t delay_ms)
{
    static char targets[512];
    struct writer writer = WRITER_ON(targets);
    struct frame frame;

    tcp_stack_advance(&stand.stack, stand.net.now + delay_ms);
    while (stand_take(&frame)) {
        bool is_arp = frame.headers.type == ETHERTYPE_ARP;
        struct address target = bytes_get_address(&frame.payload, is_arp ? 24 : 8, is_arp);

        if (!is_arp && frame.payload.at[0] == SOLICITATION) {
            CHECK_ADDRESS(frame.headers.to, "ff02::1:ff00:1");
            CHECK_EQUAL(frame.headers.to_mac, 0x3333ff000001);
        }
        address_write(&writer, &target);
        writer_add_char(&writer, ' ');
    }
    return writer_text(&writer);
}

STAND_TEST(neighbours, we_announce_three_times_and_ask_for_next_hops_that_are_silent)
{
    stand.net.next_upkeep = stand.net.now;
    CHECK_HOLDS(targets_after(0), "192.0.2.80 ");
    CHECK_TEXT(targets_after(999), "");
    CHECK_HOLDS(targets_after(1), "2001:db8::1 ");
    CHECK_HOLDS(targets_after(1000), "10.2.0.1 ");
    CHECK_TEXT(targets_after(1000), "192.0.2.254 fe80::1 192.0.2.253 10.1.0.2 ");
    stand_introduce("10.1.0.2", 10, OTHER_MAC);
    CHECK_TEXT(targets_after(14000), "192.0.2.254 fe80::1 192.0.2.253 ");
    CHECK_HOLDS(targets_after(1000), "10.1.0.2 ");
}
