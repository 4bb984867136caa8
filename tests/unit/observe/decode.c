#include "observe/decode.h"

#include <stdlib.h>

#include "base/memory.h"
#include "harness.h"
#include "observe/fragments.h"

/* Frames are written in hexadecimal. IP lengths are zero, as under offload, unless they matter. */
#define MACS        "020000000001 020000000002 "
#define V4_ENDS     "c0000201 c6336402 "
#define V6_ENDS     "20010db8000000000000000000000001 20010db8000000000000000000000002 "
#define V4(next)    "45000000 00004000 40" next "0000 " V4_ENDS
#define V6(next)    "60000000 0000" next "40 " V6_ENDS
#define OUTER(next) "45000000 00004000 40" next "0000 0a000001 0a000002 "
#define UDP(port)   OUTER("11") "c000" port "00000000 "
#define TCP         "9c400050 00000007 00000009 5018ffff 00000000 68656c6c6f"
#define INNER       MACS "0800" V4("06") TCP
#define SNAP        "aaaa03000000 0800 "
#define WIRELESS    "88010000" MACS "020000000003 0000 0000" SNAP

static const struct example {
    const char *name;
    uint32_t link_type;
    const char *hex;
} examples[] = {
    {"ethernet", 1, INNER},
    {"802.3", 1, MACS "0035" SNAP V4("06") TCP},
    {"stacked VLANs", 1, MACS "9100 0001 88a8 0002 8100 0003 86dd" V6("06") TCP},
    {"802.1ah", 1, MACS "88a8 0001 88e7 00000001" INNER},
    {"VN-Tag", 1, MACS "8926 00000000 0800" V4("06") TCP},
    {"MPLS", 1, MACS "8847 00010040 00020140" V4("06") TCP},
    {"pseudowire", 1, MACS "8847 00020140 00000000" INNER},
    {"PPPoE", 1, MACS "8100 0001 8864 11000001002f 0021" V4("06") TCP},
    {"PPPoE link", 51, "11000001002f 0057" V6("06") TCP},
    {"PPP", 9, "ff03 0021" V4("06") TCP},
    {"compressed PPP", 50, "21" V4("06") TCP},
    {"Cisco HDLC", 104, "0f00 0800" V4("06") TCP},
    {"FDDI", 10, "50" MACS SNAP V4("06") TCP},
    {"cooked", 113, "0000 0001 0006 0200000000010000 0800" V4("06") TCP},
    {"cooked VLAN", 113, "0000 0001 0006 0200000000010000 8100 0001 0800" V4("06") TCP},
    {"cooked v2", 276, "86dd 0000 00000002 0001 00 06 0200000000010000" V6("06") TCP},
    {"null", 0, "02000000" V4("06") TCP},
    {"null, NetBSD", 0, "00000018" V6("06") TCP},
    {"null, FreeBSD", 0, "1c000000" V6("06") TCP},
    {"null, Darwin", 0, "1e000000" V6("06") TCP},
    {"loop", 108, "00000002" V4("06") TCP},
    {"raw", 101, V4("06") TCP},
    {"raw 12", 12, V6("06") TCP},
    {"raw 14", 14, V4("06") TCP},
    {"IPv4", 228, V4("06") TCP},
    {"IPv6", 229, V6("06") TCP},
    {"NFLOG", 239, "02000000 0500 0a00 00000000 3100 0900" V4("06") TCP "000000"},
    {"big-endian NFLOG", 239, "02000000 0005 000a 00000000 0031 0009" V4("06") TCP "000000"},
    {"pflog", 117, "07020000 00000000" V4("06") TCP},
    {"802.11", 105, WIRELESS V4("06") TCP},
    {"radiotap", 127, "0000 0800 00000000" WIRELESS V4("06") TCP},
    {"PPI", 192, "0000 0800 69000000" WIRELESS V4("06") TCP},
    {"PKTAP", 258, "0c000000 01000000 01000000" INNER},
    {"VXLAN", 101, UDP("12b5") "08000000 00000100" INNER},
    {"Linux VXLAN", 101, UDP("2118") "08000000 00000100" INNER},
    {"VXLAN-GPE", 101, UDP("12b6") "0c000001 00000100" V4("06") TCP},
    {"Geneve", 101, UDP("17c1") "02006558 00000100 01080101 00000000" INNER},
    {"GTP-U", 101, UDP("0868") "34ff0000 00000001 00000085 01000000" V4("06") TCP},
    {"TZSP", 101, UDP("9090") "01000001 00 0a0100 01" INNER},
    {"GRE", 101, OUTER("2f") "0000 0800" V4("06") TCP},
    {"GRE with options", 101, OUTER("2f") "b000 6558 00000000 00000001 00000002" INNER},
    {"GRE with a route", 101, OUTER("2f") "4000 6558 00000000 08000004 0a000003 00000000" INNER},
    {"PPTP", 101, OUTER("2f") "3081 880b 00000000 00000001 00000002 21" V4("06") TCP},
    {"ERSPAN I", 101, OUTER("2f") "0000 88be" INNER},
    {"ERSPAN II", 101, OUTER("2f") "1000 88be 00000001 10000001 00000000" INNER},
    {"ERSPAN III", 101, OUTER("2f") "1000 22eb 00000001 20000001 00000000 00000000" INNER},
    {"ERSPAN III with a subheader", 101,
     OUTER("2f") "0000 22eb 20000001 00000000 00000001 0000000000000000" INNER},
    {"IP in IP", 101, OUTER("04") V4("06") TCP},
    {"IPv6 in IP", 101, OUTER("29") V6("06") TCP},
    {"EtherIP", 101, OUTER("61") "3000" INNER},
    {"IPv4 options", 101, "46000000 00000000 40060000" V4_ENDS "01010101" TCP},
    {"IPv6 extensions", 101,
     V6("00") "2b00000000000000 3300000000000000 2c010000 0000000000000000 0600000000000001" TCP},
    {"IPv4 trailer", 101, "4500002d 00000000 40060000" V4_ENDS TCP "0000deadbeef"},
    {"IPv6 trailer", 101, "60000000 00190640" V6_ENDS TCP "deadbeef"},
};

