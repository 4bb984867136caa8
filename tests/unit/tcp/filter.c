/* The filter here inverts every byte, so the script would notice one that left as it was written.
 */
#include "tcp/filter.h"

#include "script.h"

static struct inverter {
    struct tcp_filter filter;
    bool fails;
    unsigned endings;
    unsigned releases;
} inverter;

static bool invert(struct tcp_filter *filter, struct stream *plain, bool is_last)
{
    while (plain->length) {
        char byte = (char)~plain->first->bytes[0];

        stream_drop(&stand.net.buffers, plain, 1);
        stream_write(&stand.net.buffers, &filter->outbound, (struct text){&byte, 1});
    }
    inverter.endings += is_last;
    return !inverter.fails;
}

static void release(struct tcp_filter *filter)
{
    CHECK_EQUAL(filter->inbound.length + filter->outbound.length, 0);
    inverter.releases++;
}

static void attach(void)
{
    static const struct tcp_filter_kind kind = {invert, release};

    inverter = (struct inverter){.filter.kind = &kind};
    tcp_filter_attach(&stand.stack, script.tcp, &inverter.filter);
}

static void write_inverted(uint32_t from, uint32_t to)
{
    for (uint32_t seq = from; seq < to; seq++) {
        char byte = (char)~script_byte(seq);

        stream_write(&stand.net.buffers, &script.tcp->sending, (struct text){&byte, 1});
    }
    tcp_schedule(&stand.stack, script.tcp);
}

STAND_TEST(filter, each_byte_is_encoded_once_whatever_is_still_unacknowledged)
{
    script_connect(PLAIN, 0);
    attach();
    write_inverted(1, 101);
    EXPECT("P. 1:101 ack 1");
    write_inverted(101, 201);
    peer_sends(". 1 ack 51");
    EXPECT("P. 101:201 ack 1");
    write_inverted(201, 301);
    peer_sends(". 1 ack 201");
    EXPECT("P. 201:301 ack 1");
    write_inverted(301, 5301);
    CHECK(script_count_sent() >= 5);
    peer_sends(". 1 ack 5301");
    write_inverted(5301, 5311);
    tcp_close(&stand.stack, script.tcp);
    EXPECT("FP. 5301:5311 ack 1");
    CHECK_EQUAL(inverter.endings, 1);
    CHECK_EQUAL(inverter.releases, 1);
}

STAND_TEST(filter, what_arrives_is_kept_from_the_owner_unless_it_is_parked)
{
    script_connect(PLAIN, 0);
    peer_sends(". 1:11 ack 1");
    attach();
    peer_sends(". 11:21 ack 1");
    CHECK_EQUAL(script.tcp->received.length, 0);
    tcp_filter_park(&stand.stack, &inverter.filter);
    peer_sends(". 21:31 ack 1");
    tcp_filter_unpark(&stand.stack, &inverter.filter);
    CHECK_EQUAL(inverter.filter.inbound.length, 30);
    tcp_filter_park(&stand.stack, &inverter.filter);
    CHECK_EQUAL(owner_reads(), 30);
}

STAND_TEST(filter, a_fin_is_acknowledged_after_the_filter_has_ended_the_input)
{
    script_connect(PLAIN, 0);
    attach();
    tcp_filter_end_input(&inverter.filter);
    peer_sends("F. 1 ack 1");
    EXPECT(". 1 ack 2");
}

STAND_TEST(filter, a_failure_to_encode_resets_and_sends_no_byte)
{
    script_connect(PLAIN, 0);
    attach();
    inverter.fails = true;
    write_inverted(1, 101);
    EXPECT("R. 1 ack 1");
    CHECK(script.tcp->failed && owner_is_woken());
}
