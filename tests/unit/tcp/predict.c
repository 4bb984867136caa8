/* Header prediction and the other short ways in, each against the general one. */
#include <stdio.h>

#include "base/random.h"
#include "script.h"

#define SEEDS       60
#define STEPS       120
#define FOUR_NOPS   0x01010101
#define STORY_BYTES 65536

static struct tcp_arrival offer_frame(const struct bytes *frame)
{
    return tcp_stack_offer(&stand.stack, script.headers.vlan != 0, stand_mbuf(frame));
}

/* Takes the connection up if it is fresh. */
static bool is_fresh_after(const char *notation)
{
    struct bytes frame = frame_build(&script.headers, peer_segment(notation));
    struct tcp *fresh = offer_frame(&frame).fresh;

    if (fresh)
        tcp_take_up(&stand.stack, fresh);
    return fresh == script.tcp;
}

static void accept_client(const char *options)
{
    script_client("192.0.2.7", "192.0.2.1");
    script_accept(options);
}

STAND_TEST(predict, a_connection_is_fresh_only_with_nothing_unread_unacknowledged_or_owed)
{
    accept_client("mss 1460");
    CHECK(is_fresh_after("P. 1:101 ack 1"));
    CHECK(!is_fresh_after("P. 101:201 ack 1"));
    CHECK_EQUAL(owner_reads(), 200);
    owner_writes(100);
    EXPECT("P. 1:101 ack 201");
    CHECK(!is_fresh_after("P. 201:301 ack 100"));
    CHECK_EQUAL(owner_reads(), 100);
    CHECK(is_fresh_after("P. 301:1661 ack 101"));
    CHECK_EQUAL(owner_reads(), 1360);
    CHECK(!is_fresh_after("P. 1661:1662 ack 101"));
    CHECK_EQUAL(owner_reads(), 1);
    EXPECT(". 101 ack 1662");
}

STAND_TEST(predict, a_fresh_connection_is_not_woken_and_its_held_acknowledgment_still_leaves)
{
    accept_client(PLAIN);

    struct bytes frame = frame_build(&script.headers, peer_segment("P. 1:101 ack 1"));

    REQUIRE(offer_frame(&frame).fresh == script.tcp);
    tcp_hold_ack(&stand.stack, script.tcp);
    CHECK(!owner_is_woken());
    EXPECT_AFTER(40, ". 1 ack 101");
}

STAND_TEST(predict, a_segment_with_any_bit_wrong_after_the_ethernet_header_is_not_taken)
{
    accept_client(WITH_ALL);

    struct bytes frame = frame_build(&script.headers, peer_segment("P. 1:12 ack 1"));

    for (size_t bit = 8 * sizeof(struct rte_ether_hdr); bit < 8 * frame.length; bit++) {
        frame.at[bit / 8] ^= 1 << bit % 8;
        stand_input(0, &frame);
        frame.at[bit / 8] ^= 1 << bit % 8;
        CHECK(stand_drops().length);
    }
    CHECK_EQUAL(owner_reads(), 0);
    stand_input(0, &frame);
    CHECK_EQUAL(owner_reads(), 11);
}

static uint32_t pick_ack(struct random *random)
{
    uint32_t unacked = script.tcp->send_unacked - script.our_base;
    uint32_t next = script.tcp->send_next - script.our_base;
    const uint32_t odd[] = {unacked, unacked, (unacked + next) / 2, unacked - 1, next + 1};

    return random_below(random, 3) ? next : odd[random_below(random, COUNT_OF(odd))];
}

/* Options that change nothing keep a segment from being predicted. */
static void peer_acts(struct random *random, bool is_predictable)
{
    static const unsigned windows[] = {0, 3, 700, 3000};
    uint32_t next = script.tcp->receive_next - script.peer_base;
    uint32_t seq =
        random_below(random, 16) ? next : MAX(next, 100) - 99 + random_below(random, 300);
    uint32_t length = random_below(random, 3) ? 1 + random_below(random, 1000) : 0;
    uint32_t ack = pick_ack(random);
    uint32_t timestamp = script.timestamp;

    script.window = random_below(random, 6) ? UINT16_MAX : windows[random_below(random, 4)];
    script.timestamp = random_below(random, 20) ? timestamp + 1 : timestamp - 50;
    if (!is_predictable)
        bytes_add(&script.extra_options, FOUR_NOPS, 4);
    peer_sends("%s %u:%u ack %u", random_below(random, 200) ? "P." : "F.", seq, seq + length, ack);
    script.timestamp = timestamp + 1;
}