struct bytes {
    char bytes[512];
    size_t length;
};

static struct bytes from_hex(const char *hex)
{
    struct bytes frame = {0};

    for (; *hex; hex++) {
        if (*hex == ' ')
            continue;
        frame.bytes[frame.length++] =
            (char)(ascii_hex_value(hex[0]) * 16 + ascii_hex_value(hex[1]));
        hex++;
    }
    return frame;
}

static struct decoder *decoder;
static struct seen_segment segment;
static char *taken;

static void start(void)
{
    decoder_destroy(decoder);
    decoder = decoder_create(&(struct hash_key){{1, 2}}, MEMORY_ANY_NODE);
    REQUIRE(decoder);
}

/* On the heap, where a sanitizer sees a read beyond the frame. */
static enum decode_result take(uint32_t link_type, struct bytes frame, size_t snap, nanos time)
{
    size_t length = MIN(frame.length, snap);

    free(taken);
    taken = malloc(MAX(length, 1));
    REQUIRE(taken);
    memcpy(taken, frame.bytes, length);
    return decoder_take(
        decoder, &(struct captured_frame){time, link_type, (uint32_t)frame.length, {taken, length}},
        &segment);
}

static enum decode_result take_hex(uint32_t link_type, const char *hex)
{
    return take(link_type, from_hex(hex), SIZE_MAX, 0);
}

static bool is_the_segment(void)
{
    const char *source =
        address_is_v4(&segment.source.address) ? "192.0.2.1:40000" : "[2001:db8::1]:40000";

    return strcmp(endpoint_string(&segment.source).bytes, source) == 0 &&
           segment.destination.port == 80 && segment.seq == 7 && segment.ack == 9 &&
           segment.flags == 0x18 && segment.length == 5 &&
           text_equal(segment.payload, TEXT("hello"));
}

TEST(decode, every_link_type_and_tunnel_gives_the_inner_segment)
{
    start();
    for (const struct example *one = examples; one < examples + COUNT_OF(examples); one++) {
        bool is_read = take_hex(one->link_type, one->hex) == DECODE_SEGMENT && is_the_segment();

        CHECK_TEXT(text_of(is_read ? "read" : one->name), "read");
    }
}

TEST(decode, other_frames_are_told_apart)
{
    start();
    CHECK_EQUAL(take_hex(1, MACS "0806 0001"), DECODE_NOT_TCP);
    CHECK_EQUAL(take_hex(101, UDP("0035") "00"), DECODE_NOT_TCP);
    CHECK_EQUAL(take_hex(101, V4("01") "0300000000000000" V4("06") TCP), DECODE_NOT_TCP);
    CHECK_EQUAL(take_hex(189, INNER), DECODE_UNKNOWN_LINK);
    CHECK_EQUAL(take_hex(101, "45000010 00000000 40060000" V4_ENDS TCP), DECODE_DAMAGED);
}

TEST(decode, a_snap_length_shortens_the_payload_but_not_the_length)
{
    start();
    REQUIRE(take(1, from_hex(INNER), 56, 0) == DECODE_SEGMENT);
    CHECK_TEXT(segment.payload, "he");
    CHECK_EQUAL(segment.length, 5);
    REQUIRE(take_hex(101, "45000400 00000000 40060000" V4_ENDS TCP) == DECODE_SEGMENT);
    CHECK_EQUAL(segment.length, 0x400 - 40);
}

TEST(decode, nesting_is_bounded)
{
#define FOUR(hex) hex hex hex hex
    start();
    CHECK_EQUAL(take_hex(1, MACS FOUR(FOUR("81000001")) "0800" V4("06") TCP), DECODE_SEGMENT);
    CHECK_EQUAL(take_hex(1, MACS FOUR(FOUR("81000001 81000001")) "0800" V4("06") TCP),
                DECODE_DAMAGED);
}

