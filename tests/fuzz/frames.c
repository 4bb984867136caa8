/* Each part is a byte of options, a byte for the link type, and a frame. The stack gets it as
 * Ethernet, and must answer with well-formed frames. The passive decoder gets it as that type. */
#include <sanitizer/asan_interface.h>

#include "../unit/net/stand.h"
#include "base/memory.h"
#include "fuzz.h"
#include "observe/decode.h"
#include "observe/fragments.h"

#define REPLY_ROOM    256 /* before a short frame, since a SYN is answered in its own mbuf */
#define LONGEST_FRAME 1518
#define START         1000000

enum option {
    ON_INSIDE_PORT = 1 << 0,
    MENDED = 1 << 1, /* or few mutations would get past the checksums */
    VOUCHED_FOR = 1 << 2,
    TAG_STRIPPED = 1 << 3,
    LATE = 1 << 4,
    SNAPPED = 1 << 5,
    HIGH_LINK_TYPE = 1 << 6,
};

static void mend_payload(struct bytes *frame, size_t start, size_t length,
                         const struct headers *headers)
{
    size_t place = headers->protocol == IPPROTO_TCP ? 16 : 2;

    if (length < place + 2 || start + length > frame->length)
        return;
    bytes_set(frame, start + place, 0, 2);
    bytes_set(frame, start + place,
              ~naive_sum(naive_pseudo_sum(headers, length), frame->at + start, length), 2);
}

/* Past the end of a short frame it reads zeroes. */
static void mend_checksums(struct bytes *frame)
{
    size_t start = frame->at[12] == 0x81 ? 18 : 14;
    const uint8_t *packet = frame->at + start;
    bool is_v4 = packet[0] >> 4 == 4;
    size_t header = is_v4 ? (packet[0] & 0xf) * 4 : 40;
    size_t length =
        is_v4 ? (packet[2] << 8 | packet[3]) - header : (size_t)packet[4] << 8 | packet[5];
    struct headers headers = {
        .from = bytes_get_address(frame, start + (is_v4 ? 12 : 8), is_v4),
        .to = bytes_get_address(frame, start + (is_v4 ? 16 : 24), is_v4),
        .protocol = packet[is_v4 ? 9 : 6],
    };

    if (is_v4) {
        bytes_set(frame, start + 10, 0, 2);
        bytes_set(frame, start + 10, ~naive_sum(0, packet, header), 2);
    }
    mend_payload(frame, start + header, (uint16_t)length, &headers);
}

/* ASan knows nothing of mbufs, so it is told where the frame ends. */
static void give_to_stack(const struct bytes *frame, unsigned port)
{
    struct rte_mbuf *mbuf = stand_mbuf(frame);

    if (frame->length < REPLY_ROOM) {
        mbuf->data_off += REPLY_ROOM;
        memcpy(rte_pktmbuf_mtod(mbuf, char *), rte_pktmbuf_mtod(mbuf, char *) - REPLY_ROOM,
               frame->length);
    }

    char *end = rte_pktmbuf_mtod_offset(mbuf, char *, frame->length);
    size_t tailroom = rte_pktmbuf_tailroom(mbuf);

    ASAN_POISON_MEMORY_REGION(end, tailroom);
    CHECK_EQUAL(tcp_stack_input(&stand.stack, port, mbuf), stand.net.worker);
    ASAN_UNPOISON_MEMORY_REGION(end, tailroom);
    for (struct tcp *tcp; (tcp = tcp_next_ready(&stand.stack));)
        tcp_close(&stand.stack, tcp);
    tcp_stack_flush(&stand.stack);
    stand_discard();
}

static void try_stack(struct text bytes, unsigned options)
{
    struct bytes frame = {0};

    bytes_add_all(&frame, bytes.bytes, MIN(bytes.length, LONGEST_FRAME));
    if (options & MENDED)
        mend_checksums(&frame);
    stand.receive_flags = 0;
    stand.stripped_tag = 10;
    if (options & VOUCHED_FOR)
        stand.receive_flags |= RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    if (options & TAG_STRIPPED)
        stand.receive_flags |= RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
    if (options & LATE)
        tcp_stack_advance(&stand.stack, stand.net.now + 300);
    give_to_stack(&frame, options & ON_INSIDE_PORT);
}

static void try_decoder(struct decoder *decoder, struct captured_frame *frame)
{
    struct seen_segment segment;

    CHECK(lies_within(decode_outer_packet(frame), frame->bytes));
    if (decoder_take(decoder, frame, &segment) != DECODE_SEGMENT)
        return;
    CHECK(segment.payload.length <= segment.length);
    CHECK(decoder_trail(decoder)->count || lies_within(segment.payload, frame->bytes));
    fold(0, segment.payload);
}

void fuzz_frames(struct text input)
{
    static struct decoder *decoder;
    static struct captured_frame frame;

    if (!decoder) {
        decoder = decoder_create(&(struct hash_key){{1, 2}}, MEMORY_ANY_NODE);
        REQUIRE(decoder);
        stand_start(START);
    }
    frame.time += 2 * FRAGMENTS_TIMEOUT; /* so that none is left from the last input */
    while (input.length) {
        struct text part = take_part(&input);
        unsigned options = take_number(&part, 1);

        frame.link_type = take_number(&part, 1) + (options & HIGH_LINK_TYPE ? 256 : 0);
        frame.time += options & LATE ? 20 * SECOND : MILLISECOND;
        frame.wire_length = part.length + (options & SNAPPED ? 100 : 0);
        frame.bytes = guarded_copy(part);
        try_decoder(decoder, &frame);
        try_stack(part, options);
        guarded_free(frame.bytes);
    }
    stand_restart(START);
}
