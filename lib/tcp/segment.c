#include "tcp/segment.h"

enum option_kind {
    OPTION_END = 0,
    OPTION_NOP = 1,
    OPTION_MSS = 2,
    OPTION_SCALE = 3,
    OPTION_SACK_PERMITTED = 4,
    OPTION_SACK = 5,
    OPTION_TIMESTAMP = 8,
};

#define DEFAULT_MSS_V4 536 /* RFC 9293 section 3.7.1 */
#define DEFAULT_MSS_V6 1220
#define MAX_SCALE      14

/* An option's kind and length; and those padded in front to a whole word. */
#define LEAD(kind, length)   ((kind) << 8 | (length))
#define PADDED(kind, length) (OPTION_NOP << 24 | OPTION_NOP << 16 | LEAD(kind, length))

#define SCALE_LEAD         (OPTION_NOP << 16 | LEAD(OPTION_SCALE, 3))
#define SACK_AND_TIMESTAMP (LEAD(OPTION_SACK_PERMITTED, 2) << 16 | LEAD(OPTION_TIMESTAMP, 10))
#define PACKED_SYN_BYTES   20

/* The two bytes that hold a header's length and its flags. */
#define USUAL_SHAPE(header_bytes) ((header_bytes) / 4 << 12 | TCP_ACK | TCP_PSH)

static uint32_t read_word(const uint8_t *bytes)
{
    uint32_t word;

    memcpy(&word, bytes, sizeof word);
    return be32toh(word);
}

static uint8_t *write_word(uint8_t *bytes, uint32_t word)
{
    word = htobe32(word);
    memcpy(bytes, &word, sizeof word);
    return bytes + sizeof word;
}

static void read_timestamp(struct segment *segment, const uint8_t *value)
{
    segment->has_timestamp = true;
    segment->timestamp = read_word(value);
    segment->timestamp_echo = read_word(value + 4);
}

static void read_sacks(struct segment *segment, const uint8_t *value, size_t length)
{
    segment->sack_count = MIN(length / 8, TCP_MAX_SACK_BLOCKS);
    for (size_t i = 0; i < segment->sack_count; i++)
        segment->sacks[i] =
            (struct seq_range){read_word(value + 8 * i), read_word(value + 8 * i + 4)};
}

/* One of the wrong length is skipped, like one that we do not know. */
static void read_option(struct segment *segment, unsigned kind, unsigned length,
                        const uint8_t *value)
{
    switch (LEAD(kind, length)) {
    case LEAD(OPTION_TIMESTAMP, 10):
        read_timestamp(segment, value);
        break;
    case LEAD(OPTION_MSS, 4):
        segment->syn.mss = (uint16_t)(value[0] << 8 | value[1]);
        break;
    case LEAD(OPTION_SCALE, 3):
        segment->syn.scale = MIN(value[0], MAX_SCALE);
        break;
    case LEAD(OPTION_SACK_PERMITTED, 2):
        segment->syn.sack = true;
        break;
    default:
        if (kind == OPTION_SACK)
            read_sacks(segment, value, length - 2);
    }
}

static bool read_options(struct segment *segment, const uint8_t *next, const uint8_t *end)
{
    while (next < end) {
        unsigned kind = next[0];

        if (kind == OPTION_NOP) {
            next++;
            continue;
        }
        if (kind == OPTION_END)
            break;

        unsigned length = end - next < 2 ? 0 : next[1];

        if (UNLIKELY(length < 2 || length > end - next))
            return false;
        read_option(segment, kind, length, next + 2);
        next += length;
    }
    return true;
}

/* All four options of a SYN in five words, as Linux and we send them. False for any other layout.
 */
static bool read_packed_syn_options(struct segment *segment, const uint8_t *options,
                                    const uint8_t *end)
{
    if (end - options != PACKED_SYN_BYTES || read_word(options) >> 16 != LEAD(OPTION_MSS, 4) ||
        read_word(options + 4) != SACK_AND_TIMESTAMP || read_word(options + 16) >> 8 != SCALE_LEAD)
        return false;
    segment->syn = (struct syn_options){
        .mss = (uint16_t)read_word(options),
        .scale = MIN(options[PACKED_SYN_BYTES - 1], MAX_SCALE),
        .sack = true,
    };
    read_timestamp(segment, options + 8);
    return true;
}

bool segment_read_flow(const struct packet *packet, struct flow *flow)
{
    const struct rte_tcp_hdr *header = (const void *)packet->payload;

    if (UNLIKELY(packet->length < sizeof *header))
        return false;
    flow->remote = address_by_halves(&packet->source);
    flow->local = address_by_halves(&packet->destination);
    flow->remote_port = be16toh(header->src_port);
    flow->local_port = be16toh(header->dst_port);
    return true;
}

uint32_t segment_read_ports(const void *header)
{
    uint32_t word = read_word(header);

    return word << 16 | word >> 16;
}

static void read_fixed_part(uint8_t *start, size_t header_bytes, size_t length,
                            struct segment *segment)
{
    const struct rte_tcp_hdr *header = (const void *)start;

