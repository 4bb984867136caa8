/* IP and TCP, and the loop that peels whatever stands around them. */
#include <netinet/in.h>

#include "base/memory.h"
#include "observe/fragments.h"

#define IPV4_HEADER_BYTES 20
#define IPV6_HEADER_BYTES 40
#define TCP_HEADER_BYTES  20

#define IPV4_MORE_FRAGMENTS 0x2000
#define IPV4_OFFSET_MASK    0x1fff
#define IPV6_MORE_FRAGMENTS 0x0001
#define IPV6_OFFSET_MASK    0xfff8

#define IPPROTO_ETHERIP 97

struct decoder {
    struct fragments *fragments;
    struct fragment_trail trail;
};

struct decoder *decoder_create(const struct hash_key *key, int node)
{
    struct decoder *decoder = memory_reserve(sizeof *decoder, node, MEMORY_RESIDENT);

    if (!decoder)
        return NULL;
    decoder->fragments = fragments_create(key, node);
    if (decoder->fragments)
        return decoder;
    memory_release(decoder);
    return NULL;
}

void decoder_destroy(struct decoder *decoder)
{
    if (decoder)
        fragments_destroy(decoder->fragments);
    memory_release(decoder);
}

const struct fragment_trail *decoder_trail(const struct decoder *decoder)
{
    return &decoder->trail;
}

/* Leaves out padding and trailers. A length beyond the frame is believed, since mirrors and
 * loggers cut packets without saying so. */
static void limit_to(struct remainder *rest, size_t length)
{
    rest->length = length;
    rest->captured = MIN(rest->captured, length);
}

static enum layer layer_of_protocol(uint8_t protocol)
{
    switch (protocol) {
    case IPPROTO_TCP:
        return LAYER_TCP;
    case IPPROTO_UDP:
        return LAYER_UDP;
    case IPPROTO_GRE:
        return LAYER_GRE;
    case IPPROTO_IPIP:
    case IPPROTO_IPV6:
        return LAYER_IP;
    case IPPROTO_MPLS:
        return LAYER_MPLS;
    case IPPROTO_ETHERNET:
        return LAYER_ETHERNET;
    default:
        return LAYER_OTHER;
    }
}

/* Returns LAYER_IP once the packet is whole. */
static RARE enum layer reassemble(struct decoder *decoder, struct remainder *rest,
                                  const struct seen_segment *segment, struct fragment *fragment)
{
    struct fragment_trail *trail = &decoder->trail;
    uint64_t packet;

    if (trail->count == COUNT_OF(trail->packets))
        return LAYER_DAMAGED;
    fragment->key.source = segment->source.address;
    fragment->key.destination = segment->destination.address;
    fragment->time = segment->time;

    enum fragment_result result = fragments_add(decoder->fragments, fragment, rest, &packet);

    if (result == FRAGMENT_INVALID)
        return LAYER_DAMAGED;
    trail->packets[trail->count++] = packet;
    return result == FRAGMENT_KEPT ? LAYER_FRAGMENT : LAYER_IP;
}

/* RFC 8200 section 4.5. RFC 6946: one that is both first and last has no part in any other. */
static enum layer peel_fragment_header(struct decoder *decoder, struct remainder *rest,
                                       const struct seen_segment *segment, uint8_t *protocol)
{
    uint16_t place = remainder_16(rest, 2);
    struct fragment fragment = {
        .key.id = remainder_32(rest, 4),
        .offset = place & IPV6_OFFSET_MASK,
        .is_last = !(place & IPV6_MORE_FRAGMENTS),
        .protocol = remainder_8(rest, 0),
    };
    enum layer next = remainder_skip(rest, 8, LAYER_IP);

    if (next == LAYER_IP && (fragment.offset || !fragment.is_last))
        next = reassemble(decoder, rest, segment, &fragment);
    *protocol = fragment.protocol;
    return next;
}

