/* pcapng, as in draft-ietf-opsawg-pcapng. libpcap refuses a file whose interfaces differ in link
 * type or snap length, or whose sections differ in byte order, and mergecap makes such files. */
#include <stdlib.h>

#include "replay/capture.h"

#define BYTE_ORDER_MAGIC 0x1a2b3c4d
#define BLOCK_FRAMING    12 /* the type, and the length at both ends */
#define MAX_BLOCK_BYTES  (16 << 20)
#define MAX_INTERFACES   65536
#define LATEST_TIME      ((nanos)INT64_MAX)

enum block_type {
    BLOCK_INTERFACE = 1,
    BLOCK_OLD_PACKET = 2,
    BLOCK_SIMPLE_PACKET = 3,
    BLOCK_ENHANCED_PACKET = 6,
    BLOCK_SECTION = 0x0a0d0d0a,
};

enum interface_option {
    OPTION_END = 0,
    OPTION_TIME_RESOLUTION = 9,
    OPTION_TIME_OFFSET = 14,
};

struct interface {
    uint32_t link_type;
    uint32_t snap_length;
    uint64_t ticks_per_second;
    nanos tick; /* 0 unless it is a whole number of nanoseconds */
    int64_t offset_seconds;
};

struct pcapng_file {
    struct capture capture;
    struct source *source;
    bool is_swapped;
    struct interface *interfaces; /* of this section */
    size_t interface_count;
    nanos last_time;
};

bool pcapng_file_recognise(struct text first_bytes)
{
    return text_starts_with(first_bytes, TEXT("\n\r\r\n"));
}

/* Returns false. */
static bool note_damage(struct pcapng_file *file, const char *what)
{
    snprintf(file->capture.fault, sizeof file->capture.fault, "is damaged (%s)", what);
    return false;
}

static uint16_t read_16(const struct pcapng_file *file, struct text bytes, size_t at)
{
    uint16_t value;

    memcpy(&value, bytes.bytes + at, sizeof value);
    return file->is_swapped ? __builtin_bswap16(value) : value;
}

static uint32_t read_32(const struct pcapng_file *file, struct text bytes, size_t at)
{
    uint32_t value;

    memcpy(&value, bytes.bytes + at, sizeof value);
    return file->is_swapped ? __builtin_bswap32(value) : value;
}

static uint64_t read_64(const struct pcapng_file *file, struct text bytes, size_t at)
{
    uint64_t value;

    memcpy(&value, bytes.bytes + at, sizeof value);
    return file->is_swapped ? __builtin_bswap64(value) : value;
}

/* A negative power of ten or, with the top bit set, of two. 0 if it is too fine to count in. */
static uint64_t ticks_per_second(uint8_t resolution)
{
    uint64_t ticks = 1;

    for (unsigned power = resolution & 0x7f; power > 0; power--) {
        if (__builtin_mul_overflow(ticks, resolution & 0x80 ? 2 : 10, &ticks))
            return 0;
    }
    return ticks;
}

static void read_options(const struct pcapng_file *file, struct text options,
                         struct interface *interface)
{
    while (options.length >= 4) {
        uint16_t code = read_16(file, options, 0);
        size_t length = read_16(file, options, 2);

        if (code == OPTION_END || 4 + roundup(length, 4) > options.length)
            return;
        if (code == OPTION_TIME_RESOLUTION && length == 1)
            interface->ticks_per_second = ticks_per_second((uint8_t)options.bytes[4]);
        if (code == OPTION_TIME_OFFSET && length == 8)
            interface->offset_seconds = (int64_t)read_64(file, options, 4);
        options = text_skip(options, 4 + roundup(length, 4));
    }
}

static bool add_interface(struct pcapng_file *file, struct text body)
{
    if (body.length < 8)
        return note_damage(file, "an interface's description is too short");

    struct interface interface = {
        .link_type = read_16(file, body, 0),
        .snap_length = read_32(file, body, 4),
        .ticks_per_second = SECOND / MICROSECOND,
    };

    read_options(file, text_skip(body, 8), &interface);
    if (!interface.ticks_per_second)
        return note_damage(file, "an interface has an impossible time resolution");
    if (SECOND % interface.ticks_per_second == 0)
        interface.tick = SECOND / interface.ticks_per_second;
    file->capture.has_nanoseconds |= interface.tick < MICROSECOND;

    struct interface *all =
        file->interface_count < MAX_INTERFACES
            ? reallocarray(file->interfaces, file->interface_count + 1, sizeof interface)
            : NULL;

    if (!all)
        return note_damage(file, "a section has too many interfaces");
    file->interfaces = all;
    file->interfaces[file->interface_count++] = interface;
    return true;
}

