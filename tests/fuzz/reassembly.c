/* Each part is a segment that the observer overhears: a byte of options, its flags, how far its two
 * numbers are from the expected ones, and its payload. Every request that begins must end, and
 * every tag be settled. */
#include "../unit/observe/tap.h"
#include "fuzz.h"

#define CONNECTIONS    2
#define BUFFERED_BYTES 16384
#define SNAP_LENGTH    40

enum option {
    FROM_SERVER = 1 << 0,
    MISSED = 1 << 1,
    OVERTAKEN = 1 << 2, /* by all, up to the next such */
    SNAPPED = 1 << 3,
    IN_PIECES = 1 << 4,
    AFTER_PAUSE = 1 << 5,
    ON_OTHER_PORT = 1 << 6,
    WANTS_CONTENT = 1 << 7,
};

static void show_in_pieces(struct tap *tap, struct seen_segment segment)
{
    struct text rest = segment.payload;
    struct random cuts = cuts_for(rest);

    while (rest.length) {
        segment.payload = take_piece(&rest, &cuts);
        segment.length = segment.payload.length;
        tap_show(tap, segment);
        segment.seq += segment.length;
    }
}

/* Cubes are mostly small, but reach far outside any window. */
static uint32_t take_offset(struct text *part)
{
    int root = (int)(take_number(part, 1) ^ 0x80) - 0x80;

    return root * root * root;
}

static struct seen_segment take_segment(struct tap *tap, unsigned options, struct text part)
{
    uint8_t flags = take_number(&part, 1);
    uint32_t seq_offset = take_offset(&part);
    uint32_t ack_offset = take_offset(&part);
    struct seen_segment segment = tap_make(tap, options & FROM_SERVER, flags, part);

    segment.seq += seq_offset;
    segment.ack += ack_offset;
    return segment;
}

void fuzz_reassembly(struct text input)
{
    static struct tap tap;
    struct seen_segment overtaken = {.payload = TEXT("")};

    tap_start(&tap, CONNECTIONS, BUFFERED_BYTES);
    while (input.length) {
        struct text part = take_part(&input);
        unsigned options = take_number(&part, 1);

        tap.port = 40000 + (options & ON_OTHER_PORT ? part.length % 4 : 0);
        tap.snap_length = options & SNAPPED ? SNAP_LENGTH : SIZE_MAX;
        tap.wants_contents = options & WANTS_CONTENT;

        struct seen_segment segment = take_segment(&tap, options, part);

        if (options & AFTER_PAUSE)
            tap_wait(&tap, part.length * SECOND);
        if (options & OVERTAKEN) {
            tap_show(&tap, overtaken);
            overtaken = segment;
        } else if (options & IN_PIECES) {
            show_in_pieces(&tap, segment);
        } else if (!(options & MISSED)) {
            tap_show(&tap, segment);
        }
    }
    tap_show(&tap, overtaken);
    tap_close(&tap);
}
