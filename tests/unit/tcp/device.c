/* What devices may do for us: checksums, and spreading flows over workers. */
#include "base/random.h"
#include "script.h"

/* From Microsoft's "Verifying the RSS Hash Calculation". */
static const struct steering published = {
    .key = {0x6d, 0x5a, 0x56, 0xda, 0x25, 0x5b, 0x0e, 0xc2, 0x41, 0x67, 0x25, 0x3d, 0x43, 0xa3,
            0x8f, 0xb0, 0xd0, 0xca, 0x2b, 0xcb, 0xae, 0x7b, 0x30, 0xb4, 0x77, 0xcb, 0x2d, 0xa3,
            0x80, 0x30, 0xf2, 0x0c, 0x6a, 0x42, 0xb7, 0x3b, 0xbe, 0xac, 0x01, 0xfa},
    .slots = 128,
    .workers = 3,
};

static uint32_t hash_of(const char *from, uint16_t from_port, const char *to, uint16_t to_port)
{
    return steering_hash(&published, &(struct flow){ip(from), ip(to), from_port, to_port});
}

TEST(steering, the_hash_matches_the_published_vectors)
{
    CHECK_EQUAL(hash_of("66.9.149.187", 2794, "161.142.100.80", 1766), 0x51ccc178);
    CHECK_EQUAL(hash_of("199.92.111.2", 14230, "65.69.140.83", 4739), 0xc626b0ea);
    CHECK_EQUAL(hash_of("24.19.198.95", 12898, "12.22.207.184", 38024), 0x5c2b394a);
    CHECK_EQUAL(hash_of("38.27.205.30", 48228, "209.142.163.6", 2217), 0xafc7327f);
    CHECK_EQUAL(hash_of("153.39.163.191", 44251, "202.188.127.2", 1303), 0x10e828a2);
    CHECK_EQUAL(hash_of("3ffe:2501:200:1fff::7", 2794, "3ffe:2501:200:3::1", 1766), 0x40207d3d);
    CHECK_EQUAL(hash_of("3ffe:501:8::260:97ff:fe40:efab", 14230, "ff02::1", 4739), 0xdde51bbf);
}

TEST(steering, the_short_hash_is_the_low_bits_of_the_whole)
{
    struct random random = {1};

    for (int i = 0; i < 2000; i++) {
        struct flow flow = {.remote_port = (uint16_t)random_next(&random),
                            .local_port = (uint16_t)random_next(&random)};

        for (size_t half = 0; half < 2; half++) {
            flow.remote.halves[half] = random_next(&random);
            flow.local.halves[half] = random_next(&random);
        }
        if (i % 2) {
            flow.remote = address_from_v4(flow.remote.words[3]);
            flow.local = address_from_v4(flow.local.words[3]);
        }
        CHECK_EQUAL(steering_short_hash(&published, &flow),
                    steering_hash(&published, &flow) % STEERING_SLOTS);
    }
}

static unsigned low_hashes_in_run(const struct steering *steering, struct flow flow, unsigned run)
{
    bool is_seen[STEERING_SLOTS] = {0};
    unsigned count = 0;

    flow.local_port -= flow.local_port % run;
    for (unsigned i = 0; i < run; i++, flow.local_port++) {
        uint32_t low = steering_hash(steering, &flow) % run;

        count += !is_seen[low];
        is_seen[low] = true;
    }
    return count;
}

TEST(steering, under_any_secret_a_run_of_local_ports_reaches_every_slot)
{
    struct random random = {2};
    uint8_t secret[STEERING_KEY_BYTES] = {0};
    struct steering steering;

    for (int round = 0; round < 20; round++) {
        uint16_t port = (uint16_t)random_next(&random);
        struct flow v4 = {ip("10.1.0.2"), ip("10.1.0.1"), 80, port};
        struct flow v6 = {ip("2001:db8::2"), ip("2001:db8::1"), 80, port};

        steering_set_key(&steering, secret);
        for (unsigned run = 2; run <= STEERING_SLOTS; run *= 2) {
            CHECK_EQUAL(low_hashes_in_run(&steering, v4, run), run);
            CHECK_EQUAL(low_hashes_in_run(&steering, v6, run), run);
        }
        for (size_t i = 0; i < sizeof secret; i++)
            secret[i] = (uint8_t)random_next(&random);
    }
}

STAND_TEST(steering, a_frame_for_another_worker_is_left_untouched)
{
    stand.topology.steering = published;
    script_client("192.0.2.7", "192.0.2.1");
    for (int i = 0; i < 50; i++) {
        unsigned owner = hash_of("192.0.2.7", ++script.peer_port, "192.0.2.1", 80) % 128 % 3;

        CHECK_EQUAL(peer_sends("S 0"), owner);
        EXPECT(owner ? "" : "S. 0 ack 1");
    }
}

static struct tcp *connect_to_server(void)
{
    const struct config_server *server = stand.config->services[0].pools[LANE_MAIN].servers;
    struct path path = topology_path_to_server(&stand.topology, server);

    return tcp_connect(&stand.stack, &server->source, &server->endpoint, &path);
}