struct piece {
    size_t from;
    size_t to;
    uint16_t id;
    uint8_t protocol;
    bool is_v6;
};

static struct bytes fragment_of(struct bytes whole, struct piece piece)
{
    size_t length = MIN(piece.to, whole.length) - piece.from;
    bool has_more = piece.to < whole.length;
    char hex[256];

    if (piece.is_v6)
        snprintf(hex, sizeof hex, "60000000 %04zx2c40" V6_ENDS "%02x00%04zx 0000%04x", 8 + length,
                 piece.protocol, piece.from | has_more, piece.id);
    else
        snprintf(hex, sizeof hex, "4500%04zx %04x%04zx 40%02x0000" V4_ENDS, 20 + length, piece.id,
                 piece.from / 8 | (has_more ? 0x2000 : 0), piece.protocol);

    struct bytes frame = from_hex(hex);

    memcpy(frame.bytes + frame.length, whole.bytes + piece.from, length);
    frame.length += length;
    return frame;
}

static enum decode_result take_piece(size_t from, size_t to, uint16_t id, bool is_v6, nanos time)
{
    return take(101, fragment_of(from_hex(TCP), (struct piece){from, to, id, 6, is_v6}), SIZE_MAX,
                time);
}

TEST(decode, fragments_join_in_any_order_with_overlaps_and_repeats)
{
    start();
    for (int is_v6 = 0; is_v6 < 2; is_v6++) {
        CHECK_EQUAL(take_piece(16, 99, 1, is_v6, 0), DECODE_FRAGMENT);
        CHECK_EQUAL(take_piece(16, 99, 1, is_v6, 0), DECODE_FRAGMENT);
        CHECK_EQUAL(take_piece(0, 8, 1, is_v6, 0), DECODE_FRAGMENT);
        CHECK_EQUAL(take_piece(8, 16, 2, is_v6, 0), DECODE_FRAGMENT);
        CHECK(take_piece(8, 24, 1, is_v6, 0) == DECODE_SEGMENT && is_the_segment());
    }
}

TEST(decode, fragments_expire_and_the_oldest_make_room)
{
    start();
    take_piece(0, 8, 0, false, 0);
    CHECK_EQUAL(take_piece(8, 99, 0, false, FRAGMENTS_TIMEOUT + 1), DECODE_FRAGMENT);
    start();
    for (uint16_t id = 0; id <= FRAGMENTS_PACKETS; id++)
        take_piece(0, 8, id, false, 0);
    CHECK_EQUAL(take_piece(8, 99, 1, false, 0), DECODE_SEGMENT);
    CHECK_EQUAL(take_piece(8, 99, 0, false, 0), DECODE_FRAGMENT);
}

TEST(decode, a_fragment_cut_by_a_snap_length_ends_what_was_captured)
{
    start();
    take(101, fragment_of(from_hex(TCP), (struct piece){0, 24, 1, 6, false}), 42, 0);
    REQUIRE(take_piece(24, 99, 1, false, 0) == DECODE_SEGMENT);
    CHECK_TEXT(segment.payload, "he");
    CHECK_EQUAL(segment.length, 5);
}

TEST(decode, fragments_join_inside_a_fragmented_tunnel)
{
    enum decode_result result = DECODE_DAMAGED;

    start();
    for (uint16_t half = 0; half < 2; half++) {
        struct piece piece = {16 * half, half ? 99 : 16, 9, 6, false};
        struct bytes inner = fragment_of(from_hex(TCP), piece);

        take(101, fragment_of(inner, (struct piece){8, 99, half, 4, true}), SIZE_MAX, 0);
        result = take(101, fragment_of(inner, (struct piece){0, 8, half, 4, true}), SIZE_MAX, 0);
    }
    CHECK(result == DECODE_SEGMENT && is_the_segment());
    CHECK_EQUAL(decoder_trail(decoder)->count, 2);
}

TEST(decode, mutated_frames_never_give_more_than_they_hold)
{
    unsigned seed = 1;
    unsigned segments = 0;

    start();
    for (unsigned round = 0; round < 100000; round++) {
        const struct example *example = &examples[round % COUNT_OF(examples)];
        struct bytes frame = from_hex(example->hex);

        for (int changes = rand_r(&seed) % 4; changes > 0; changes--)
            frame.bytes[rand_r(&seed) % MAX(frame.length, 1)] = (char)rand_r(&seed);
        if (take(example->link_type, frame, rand_r(&seed) % 256, round * MILLISECOND) !=
            DECODE_SEGMENT)
            continue;
        segments++;
        REQUIRE(segment.payload.length <= segment.length);
        REQUIRE(decoder_trail(decoder)->count || text_end(segment.payload) <= taken + frame.length);
    }
    CHECK(segments > 10000);
}
