/* The headers below IP. Link types are laid out as at https://www.tcpdump.org/linktypes.html. */
#include "observe/decode_layers.h"

#define ETHERNET_MAX_LENGTH 1500 /* a larger number in that place is an EtherType */
#define NFLOG_PAYLOAD       9

enum layer layer_of_ethertype(uint16_t ethertype)
{
    switch (ethertype) {
    case 0x0800:
    case 0x86dd:
        return LAYER_IP;
    case 0x8100:
    case 0x88a8:
    case 0x9100:
    case 0x9200:
    case 0x9300:
        return LAYER_VLAN;
    case 0x8847:
    case 0x8848:
        return LAYER_MPLS;
    case 0x8864:
        return LAYER_PPPOE;
    case 0x880b:
        return LAYER_PPP;
    case 0x6558:
        return LAYER_ETHERNET;
    default:
        return LAYER_OTHER;
    }
}

/* A header that ends in an EtherType, or in the length of an 802.3 frame. */
static enum layer peel_typed(struct remainder *rest, size_t length)
{
    uint16_t type = remainder_16(rest, length - 2);

    return remainder_skip(rest, length,
                          type <= ETHERNET_MAX_LENGTH ? LAYER_SNAP : layer_of_ethertype(type));
}

enum layer peel_ethernet(struct remainder *rest)
{
    remainder_note_mac(rest, MAC_BYTES);
    switch (remainder_16(rest, 12)) {
    case 0x88e7: /* 802.1ah: a service tag, then the customer's frame */
        return remainder_skip(rest, 18, LAYER_ETHERNET);
    case 0x8926: /* VN-Tag, which Cisco's fabric extenders leave on mirrored frames */
        return peel_typed(rest, 20);
    default:
        return peel_typed(rest, 14);
    }
}

enum layer peel_vlan(struct remainder *rest)
{
    if (remainder_16(rest, 2) == 0x88e7)
        return remainder_skip(rest, 8, LAYER_ETHERNET);
    return peel_typed(rest, 4);
}

/* RFC 1042. */
enum layer peel_snap(struct remainder *rest)
{
    if (remainder_32(rest, 0) != 0xaaaa0300)
        return LAYER_OTHER;
    return remainder_skip(rest, 8, layer_of_ethertype(remainder_16(rest, 6)));
}

/* RFC 4928 section 2: nothing names the payload, so its first four bits must tell. */
enum layer peel_mpls(struct remainder *rest)
{
    if (!(remainder_8(rest, 2) & 1))
        return remainder_skip(rest, 4, LAYER_MPLS);

    switch (remainder_8(rest, 4) >> 4) {
    case 4:
    case 6:
        return remainder_skip(rest, 4, LAYER_IP);
    case 0: /* RFC 4448 section 4.6: a pseudowire's control word */
        return remainder_skip(rest, 8, LAYER_ETHERNET);
    default:
        return remainder_skip(rest, 4, LAYER_ETHERNET);
    }
}

/* RFC 2516 section 6: session data has code 0. */
enum layer peel_pppoe(struct remainder *rest)
{
    return remainder_skip(rest, 6, remainder_8(rest, 1) == 0 ? LAYER_PPP : LAYER_OTHER);
}

/* RFC 1661 sections 6.5 and 6.6: the address and control bytes may be left out, and so may the
 * first byte of the protocol. */
enum layer peel_ppp(struct remainder *rest)
{
    size_t at = remainder_16(rest, 0) == 0xff03 ? 2 : 0;
    bool is_short = remainder_8(rest, at) & 1;
    uint16_t protocol = is_short ? remainder_8(rest, at) : remainder_16(rest, at);
    size_t length = at + (is_short ? 1 : 2);

    if (protocol == 0x0021 || protocol == 0x0057)
        return remainder_skip(rest, length, LAYER_IP);
    return remainder_skip(rest, length, protocol == 0x0281 ? LAYER_MPLS : LAYER_OTHER);
}

/* IEEE 802.11 data frames that are not encrypted. */
enum layer peel_wireless(struct remainder *rest)
{
    uint8_t kind = remainder_8(rest, 0);
    uint8_t flags = remainder_8(rest, 1);
    bool has_quality = kind & 0x80;
    size_t length = (flags & 0x03) == 0x03 ? 30 : 24;

    if ((kind & 0x4c) != 0x08 || (flags & 0x40))
        return LAYER_OTHER;
    if (has_quality)
        length += flags & 0x80 ? 6 : 2;
    /* Some drivers pad the header to a multiple of four. */
    if (remainder_16(rest, length) != 0xaaaa)
        length = roundup(length, 4);
    return remainder_skip(rest, length, LAYER_SNAP);
}

static uint16_t little_16(const struct remainder *rest, size_t at)
{
    return __builtin_bswap16(remainder_16(rest, at));
}