    segment->seq = be32toh(header->sent_seq);
    segment->ack = be32toh(header->recv_ack);
    segment->window = be16toh(header->rx_win);
    segment->flags = header->tcp_flags;
    segment->has_timestamp = false;
    segment->timestamp = 0;
    segment->timestamp_echo = 0;
    segment->length = (uint32_t)(length - header_bytes);
    segment->payload = (char *)start + header_bytes;
    segment->sack_count = 0;
}

static size_t header_bytes_of(const uint8_t *header)
{
    return (size_t)(((const struct rte_tcp_hdr *)header)->data_off >> 4) * 4;
}

/* `header_bytes` are all there. */
static bool has_only_timestamp(const uint8_t *header, size_t header_bytes)
{
    return header_bytes == sizeof(struct rte_tcp_hdr) + TCP_TIMESTAMP_BYTES &&
           read_word(header + sizeof(struct rte_tcp_hdr)) == PADDED(OPTION_TIMESTAMP, 10);
}

bool segment_read(const struct packet *packet, struct flow *flow, struct segment *segment)
{
    if (UNLIKELY(!segment_read_flow(packet, flow)))
        return false;

    uint8_t *options = packet->payload + sizeof(struct rte_tcp_hdr);
    size_t header_bytes = header_bytes_of(packet->payload);

    if (UNLIKELY(header_bytes < sizeof(struct rte_tcp_hdr) || header_bytes > packet->length))
        return false;
    read_fixed_part(packet->payload, header_bytes, packet->length, segment);
    segment->mbuf = packet->mbuf;
    segment->syn = (struct syn_options){
        .mss = packet->is_v4 ? DEFAULT_MSS_V4 : DEFAULT_MSS_V6,
        .scale = TCP_NO_SCALE,
    };
    if (has_only_timestamp(packet->payload, header_bytes)) {
        read_timestamp(segment, options + 4);
        return true;
    }
    return read_packed_syn_options(segment, options, packet->payload + header_bytes) ||
           read_options(segment, options, packet->payload + header_bytes);
}

bool segment_read_usual(uint8_t *header, size_t length, struct segment *segment)
{
    const size_t bare = sizeof(struct rte_tcp_hdr);
    const size_t stamped = bare + TCP_TIMESTAMP_BYTES;
    uint16_t shape;

    memcpy(&shape, header + offsetof(struct rte_tcp_hdr, data_off), sizeof shape);
    shape |= htobe16(TCP_PSH);
    if (LIKELY(shape == htobe16(USUAL_SHAPE(stamped)) && length >= stamped &&
               has_only_timestamp(header, stamped))) {
        read_fixed_part(header, stamped, length, segment);
        read_timestamp(segment, header + bare + 4);
        return true;
    }
    read_fixed_part(header, bare, length, segment);
    return shape == htobe16(USUAL_SHAPE(bare));
}

size_t segment_header_bytes(const struct segment *segment)
{
    size_t bytes = sizeof(struct rte_tcp_hdr) + (segment->has_timestamp ? TCP_TIMESTAMP_BYTES : 0);

    if (UNLIKELY(segment->flags & TCP_SYN))
        bytes += 4 + (segment->syn.scale != TCP_NO_SCALE ? 4 : 0) +
                 (segment->syn.sack && !segment->has_timestamp ? 4 : 0);
    if (UNLIKELY(segment->sack_count))
        bytes += 4 + 8 * segment->sack_count;
    return bytes;
}

static uint8_t *write_timestamp(const struct segment *segment, uint32_t lead, uint8_t *next)
{
    next = write_word(next, lead);
    next = write_word(next, segment->timestamp);
    return write_word(next, segment->timestamp_echo);
}

static uint8_t *write_syn_options(const struct segment *segment, uint8_t *next)
{
    const struct syn_options *syn = &segment->syn;

    next = write_word(next, LEAD(OPTION_MSS, 4) << 16 | syn->mss);
    if (segment->has_timestamp)
        next = write_timestamp(segment,
                               syn->sack ? SACK_AND_TIMESTAMP : PADDED(OPTION_TIMESTAMP, 10), next);
    else if (syn->sack)
        next = write_word(next, PADDED(OPTION_SACK_PERMITTED, 2));
    if (syn->scale != TCP_NO_SCALE)
        next = write_word(next, SCALE_LEAD << 8 | syn->scale);
    return next;
}

void segment_write(const struct segment *segment, const struct flow *flow, uint8_t *start)
{
    uint32_t words = (uint32_t)segment_header_bytes(segment) / 4;
    uint8_t *next = start;

    next = write_word(next, (uint32_t)flow->local_port << 16 | flow->remote_port);
    next = write_word(next, segment->seq);
    next = write_word(next, segment->ack);
    next = write_word(next, words << 28 | (uint32_t)segment->flags << 16 | segment->window);
    next = write_word(next, 0);
    if (UNLIKELY(segment->flags & TCP_SYN))
        next = write_syn_options(segment, next);
    else if (segment->has_timestamp)
        next = write_timestamp(segment, PADDED(OPTION_TIMESTAMP, 10), next);
    if (UNLIKELY(segment->sack_count)) {
        next = write_word(next, PADDED(OPTION_SACK, 2 + 8 * segment->sack_count));
        for (size_t i = 0; i < segment->sack_count; i++) {
            next = write_word(next, segment->sacks[i].start);
            next = write_word(next, segment->sacks[i].end);
        }
    }
}
