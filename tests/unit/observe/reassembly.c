#include "base/random.h"
#include "tap.h"

#define MAX_SEGMENTS 1024

/* The client and the server take turns. */
static const char *const turns[] = {
    GET("/a"),
    SIZED(200) "0123456789",
    POST("/b") "0123456789" GET("/c"),
    CHUNKED "3\r\nabc\r\n0\r\n\r\n" SAYS(404),
    "GET /d HTTP/1.1\nHost: h\n\n",
    "HTTP/1.0 400 X\r\n\r\nbye",
};

struct script {
    struct seen_segment segments[MAX_SEGMENTS];
    size_t count;
};

static void add(struct script *script, struct seen_segment segment)
{
    REQUIRE(script->count < MAX_SEGMENTS);
    script->segments[script->count++] = segment;
}

/* Some segments come twice, and some reach back over the one before. */
static void add_turn(struct script *script, struct tap *tap, struct random *random, size_t turn)
{
    struct text all = text_of(turns[turn]);
    size_t most = 2 + random_below(random, 60);

    for (size_t at = 0, length; at < all.length; at += length) {
        size_t overlap = random_below(random, 4) ? 0 : random_below(random, at + 1);

        length = 1 + random_below(random, MIN(most, all.length - at));
        tap->next[turn % 2] -= overlap;
        add(script, tap_make(tap, turn % 2, TCP_ACK,
                             (struct text){all.bytes + at - overlap, overlap + length}));
        if (!random_below(random, 5))
            add(script, script->segments[script->count - 1]);
    }
}

static void write_script(struct script *script, struct tap *tap, struct random *random)
{
    script->count = 0;
    add(script, tap_make(tap, CLIENT, TCP_SYN, TEXT("")));
    add(script, tap_make(tap, SERVER, TCP_SYN | TCP_ACK, TEXT("")));
    for (size_t turn = 0; turn < COUNT_OF(turns); turn++)
        add_turn(script, tap, random, turn);
    add(script, tap_make(tap, SERVER, TCP_FIN | TCP_ACK, TEXT("")));
    add(script, tap_make(tap, CLIENT, TCP_FIN | TCP_ACK, TEXT("")));
}

static void shuffle(struct script *script, struct random *random, size_t first, size_t reach)
{
    for (size_t i = first; i < script->count; i++) {
        size_t other = i + random_below(random, MIN(reach, script->count - i));
        struct seen_segment segment = script->segments[i];

        script->segments[i] = script->segments[other];
        script->segments[other] = segment;
    }
}

TEST(reassembly, any_cutting_order_and_repeats_give_the_same_sightings)
{
    static struct script script;

    for (struct random seeds = {0}; seeds.state < 600; seeds.state++) {
        struct random random = seeds;
        struct tap tap;

        tap_start(&tap, 4, 1 << 20);
        write_script(&script, &tap, &random);
        shuffle(&script, &random, 2, 1 + random_below(&random, 40));
        for (size_t i = 0; i < script.count; i++)
            tap_show(&tap, script.segments[i]);
        CHECK_EQUAL(tap_count(&tap, OBSERVER_GAPS) + tap_count(&tap, OBSERVER_BYTES_SKIPPED), 0);
        CHECK_TEXT(tap_close(&tap), "GET /a 200, POST /b 200, GET /c 404, !GET /d 400");
    }
}

static void damage(struct seen_segment *segment, struct random *random, char *noise, size_t size)
{
    switch (random_below(random, 24)) {
    case 0:
        segment->seq += (uint32_t)(random_next(random) >> random_below(random, 64));
        break;
    case 1:
        segment->ack += (uint32_t)(random_next(random) >> random_below(random, 64));
        break;
    case 2:
        segment->flags = (uint8_t)random_next(random);
        break;
    case 3:
        segment->source.port ^= random_below(random, 4);
        break;
    case 4:
        segment->payload.length = random_below(random, segment->payload.length + 1);
        break;
    case 5:
        segment->payload = text_of(turns[random_below(random, COUNT_OF(turns))]);
        segment->length = (uint32_t)segment->payload.length;
        break;
    case 6:
        segment->length = (uint32_t)random_below(random, size);
        for (size_t i = 0; i < segment->length; i++)
            noise[i] = (char)random_next(random);
        segment->payload = (struct text){noise, segment->length};
        break;
    default:
        break;
    }
}

