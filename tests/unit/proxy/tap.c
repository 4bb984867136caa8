#include "proxy/tap.h"

#include "../net/stand.h"

#define SYN 0x02
#define ACK 0x10

static struct tap_point point;

static struct tap *open_tap(const char *client)
{
    struct tap_filter filter = {0};

    filter.has_range = prefix_parse(text_of(client), &filter.range);
    filter.follows_verdicts = !filter.has_range && client_name_parse(text_of(client), &filter.name);
    tap_offer(&point, tap_create(&filter));
    return tap_attend(&point, &stand.net);
}

static void close_tap(struct tap *tap)
{
    tap_ask_to_close(tap);
    CHECK(!tap_is_closed(tap));
    CHECK(!tap_attend(&point, &stand.net) && tap_is_closed(tap) && !tap_is_offered(&point));
    tap_destroy(tap);
}

static struct bytes segment(const char *from, const char *to, uint16_t port, uint8_t flags)
{
    struct headers headers = stand_headers(from, to, IPPROTO_TCP);
    struct bytes tcp = {.length = 20};

    headers.vlan = 10;
    bytes_set(&tcp, 0, port, 2);
    bytes_set(&tcp, 2, 80, 2);
    bytes_set(&tcp, 13, flags, 1);
    return frame_build(&headers, tcp);
}

/* A frame is known by its time, which is a letter. */
static void show(struct tap *tap, enum tap_way way, struct bytes frame, char letter)
{
    struct rte_mbuf *mbuf = stand_mbuf(&frame);

    tap_see(tap, way, &mbuf, 1, (nanos)letter);
    rte_pktmbuf_free(mbuf);
}

static void receive(struct tap *tap, uint16_t port, uint8_t flags, char letter)
{
    show(tap, TAP_RECEIVED, segment("192.0.2.9", "192.0.2.1", port, flags), letter);
}

static void judge(struct tap *tap, uint16_t port, const char *client)
{
    struct reading reading = {0};

    client_name_parse(text_of(client), &reading.client);
    tap_see_verdict(tap, &(struct flow){ip("192.0.2.9"), ip("192.0.2.1"), port, 80}, &reading);
}

static struct text taken(struct tap *tap)
{
    static char letters[TAP_RING_FRAMES];
    size_t count = 0;

    for (const struct tap_frame *frame; (frame = tap_peek(tap)); tap_consume(tap))
        letters[count++] = (char)frame->time;
    return (struct text){letters, count};
}

STAND_TEST(tap, follows_a_named_connection_from_its_start_to_the_next_on_its_ports)
{
    struct tap *tap = open_tap("x-tenant=acme");

    receive(tap, 1000, SYN, 'a');
    receive(tap, 2000, SYN, 'x');
    receive(tap, 1000, ACK, 'b');
    judge(tap, 2000, "x-tenant=other");
    CHECK_TEXT(taken(tap), "");
    judge(tap, 1000, "x-tenant=acme");
    receive(tap, 1000, ACK, 'c');
    judge(tap, 1000, "x-tenant=acme");
    receive(tap, 2000, ACK, 'y');
    CHECK_TEXT(taken(tap), "abc");
    receive(tap, 1000, SYN, 'd');
    receive(tap, 1000, ACK, 'e');
    CHECK_TEXT(taken(tap), "");
    judge(tap, 1000, "x-tenant=acme");
    CHECK_TEXT(taken(tap), "de");
    close_tap(tap);
}

STAND_TEST(tap, counts_what_does_not_fit_and_keeps_the_oldest)
{
    struct tap *tap = open_tap("192.0.2.9");

    for (unsigned i = 0; i < TAP_RING_FRAMES + 3; i++)
        receive(tap, 1000, ACK, i ? 'b' : 'a');
    CHECK_EQUAL(tap_lost(tap), 3);
    CHECK_EQUAL(tap_peek(tap)->time, 'a');
    CHECK_EQUAL(taken(tap).length, TAP_RING_FRAMES);
    close_tap(tap);
}

STAND_TEST(tap, sees_a_frame_once_though_it_is_handed_over_or_waits_in_an_outbox)
{
    struct tap *tap = open_tap("192.0.2.9");
    struct bytes sent = segment("192.0.2.1", "192.0.2.9", 80, ACK);
    struct outbox *outbox = &stand.net.outboxes[0];

    receive(tap, 1000, ACK, 'a');
    show(tap, TAP_HANDED_OVER, segment("192.0.2.9", "192.0.2.1", 1000, ACK), 'x');
    for (nanos letter = 'b'; letter <= 'c'; letter++) {
        outbox->frames[outbox->count++] = stand_mbuf(&sent);
        tap_see_outboxes(tap, letter);
        tap_mark_outboxes(tap);
    }
    show(tap, TAP_MIRRORED, sent, 'd');
    CHECK_TEXT(taken(tap), "abcd");
    rte_pktmbuf_free_bulk(outbox->frames, outbox->count);
    outbox->count = 0;
    close_tap(tap);
}

STAND_TEST(tap, takes_a_cut_frame_once_it_has_its_addresses)
{
    struct tap *tap = open_tap("2001:db8::/64");
    struct bytes frame = segment("2001:db8::9", "2001:db8::1", 1000, ACK);

    for (; frame.length; frame.length--) {
        show(tap, TAP_RECEIVED, frame, 'a');
        CHECK_EQUAL(taken(tap).length, frame.length >= 14 + 4 + 40);
    }
    close_tap(tap);
}