/* The headers between IP and its payload. IPv4 has only the authentication header. */
static enum layer peel_extensions(struct decoder *decoder, struct remainder *rest,
                                  const struct seen_segment *segment, uint8_t protocol)
{
    enum layer next = LAYER_IP;

    while (next == LAYER_IP) {
        uint8_t following = remainder_8(rest, 0);
        size_t size = remainder_8(rest, 1);

        switch (protocol) {
        case IPPROTO_HOPOPTS:
        case IPPROTO_ROUTING:
        case IPPROTO_DSTOPTS:
        case IPPROTO_MH:
            next = remainder_skip(rest, 8 * (size + 1), LAYER_IP);
            break;
        case IPPROTO_AH: /* RFC 4302 section 2.2 */
            next = remainder_skip(rest, 4 * (size + 2), LAYER_IP);
            break;
        case IPPROTO_FRAGMENT:
            next = peel_fragment_header(decoder, rest, segment, &following);
            break;
        case IPPROTO_ETHERIP: /* RFC 3378 */
            return remainder_skip(rest, 2, LAYER_ETHERNET);
        default:
            return layer_of_protocol(protocol);
        }
        protocol = following;
    }
    return next;
}

static enum layer peel_ipv4(struct decoder *decoder, struct remainder *rest,
                            struct seen_segment *segment)
{
    size_t header_length = 4 * (remainder_8(rest, 0) & 0x0f);
    uint16_t total_length = remainder_16(rest, 2);
    uint16_t id = remainder_16(rest, 4);
    uint16_t place = remainder_16(rest, 6);
    uint8_t protocol = remainder_8(rest, 9);

    segment->source.address = address_from_v4(htobe32(remainder_32(rest, 12)));
    segment->destination.address = address_from_v4(htobe32(remainder_32(rest, 16)));

    /* Segmentation offload leaves the length for the device to fill in. */
    if (total_length)
        limit_to(rest, total_length);
    if (header_length < IPV4_HEADER_BYTES ||
        remainder_skip(rest, header_length, LAYER_IP) != LAYER_IP)
        return LAYER_DAMAGED;

    if (UNLIKELY(place & (IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK))) {
        struct fragment fragment = {
            .key = {.id = id, .protocol = protocol},
            .offset = 8 * (place & IPV4_OFFSET_MASK),
            .is_last = !(place & IPV4_MORE_FRAGMENTS),
        };
        enum layer next = reassemble(decoder, rest, segment, &fragment);

        if (next != LAYER_IP)
            return next;
    }
    return peel_extensions(decoder, rest, segment, protocol);
}

static enum layer peel_ipv6(struct decoder *decoder, struct remainder *rest,
                            struct seen_segment *segment)
{
    uint16_t payload_length = remainder_16(rest, 4);
    uint8_t protocol = remainder_8(rest, 6);

    if (rest->captured < IPV6_HEADER_BYTES)
        return LAYER_DAMAGED;
    memcpy(&segment->source.address, rest->bytes + 8, sizeof(struct address));
    memcpy(&segment->destination.address, rest->bytes + 24, sizeof(struct address));
    remainder_skip(rest, IPV6_HEADER_BYTES, LAYER_IP);

    /* RFC 2675: a jumbogram has a length of zero here, as has a segment awaiting offload. */
    if (payload_length)
        limit_to(rest, payload_length);
    return peel_extensions(decoder, rest, segment, protocol);
}

static enum layer peel_ip(struct decoder *decoder, struct remainder *rest,
                          struct seen_segment *segment)
{
    switch (remainder_8(rest, 0) >> 4) {
    case 4:
        return peel_ipv4(decoder, rest, segment);
    case 6:
        return peel_ipv6(decoder, rest, segment);
    default:
        return LAYER_DAMAGED;
    }
}

/* The options need not have been captured. */
static enum decode_result read_tcp(const struct remainder *rest, struct seen_segment *segment)
{
    size_t header_length = 4 * (remainder_8(rest, 12) >> 4);
    size_t start = MIN(header_length, rest->captured);

    if (rest->captured < 14 || header_length < TCP_HEADER_BYTES || header_length > rest->length)
        return DECODE_DAMAGED;
    segment->source.port = remainder_16(rest, 0);
    segment->destination.port = remainder_16(rest, 2);
    segment->mac = rest->mac;
    segment->seq = remainder_32(rest, 4);
    segment->ack = remainder_32(rest, 8);
    segment->flags = remainder_8(rest, 13);
    segment->length = (uint32_t)(rest->length - header_length);
    segment->payload = (struct text){(const char *)rest->bytes + start, rest->captured - start};
    return DECODE_SEGMENT;
}

