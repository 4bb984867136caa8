/* TCP headers and options, read and written. */
#pragma once

#include <rte_tcp.h>

#include "net/net.h"

#define TCP_FIN RTE_TCP_FIN_FLAG
#define TCP_SYN RTE_TCP_SYN_FLAG
#define TCP_RST RTE_TCP_RST_FLAG
#define TCP_PSH RTE_TCP_PSH_FLAG
#define TCP_ACK RTE_TCP_ACK_FLAG

#define TCP_MAX_HEADER_BYTES 60
#define TCP_TIMESTAMP_BYTES  12
#define TCP_MAX_SACK_BLOCKS  4
#define TCP_NO_SCALE         15 /* real shifts end at 14 */

static inline bool seq_before(uint32_t a, uint32_t b)
{
    return (int32_t)(a - b) < 0;
}

static inline bool seq_after(uint32_t a, uint32_t b)
{
    return seq_before(b, a);
}

static inline uint32_t seq_min(uint32_t a, uint32_t b)
{
    return seq_before(a, b) ? a : b;
}

static inline uint32_t seq_max(uint32_t a, uint32_t b)
{
    return seq_before(a, b) ? b : a;
}

struct seq_range {
    uint32_t start;
    uint32_t end;
};

/* What only a SYN carries. */
struct syn_options {
    uint16_t mss;
    uint8_t scale;
    bool sack;
};

struct segment {
    uint32_t seq;
    uint32_t ack;
    uint16_t window;
    uint8_t flags;
    bool has_timestamp;
    uint32_t timestamp;
    uint32_t timestamp_echo;
    struct syn_options syn;
    uint32_t length; /* of the payload */
    char *payload;
    struct rte_mbuf *mbuf; /* of a received one; NULL once a stream has taken it */
    unsigned sack_count;
    struct seq_range sacks[TCP_MAX_SACK_BLOCKS];
};

/* The sequence number after this segment. */
static inline uint32_t segment_end(const struct segment *segment)
{
    return segment->seq + segment->length + !!(segment->flags & TCP_SYN) +
           !!(segment->flags & TCP_FIN);
}

/* False if the packet is too short for a header. */
bool segment_read_flow(const struct packet *packet, struct flow *flow);

/* Options that we do not know are skipped. False if the header is malformed. */
bool segment_read(const struct packet *packet, struct flow *flow, struct segment *segment);

/* The destination port, above the source port. */
uint32_t segment_read_ports(const void *header);

/* Reads the `length` bytes at `header`, which are enough for one without options. False unless its
 * only flags are ACK and PSH, and it has no options or just a timestamp, laid out as in RFC 7323
 * appendix A. Leaves `syn` and `mbuf` unset. */
bool segment_read_usual(uint8_t *header, size_t length, struct segment *segment);

size_t segment_header_bytes(const struct segment *segment);

/* Writes segment_header_bytes() bytes at `start`, with zero for the checksum. */
void segment_write(const struct segment *segment, const struct flow *flow, uint8_t *start);
