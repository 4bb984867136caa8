/* Segments that no honest peer sends. */
#include "base/random.h"
#include "script.h"

STAND_TEST(hostile, a_header_or_option_that_runs_past_its_end_is_malformed)
{
    static const uint32_t options[] = {0x02000000, 0x02010000, 0x02050000, 0x01010108};

    script_client("192.0.2.7", "192.0.2.1");
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        bytes_add(&script.extra_options, options[i], 4);
        peer_sends("S 0");
    }

    struct bytes good = peer_segment("S 0");
    struct bytes bad[] = {good, good, good};

    bad[0].at[12] = 4 << 4;
    bad[1].at[12] = 6 << 4;
    bad[2].length = 19;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        stand_send(script.headers, bad[i]);
    CHECK_DROPS("tcp_malformed 7");
    EXPECT("");
}

STAND_TEST(hostile, a_scale_beyond_14_counts_as_14)
{
    script_client("192.0.2.7", "192.0.2.1");
    script_accept("scale 200");
    CHECK_EQUAL(script.tcp->send_window, UINT16_MAX << 14);
}

static void mutate(struct random *random, struct bytes *bytes)
{
    for (uint64_t left = 1 + random_below(random, 3); left; left--)
        bytes->at[random_below(random, MIN(bytes->length, 100))] = (uint8_t)random_next(random);
    if (!random_below(random, 8))
        bytes->length = random_below(random, bytes->length);
}

STAND_TEST(hostile, mutated_frames_leave_a_working_stack)
{
    struct random random = {3};
    struct headers v4 = stand_headers("192.0.2.7", "192.0.2.1", IPPROTO_ICMP);
    struct headers v6 = stand_headers("2001:db8::7", "2001:db8::1", IPPROTO_ICMPV6);
    struct headers arp = {BROADCAST_MAC, PEER_MAC, .type = ETHERTYPE_ARP};
    unsigned answered = 0;

    script_client("2001:db8::7", "2001:db8::1");

    const struct {
        struct headers headers;
        struct bytes payload;
    } seeds[] = {
        {v4, ping_message(8, 40)},
        {v4, ping_message(3, 40)},
        {v6, ping_message(2, 60)},
        {v6, ping_message(135, 24)},
        {arp, arp_message(1, PEER_MAC, "192.0.2.254", "192.0.2.1")},
        {script.headers, peer_segment("S 0 " WITH_ALL)},
    };

    for (size_t i = 0; i < 30000; i++) {
        struct bytes payload = seeds[i % COUNT_OF(seeds)].payload;
        bool keeps_checksum = random_below(&random, 2);

        if (keeps_checksum)
            mutate(&random, &payload);

        struct bytes frame = frame_build(&seeds[i % COUNT_OF(seeds)].headers, payload);

        if (!keeps_checksum)
            mutate(&random, &frame);
        stand_input(0, &frame);
        answered += stand_discard();
        script_wait(1);
    }
    CHECK(answered > 1000);
    CHECK_HOLDS(stand_drops(), "tcp_malformed");
    CHECK_EQUAL(script_slots(), 0);
    script_accept(WITH_ALL);
}

/* Numbers near the live ones, so that the segment gets past the first checks. */
static void send_nonsense(struct random *random)
{
    static const char *const flags[] = {"F.", "S.", "R", "P"};
    const struct tcp *tcp = script.tcp;
    uint32_t seq = tcp->receive_next - script.peer_base;
    uint32_t ack = tcp->send_unacked - script.our_base;
    uint32_t sack = ack + random_below(random, 12000);
    uint64_t kind = random_below(random, 300);

    seq += random_below(random, 2) ? 0 : random_below(random, 4000) - 1000;
    ack +=
        random_below(random, 2) ? 0 : random_below(random, tcp->send_next - tcp->send_unacked + 2);
    peer_sends("%s %u:%u ack %u win %u sack %u:%u", kind < COUNT_OF(flags) ? flags[kind] : ".", seq,
               seq + (uint32_t)(kind % 2 * random_below(random, 1000)), ack,
               (unsigned)(random_below(random, 4) * random_below(random, 20000)), sack,
               sack + (uint32_t)random_below(random, 3000));
}

static void play_nonsense(struct random *random)
{
    struct tcp *tcp = script.tcp;

    for (int step = 0; step < 300 && tcp->state < TCP_STATE_TIME_WAIT; step++) {
        if (!tcp->fin_queued && tcp_send_room(&stand.stack, tcp) && !random_below(random, 4))
            owner_writes(random_below(random, 6000));
        if (!random_below(random, 400))
            tcp_shutdown(&stand.stack, tcp);
        send_nonsense(random);
        owner_reads();
        script_wait(random_below(random, 8) ? 0 : random_below(random, 500));
        script_count_sent();
        if (tcp_has_undelivered(tcp) && !tcp->failed)
            CHECK(tcp->resend_at && (tcp->is_unfiled || list_is_linked(&tcp->timer.link)));
    }
}

TEST(hostile, nonsense_on_a_connection_corrupts_no_byte_and_stops_no_timer)
{
    static const char *const options[] = {PLAIN, WITH_SACK, WITH_ALL};

    for (uint64_t seed = 0; seed < 90; seed++) {
        stand_start(-3000U);
        script_connect(options[seed % COUNT_OF(options)], seed);
        play_nonsense(&(struct random){seed});
        tcp_close(&stand.stack, script.tcp);
        script_wait(61000);
        CHECK_EQUAL(script_slots(), 0);
        stand_drops();
        stand_stop();
    }
}