static enum layer (*const peelers[])(struct remainder *) = {
    [LAYER_ETHERNET] = peel_ethernet, [LAYER_VLAN] = peel_vlan,   [LAYER_SNAP] = peel_snap,
    [LAYER_MPLS] = peel_mpls,         [LAYER_PPPOE] = peel_pppoe, [LAYER_PPP] = peel_ppp,
    [LAYER_WIRELESS] = peel_wireless, [LAYER_UDP] = peel_udp,     [LAYER_GRE] = peel_gre,
    [LAYER_ERSPAN] = peel_erspan,
};

static struct remainder remainder_of(const struct captured_frame *frame)
{
    return (struct remainder){
        .bytes = (const uint8_t *)frame->bytes.bytes,
        .captured = frame->bytes.length,
        .length = MAX(frame->wire_length, frame->bytes.length),
    };
}

struct text decode_outer_packet(const struct captured_frame *frame)
{
    struct remainder rest = remainder_of(frame);
    enum layer layer = peel_link(&rest, frame->link_type);

    while (layer < LAYER_IP)
        layer = peelers[layer](&rest);
    return (struct text){(const char *)rest.bytes, layer == LAYER_IP ? rest.captured : 0};
}

static OUT_OF_LINE enum decode_result
take_any(struct decoder *decoder, const struct captured_frame *frame, struct seen_segment *segment)
{
    struct remainder rest = remainder_of(frame);
    enum layer layer = peel_link(&rest, frame->link_type);

    for (unsigned depth = 1; layer < LAYER_TCP && depth < DECODE_MAX_HEADERS; depth++)
        layer = layer == LAYER_IP ? peel_ip(decoder, &rest, segment) : peelers[layer](&rest);

    switch (layer) {
    case LAYER_TCP:
        return read_tcp(&rest, segment);
    case LAYER_FRAGMENT:
        return DECODE_FRAGMENT;
    case LAYER_OTHER:
        return DECODE_NOT_TCP;
    case LAYER_UNKNOWN_LINK:
        return DECODE_UNKNOWN_LINK;
    default:
        return DECODE_DAMAGED;
    }
}

/* Whether it starts with a whole IPv4 packet that has no options, and then a TCP header. */
static bool is_plain_tcp(const struct remainder *rest)
{
    return rest->captured >= IPV4_HEADER_BYTES + TCP_HEADER_BYTES && remainder_8(rest, 0) == 0x45 &&
           remainder_8(rest, 9) == IPPROTO_TCP &&
           !(remainder_16(rest, 6) & (IPV4_MORE_FRAGMENTS | IPV4_OFFSET_MASK));
}

/* The usual frame takes the same steps as any other, but in a straight line, from which the
 * compiler drops most checks. */
FLATTENED enum decode_result decoder_take(struct decoder *decoder,
                                          const struct captured_frame *frame,
                                          struct seen_segment *segment)
{
    struct remainder rest = remainder_of(frame);

    if (UNLIKELY(decoder->trail.count)) {
        fragments_release(decoder->fragments);
        decoder->trail.count = 0;
    }
    segment->time = frame->time;
    if (frame->link_type != LINK_ETHERNET || peel_ethernet(&rest) != LAYER_IP ||
        !is_plain_tcp(&rest))
        return take_any(decoder, frame, segment);
    return peel_ipv4(decoder, &rest, segment) == LAYER_TCP ? read_tcp(&rest, segment)
                                                           : DECODE_DAMAGED;
}

const char *decode_result_name(enum decode_result result)
{
    static const char *const names[DECODE_RESULTS] = {
        [DECODE_SEGMENT] = "tcp_segments",   [DECODE_FRAGMENT] = "fragments",
        [DECODE_NOT_TCP] = "not_tcp",        [DECODE_UNKNOWN_LINK] = "unknown_link_type",
        [DECODE_DAMAGED] = "damaged_frames",
    };

    return names[result];
}