STAND_TEST(steering, source_ports_bring_replies_to_the_worker_that_connected)
{
    stand.topology.steering = published;
    for (unsigned i = 0; i < 300; i++) {
        stand.net.worker = i % 3;

        struct tcp *tcp = connect_to_server();

        REQUIRE(tcp);
        CHECK(tcp->flow.local_port >= 1024);
        CHECK_EQUAL(hash_of("10.1.0.2", 80, "10.1.0.1", tcp->flow.local_port) % 128 % 3, i % 3);
        tcp_abort(&stand.stack, tcp);
    }
}

STAND_TEST(steering, every_worker_finds_a_source_port_under_the_worst_secret)
{
    struct steering *steering = &stand.topology.steering;

    steering_set_key(steering, (const uint8_t[STEERING_KEY_BYTES]){0});
    for (steering->workers = 2; steering->workers <= CONFIG_MAX_WORKERS; steering->workers++) {
        for (stand.net.worker = 0; stand.net.worker < steering->workers; stand.net.worker++) {
            struct tcp *tcp = connect_to_server();

            REQUIRE(tcp);
            tcp_abort(&stand.stack, tcp);
        }
    }
    stand.net.worker = 0;
}

STAND_TEST(steering, a_source_port_in_use_is_passed_over_and_having_none_is_counted)
{
    struct tcp *first = connect_to_server();

    stand.stack.next_port = 0;
    CHECK(connect_to_server()->flow.local_port != first->flow.local_port);

    stand.topology.steering.workers = 2; /* the key is zero, so every flow is the first worker's */
    stand.net.worker = 1;
    CHECK(!connect_to_server());
    CHECK_EQUAL(script_events(TCP_EVENT_NO_SOURCE_PORT), 1);
}

STAND_TEST(steering, a_port_is_taken_from_a_connection_that_was_given_up)
{
    stand.stack.port_count = 1;

    struct tcp *first = connect_to_server();

    CHECK(!connect_to_server());
    tcp_close(&stand.stack, first);
    CHECK(connect_to_server());
}

static void check_offloaded(unsigned port, uint64_t flags, unsigned l2_bytes, unsigned l3_bytes)
{
    tcp_stack_flush(&stand.stack);
    REQUIRE(stand.net.outboxes[port].count == 1);

    const struct rte_mbuf *mbuf = stand.net.outboxes[port].frames[0];
    const uint8_t *header = rte_pktmbuf_mtod_offset(mbuf, const uint8_t *, l2_bytes);

    CHECK_EQUAL(mbuf->ol_flags, flags);
    CHECK(mbuf->l2_len == l2_bytes && mbuf->l3_len == l3_bytes);
    if (flags & RTE_MBUF_F_TX_IP_CKSUM)
        CHECK_EQUAL(header[10] | header[11], 0);
    else if (flags & RTE_MBUF_F_TX_IPV4)
        CHECK_EQUAL(naive_sum(0, header, l3_bytes), UINT16_MAX);

    struct frame frame = stand_take_only();

    CHECK_EQUAL(bytes_get(&frame.payload, 16, 2),
                naive_pseudo_sum(&frame.headers, frame.payload.length));
}

STAND_TEST(offload, a_device_that_finishes_checksums_gets_flags_lengths_and_the_pseudo_header)
{
    script_connect(PLAIN, 0);
    stand.topology.links[1].device.finishes_tcp_checksums = true;
    owner_writes(333);
    check_offloaded(1, RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_TCP_CKSUM, 18, 20);

    stand.topology.links[0].device.finishes_tcp_checksums = true;
    stand.topology.links[0].device.finishes_ip_checksums = true;
    script_client("192.0.2.7", "192.0.2.1");
    peer_sends("S 0");
    check_offloaded(0, RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM | RTE_MBUF_F_TX_TCP_CKSUM, 14,
                    20);
    script_client("2001:db8::7", "2001:db8::1");
    peer_sends("S 0");
    check_offloaded(0, RTE_MBUF_F_TX_IPV6 | RTE_MBUF_F_TX_TCP_CKSUM, 14, 40);

    stand_send(stand_headers("2001:db8::7", "2001:db8::1", IPPROTO_ICMPV6), ping_message(128, 9));
    CHECK(stand_take_only().checksums_hold);
}

STAND_TEST(offload, a_tcp_checksum_is_checked_unless_the_device_has)
{
    script_client("192.0.2.7", "192.0.2.1");

    struct bytes frame = frame_build(&script.headers, peer_segment("S 0"));

    bytes_set(&frame, 50, naive_pseudo_sum(&script.headers, 20), 2);
    stand_input(0, &frame);
    CHECK_DROPS("checksum_unfinished");
    frame.at[50] ^= 1;
    stand_input(0, &frame);
    stand.receive_flags = RTE_MBUF_F_RX_L4_CKSUM_BAD;
    stand_input(0, &frame);
    CHECK_DROPS("checksum_bad 2");
    EXPECT("");
    stand.receive_flags = RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    stand_input(0, &frame);
    EXPECT("S. 0 ack 1");
}