/* A time that cannot be is taken as that of the frame before. */
static nanos time_of(const struct pcapng_file *file, const struct interface *interface,
                     uint64_t ticks)
{
    __int128 time = interface->tick ? (__int128)ticks * interface->tick
                                    : (__int128)ticks * SECOND / interface->ticks_per_second;

    time += (__int128)interface->offset_seconds * SECOND;
    return time >= 0 && time <= LATEST_TIME ? (nanos)time : file->last_time;
}

static bool read_packet(struct pcapng_file *file, uint32_t type, struct text body,
                        struct captured_frame *frame)
{
    if (body.length < 20 || read_32(file, body, 12) > body.length - 20)
        return note_damage(file, "a frame is longer than its block");

    uint32_t index = type == BLOCK_OLD_PACKET ? read_16(file, body, 0) : read_32(file, body, 0);
    uint64_t ticks = (uint64_t)read_32(file, body, 4) << 32 | read_32(file, body, 8);

    if (index >= file->interface_count)
        return note_damage(file, "a frame is from an interface that is not described");
    file->last_time = time_of(file, &file->interfaces[index], ticks);
    *frame = (struct captured_frame){
        .time = file->last_time,
        .link_type = file->interfaces[index].link_type,
        .wire_length = read_32(file, body, 16),
        .bytes = {body.bytes + 20, read_32(file, body, 12)},
    };
    return true;
}

/* It has no time of its own, and is from the first interface. */
static bool read_simple_packet(struct pcapng_file *file, struct text body,
                               struct captured_frame *frame)
{
    if (body.length < 4 || !file->interface_count)
        return note_damage(file, "a simple frame has no length or no interface");

    const struct interface *interface = &file->interfaces[0];
    uint32_t wire_length = read_32(file, body, 0);
    size_t captured = MIN(wire_length, body.length - 4);

    if (interface->snap_length)
        captured = MIN(captured, interface->snap_length);
    *frame = (struct captured_frame){
        file->last_time, interface->link_type, wire_length, {body.bytes + 4, captured}};
    return true;
}

static bool start_section(struct pcapng_file *file, struct text block)
{
    if (read_32(file, block, 8) != BYTE_ORDER_MAGIC)
        file->is_swapped = !file->is_swapped;
    file->interface_count = 0;
    return read_32(file, block, 8) == BYTE_ORDER_MAGIC ||
           note_damage(file, "a section has no byte-order mark");
}

static bool peek_whole(struct pcapng_file *file, size_t length, struct text *block)
{
    *block = source_peek(file->source, length);
    if (block->length > 0 && block->length < length)
        snprintf(file->capture.fault, sizeof file->capture.fault, "is cut short");
    return block->length >= length;
}

static bool next_block(struct pcapng_file *file, uint32_t *type, struct text *body)
{
    struct text block;

    if (!peek_whole(file, BLOCK_FRAMING, &block))
        return false;
    *type = read_32(file, block, 0);
    if (*type == BLOCK_SECTION && !start_section(file, block))
        return false;

    uint32_t stated = read_32(file, block, 4);
    size_t length = roundup((size_t)stated, 4); /* some writers leave the padding out of it */

    if (stated < BLOCK_FRAMING || length > MAX_BLOCK_BYTES)
        return note_damage(file, "a block has an impossible length");
    if (block.length < length && !peek_whole(file, length, &block))
        return false;
    if (read_32(file, block, length - 4) != stated)
        return note_damage(file, "a block's two lengths differ");
    source_skip(file->source, length);
    *body = (struct text){block.bytes + 8, length - BLOCK_FRAMING};
    return true;
}

static bool next_frame(struct capture *capture, struct captured_frame *frame)
{
    struct pcapng_file *file = CONTAINER_OF(capture, struct pcapng_file, capture);
    struct text body = TEXT("");
    uint32_t type;

    while (next_block(file, &type, &body)) {
        if (type == BLOCK_ENHANCED_PACKET || type == BLOCK_OLD_PACKET)
            return read_packet(file, type, body, frame);
        if (type == BLOCK_SIMPLE_PACKET)
            return read_simple_packet(file, body, frame);
        if (type == BLOCK_INTERFACE && !add_interface(file, body))
            break;
    }
    return false;
}

static void close_file(struct capture *capture)
{
    struct pcapng_file *file = CONTAINER_OF(capture, struct pcapng_file, capture);

    free(file->interfaces);
    free(file);
}

struct capture *pcapng_file_open(struct source *source)
{
    struct pcapng_file *file = calloc(1, sizeof *file);

    if (!file)
        return NULL;
    file->source = source;
    file->capture = (struct capture){.next = next_frame, .close = close_file};
    return &file->capture;
}