/* The family is in the byte order of whoever captured, and each system numbers IPv6 its own way. */
static enum layer peel_loopback(struct remainder *rest)
{
    uint32_t family = remainder_32(rest, 0);

    switch (family > UINT16_MAX ? __builtin_bswap32(family) : family) {
    case 2:
    case 10: /* Linux */
    case 23: /* Windows */
    case 24: /* NetBSD, OpenBSD */
    case 26: /* Solaris */
    case 28: /* FreeBSD */
    case 30: /* Darwin */
        return remainder_skip(rest, 4, LAYER_IP);
    default:
        return remainder_skip(rest, 4, LAYER_OTHER);
    }
}

/* Attributes are in the byte order of whoever captured. Their types are small, which shows it. */
static enum layer peel_nflog(struct remainder *rest)
{
    uint8_t family = remainder_8(rest, 0);
    bool is_big_endian = remainder_8(rest, 7) != 0 && remainder_8(rest, 6) == 0;

    for (size_t at = 4; at + 4 <= rest->captured;) {
        size_t length = is_big_endian ? remainder_16(rest, at) : little_16(rest, at);
        uint16_t type = is_big_endian ? remainder_16(rest, at + 2) : little_16(rest, at + 2);

        if (length < 4)
            return LAYER_DAMAGED;
        if (type == NFLOG_PAYLOAD) {
            rest->length = MIN(rest->length, at + length);
            rest->captured = MIN(rest->captured, rest->length);
            return remainder_skip(rest, at + 4, family == 3 /* ARP */ ? LAYER_OTHER : LAYER_IP);
        }
        at += roundup(length, 4);
    }
    return LAYER_OTHER;
}

static enum layer peel_cooked(struct remainder *rest, size_t length, size_t protocol_at,
                              size_t address_at)
{
    uint16_t protocol = remainder_16(rest, protocol_at);

    if (remainder_8(rest, address_at - 1) == MAC_BYTES)
        remainder_note_mac(rest, address_at);
    switch (protocol) {
    case 0x0003: /* ETH_P_ALL: the frame came whole from a packet socket */
        return remainder_skip(rest, length, LAYER_ETHERNET);
    case 0x0004: /* ETH_P_802_2 */
        return remainder_skip(rest, length, LAYER_SNAP);
    default:
        return remainder_skip(rest, length, layer_of_ethertype(protocol));
    }
}

/* PPI and Apple's PKTAP give their own length, and the link type of what follows. */
static enum layer peel_wrapper(struct remainder *rest, size_t length, uint16_t link_type)
{
    switch (link_type) {
    case LINK_ETHERNET:
        return remainder_skip(rest, length, LAYER_ETHERNET);
    case LINK_WIRELESS:
        return remainder_skip(rest, length, LAYER_WIRELESS);
    case LINK_NULL:
        return remainder_skip(rest, length + 4, LAYER_IP);
    case LINK_RAW:
    case LINK_RAW_BSD:
        return remainder_skip(rest, length, LAYER_IP);
    default:
        return LAYER_UNKNOWN_LINK;
    }
}

enum layer peel_link(struct remainder *rest, uint32_t link_type)
{
    switch (link_type) {
    case LINK_ETHERNET:
        return peel_ethernet(rest);
    case LINK_COOKED:
        return peel_cooked(rest, 16, 14, 6);
    case LINK_COOKED_2:
        return peel_cooked(rest, 20, 0, 12);
    case LINK_NULL:
    case LINK_LOOP:
        return peel_loopback(rest);
    case LINK_RAW:
    case LINK_RAW_BSD:
    case LINK_RAW_OPENBSD:
    case LINK_IPV4:
    case LINK_IPV6:
        return LAYER_IP;
    case LINK_NFLOG:
        return peel_nflog(rest);
    case LINK_PPP:
    case LINK_PPP_HDLC:
        return LAYER_PPP;
    case LINK_PPPOE:
        return LAYER_PPPOE;
    case LINK_CISCO_HDLC:
        return peel_typed(rest, 4);
    case LINK_FDDI:
        return remainder_skip(rest, 13, LAYER_SNAP);
    case LINK_PFLOG:
        return remainder_skip(rest, roundup(remainder_8(rest, 0), 4), LAYER_IP);
    case LINK_WIRELESS:
        return LAYER_WIRELESS;
    case LINK_RADIOTAP:
        return remainder_skip(rest, little_16(rest, 2), LAYER_WIRELESS);
    case LINK_PPI:
        return peel_wrapper(rest, little_16(rest, 2), little_16(rest, 4));
    case LINK_PKTAP:
        return peel_wrapper(rest, little_16(rest, 0), little_16(rest, 8));
    default:
        return LAYER_UNKNOWN_LINK;
    }
}