static void take_step(struct random *random, bool is_hasty, bool reads)
{
    uint64_t kind = random_below(random, 10);

    if (kind < 6) {
        peer_acts(random, is_hasty);
    } else if (kind < 8) {
        owner_writes(1 + random_below(random, random_below(random, 4) ? 1000 : 9000));
        if (is_hasty)
            tcp_push(&stand.stack, script.tcp);
    } else {
        script_wait(random_below(random, 4) ? random_below(random, 30) : 250);
    }
    if (reads && script.tcp->received.length) {
        owner_reads();
        if (random_below(random, 2))
            tcp_delay_ack(script.tcp);
    }
}

static void tell_of_step(struct writer *story)
{
    const struct tcp *tcp = script.tcp;
    bool is_woken = owner_is_woken();
    char state[200];

    writer_add(story, script_sent());
    writer_add(story, stand_drops());
    snprintf(state, sizeof state, " woken %d, win %u, echo %u, cwnd %u, rto %u, due %u %u\n",
             is_woken, script.last.window, script.last.echo, tcp->congestion_window, tcp->rto_ms,
             tcp->resend_at, tcp->ack_at);
    writer_add(story, text_of(state));
}

static const char *play(uint64_t seed, bool is_hasty, struct writer *story)
{
    static const char *const options[] = {WITH_ALL, PLAIN, WITH_SACK};
    struct random random = {seed};

    stand_restart(1000000);
    memset(stand.drops_seen, 0, sizeof stand.drops_seen);
    if (seed % 4 == 0) {
        script_connect(options[seed % 3], 10);
    } else {
        script_client(seed % 4 == 1 ? "2001:db8::7" : "192.0.2.7",
                      seed % 4 == 1 ? "2001:db8::1" : "192.0.2.1");
        script_accept(options[seed % 3]);
    }
    for (int step = 0; step < STEPS && !script.tcp->failed; step++) {
        take_step(&random, is_hasty, seed % 5 != 0);
        tell_of_step(story);
    }
    REQUIRE(!story->overflowed);
    return writer_string(story);
}

STAND_TEST(predict, a_connection_behaves_alike_whether_or_not_its_segments_are_predicted)
{
    static char stories[2][STORY_BYTES];

    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        const char *hasty = play(seed, true, &WRITER_ON(stories[0]));
        const char *general = play(seed, false, &WRITER_ON(stories[1]));
        size_t alike = 0;

        while (hasty[alike] && hasty[alike] == general[alike])
            alike++;
        while (alike && hasty[alike - 1] != '\n')
            alike--;
        CHECK_TEXT(text_of(hasty + alike), general + alike);
    }
}

static bool read_syn(const uint8_t *options, size_t length, bool is_padded, struct segment *segment)
{
    struct bytes bytes = {.at[13] = TCP_SYN, .length = sizeof(struct rte_tcp_hdr)};
    struct flow flow;

    if (is_padded)
        bytes_add(&bytes, FOUR_NOPS, 4);
    bytes_add_all(&bytes, options, length);
    bytes.at[12] = (uint8_t)(bytes.length / 4 << 4);
    return segment_read(&(struct packet){.payload = bytes.at, .length = bytes.length}, &flow,
                        segment);
}

static bool same_options(const struct segment *a, const struct segment *b)
{
    return a->syn.mss == b->syn.mss && a->syn.scale == b->syn.scale && a->syn.sack == b->syn.sack &&
           a->has_timestamp == b->has_timestamp && a->timestamp == b->timestamp &&
           a->timestamp_echo == b->timestamp_echo && a->sack_count == b->sack_count;
}

TEST(predict, the_options_of_linuxs_syn_read_as_any_others_whichever_byte_is_changed)
{
    static const uint8_t usual[] = {2, 4, 5, 180, 4, 2, 8, 10, 1, 2, 3, 4, 5, 6, 7, 8, 1, 3, 3, 7};

    for (size_t trial = 0; trial < 256 * sizeof usual; trial++) {
        uint8_t options[sizeof usual];
        struct segment packed;
        struct segment padded;

        memcpy(options, usual, sizeof options);
        options[trial / 256] = (uint8_t)trial;

        bool is_sound = read_syn(options, sizeof options, false, &packed);

        REQUIRE(is_sound == read_syn(options, sizeof options, true, &padded));
        REQUIRE(!is_sound || same_options(&packed, &padded));
    }
}
