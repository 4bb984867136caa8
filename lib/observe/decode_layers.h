/* Peeling a frame, one header at a time. Each step consumes its header and names the next. */
#pragma once

#include "observe/decode.h"

enum layer {
    LAYER_ETHERNET,
    LAYER_VLAN,
    LAYER_SNAP,
    LAYER_MPLS,
    LAYER_PPPOE,
    LAYER_PPP,
    LAYER_WIRELESS,
    LAYER_IP, /* of either version */
    LAYER_UDP,
    LAYER_GRE,
    LAYER_ERSPAN,
    LAYER_TCP,

    /* These end the peeling. */
    LAYER_FRAGMENT,
    LAYER_OTHER,
    LAYER_UNKNOWN_LINK,
    LAYER_DAMAGED,
};

/* What is left of a packet. */
struct remainder {
    const uint8_t *bytes;
    size_t captured;
    size_t length; /* on the wire; at least `captured` */
    mac_word mac;  /* the source in the latest header that had one */
};

/* Consumes a header, if all of it was captured. */
static inline enum layer remainder_skip(struct remainder *rest, size_t length, enum layer next)
{
    if (length > rest->captured)
        return LAYER_DAMAGED;
    rest->bytes += length;
    rest->captured -= length;
    rest->length -= length;
    return next;
}

/* Bytes that were not captured read as zero. So a step may read its fields first, and leave the
 * one check of length to remainder_skip(). */
static inline uint8_t remainder_8(const struct remainder *rest, size_t at)
{
    return at < rest->captured ? rest->bytes[at] : 0;
}

static inline uint16_t remainder_16(const struct remainder *rest, size_t at)
{
    uint16_t number = 0;

    if (LIKELY(at + sizeof number <= rest->captured))
        memcpy(&number, rest->bytes + at, sizeof number);
    return be16toh(number);
}

static inline uint32_t remainder_32(const struct remainder *rest, size_t at)
{
    uint32_t number;

    if (UNLIKELY(at + sizeof number > rest->captured))
        return (uint32_t)remainder_16(rest, at) << 16;
    memcpy(&number, rest->bytes + at, sizeof number);
    return be32toh(number);
}

static inline void remainder_note_mac(struct remainder *rest, size_t at)
{
    mac_word mac = 0;

    if (LIKELY(at + MAC_BYTES <= rest->captured))
        memcpy(&mac, rest->bytes + at, MAC_BYTES);
    rest->mac = mac;
}

enum layer layer_of_ethertype(uint16_t ethertype);

/* The header that a capture's link type puts first. */
enum layer peel_link(struct remainder *rest, uint32_t link_type);

enum layer peel_ethernet(struct remainder *rest);
enum layer peel_vlan(struct remainder *rest);
enum layer peel_snap(struct remainder *rest);
enum layer peel_mpls(struct remainder *rest);
enum layer peel_pppoe(struct remainder *rest);
enum layer peel_ppp(struct remainder *rest);
enum layer peel_wireless(struct remainder *rest);

enum layer peel_udp(struct remainder *rest);
enum layer peel_gre(struct remainder *rest);
enum layer peel_erspan(struct remainder *rest);