/* tap_close() checks that every ticket was ended and every tag settled. */
TEST(reassembly, damage_of_any_kind_leaves_nothing_open)
{
    static struct script script;
    char noise[4000];

    for (struct random seeds = {0}; seeds.state < 2000; seeds.state++) {
        struct random random = seeds;
        struct tap tap;

        tap_start(&tap, 2, random_below(&random, 100000));
        write_script(&script, &tap, &random);
        shuffle(&script, &random, 0, 1 + random_below(&random, 8));
        for (size_t i = random_below(&random, 4); i < script.count; i++) {
            damage(&script.segments[i], &random, noise, sizeof(noise));
            if (random_below(&random, 12))
                tap_show(&tap, script.segments[i]);
            else
                tap_wait(&tap, random_below(&random, 3 * SECOND));
        }
        tap_close(&tap);
    }
}

TEST(reassembly, without_a_handshake_the_first_segments_may_come_in_any_order)
{
    struct tap tap;

    tap_start(&tap, 16, 1 << 20);

    struct seen_segment first = tap_miss(&tap, CLIENT, "GET /a HTTP/1.1\r\n");
    struct seen_segment second = tap_miss(&tap, CLIENT, "Host: h\r\n\r\n");

    tap_send(&tap, SERVER, SAYS(200));
    tap_show(&tap, second);
    tap_show(&tap, first);
    CHECK_TEXT(tap_so_far(&tap), "GET /a 200");
    tap_close(&tap);
}

TEST(reassembly, a_late_handshake_is_of_the_same_connection)
{
    struct tap tap;

    tap_start(&tap, 16, 1 << 20);

    struct seen_segment syn = tap_make(&tap, CLIENT, TCP_SYN, TEXT(""));
    struct seen_segment syn_ack = tap_make(&tap, SERVER, TCP_SYN | TCP_ACK, TEXT(""));

    tap_send(&tap, CLIENT, GET("/a"));
    tap_show(&tap, syn_ack);
    tap_show(&tap, syn);
    tap_send(&tap, SERVER, SAYS(200));
    CHECK_TEXT(tap_close(&tap), "GET /a 200");
}

TEST(reassembly, bytes_that_the_peer_lacks_too_are_waited_for)
{
    struct tap tap;

    tap_open(&tap);

    struct seen_segment late = tap_miss(&tap, CLIENT, GET("/a"));

    tap_send(&tap, CLIENT, GET("/b"));
    tap_wait(&tap, 10 * SECOND);
    tap_show(&tap, late);
    CHECK_TEXT(tap_close(&tap), "GET /a 0, GET /b 0");
}

TEST(reassembly, bytes_that_the_peer_has_are_soon_given_up)
{
    struct tap tap;

    tap_open(&tap);
    tap_miss(&tap, CLIENT, POST("/a"));
    tap_send(&tap, CLIENT, "0123456789" GET("/b"));
    tap_signal(&tap, SERVER, TCP_ACK);
    tap_wait(&tap, SECOND);
    CHECK_EQUAL(tap.begun, 1);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_GAPS), 1);
    CHECK_TEXT(tap_close(&tap), "GET /b 0");
}

TEST(reassembly, full_buffers_end_the_wait)
{
    struct tap tap;

    tap_start(&tap, 16, 0);
    tap_shake_hands(&tap);
    tap_miss(&tap, CLIENT, GET("/lost"));
    for (unsigned i = 0; i < 40; i++)
        tap_send(&tap, CLIENT, GET("/a"));
    CHECK_EQUAL(tap.begun, 40);
    CHECK_EQUAL(tap_count(&tap, OBSERVER_BUFFERS_FULL), 1);
    tap_close(&tap);
}
