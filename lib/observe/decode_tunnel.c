/* The tunnels that mirrors and overlay networks wrap frames in. */
#include "observe/decode_layers.h"

#define UDP_HEADER_BYTES 8

enum {
    GRE_CHECKSUM = 0x8000,
    GRE_ROUTING = 0x4000,
    GRE_KEY = 0x2000,
    GRE_SEQUENCE = 0x1000,
    GRE_ACKNOWLEDGMENT = 0x0080,
};

/* RFC 7348 section 5. Its generic extension has a flag that says the payload is named. */
static enum layer peel_vxlan(struct remainder *rest)
{
    uint8_t payload = remainder_8(rest, 3);
    bool is_ip = (remainder_8(rest, 0) & 0x04) && (payload == 1 || payload == 2);

    return remainder_skip(rest, 8, is_ip ? LAYER_IP : LAYER_ETHERNET);
}

/* RFC 8926 section 3.4. */
static enum layer peel_geneve(struct remainder *rest)
{
    return remainder_skip(rest, 8 + 4 * (remainder_8(rest, 0) & 0x3f),
                          layer_of_ethertype(remainder_16(rest, 2)));
}

/* 3GPP TS 29.281 section 5. Each extension header ends in the type of the next. */
static enum layer peel_gtp(struct remainder *rest)
{
    uint8_t flags = remainder_8(rest, 0);
    size_t length = flags & 0x07 ? 12 : 8;

    if (flags >> 5 != 1 || remainder_8(rest, 1) != 0xff)
        return LAYER_OTHER;
    while ((flags & 0x04) && remainder_8(rest, length - 1)) {
        if (!remainder_8(rest, length))
            return LAYER_DAMAGED;
        length += 4 * remainder_8(rest, length);
    }
    return remainder_skip(rest, length, LAYER_IP);
}

/* MikroTik's mirror: a list of tags, of which padding (0) and the end (1) have no length. */
static enum layer peel_tzsp(struct remainder *rest)
{
    size_t at = 4;

    if (remainder_8(rest, 0) != 1 || remainder_16(rest, 2) != 1)
        return LAYER_OTHER;
    while (at < rest->captured && rest->bytes[at] != 1)
        at += rest->bytes[at] == 0 ? 1 : 2 + remainder_8(rest, at + 1);
    return remainder_skip(rest, at + 1, LAYER_ETHERNET);
}

enum layer peel_udp(struct remainder *rest)
{
    uint16_t port = remainder_16(rest, 2);

    if (remainder_skip(rest, UDP_HEADER_BYTES, LAYER_OTHER) == LAYER_DAMAGED)
        return LAYER_DAMAGED;
    switch (port) {
    case 4789:
    case 4790:
    case 8472: /* Linux's, from before one was assigned */
        return peel_vxlan(rest);
    case 6081:
        return peel_geneve(rest);
    case 2152:
        return peel_gtp(rest);
    case 37008:
        return peel_tzsp(rest);
    case 4754: /* RFC 8086 */
        return LAYER_GRE;
    case 6635: /* RFC 7510 */
        return LAYER_MPLS;
    default:
        return LAYER_OTHER;
    }
}

/* RFC 2784 and 2890, with the source routes of RFC 1701 and the acknowledgment of RFC 2637. */
enum layer peel_gre(struct remainder *rest)
{
    uint16_t flags = remainder_16(rest, 0);
    uint16_t protocol = remainder_16(rest, 2);
    size_t length = 4;

    length += flags & (GRE_CHECKSUM | GRE_ROUTING) ? 4 : 0;
    length += flags & GRE_KEY ? 4 : 0;
    length += flags & GRE_SEQUENCE ? 4 : 0;
    length += flags & GRE_ACKNOWLEDGMENT ? 4 : 0;
    for (bool has_route = flags & GRE_ROUTING; has_route;) {
        uint8_t route_length = remainder_8(rest, length + 3);

        length += 4 + route_length;
        has_route = route_length != 0;
    }

    /* ERSPAN type I has no header of its own, and is known by the lack of a sequence number. */
    if (protocol == 0x88be && !(flags & GRE_SEQUENCE))
        return remainder_skip(rest, length, LAYER_ETHERNET);
    if (protocol == 0x88be || protocol == 0x22eb)
        return remainder_skip(rest, length, LAYER_ERSPAN);
    return remainder_skip(rest, length, layer_of_ethertype(protocol));
}

/* draft-foschiano-erspan-03 sections 4.2 and 4.3: types II and III are versions 1 and 2. */
enum layer peel_erspan(struct remainder *rest)
{
    uint16_t details = remainder_16(rest, 10);
    bool has_subheader = details & 1;
    bool is_ip = (details >> 10 & 0x1f) == 2;

    if (remainder_8(rest, 0) >> 4 != 2)
        return remainder_skip(rest, 8, LAYER_ETHERNET);
    return remainder_skip(rest, has_subheader ? 20 : 12, is_ip ? LAYER_IP : LAYER_ETHERNET);
}
