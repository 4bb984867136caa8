/* From a captured frame to the TCP segment in it, through any link layer, tunnel and fragments. */
#pragma once

#include "base/address.h"
#include "base/hash.h"
#include "base/mac.h"
#include "base/nanos.h"

#define DECODE_MAX_HEADERS 32 /* in one frame, each tag and label being one */

/* As capture files number them. */
enum link_type {
    LINK_NULL = 0,
    LINK_ETHERNET = 1,
    LINK_PPP = 9,
    LINK_FDDI = 10,
    LINK_RAW_BSD = 12,
    LINK_RAW_OPENBSD = 14,
    LINK_PPP_HDLC = 50,
    LINK_PPPOE = 51,
    LINK_RAW = 101,
    LINK_CISCO_HDLC = 104,
    LINK_WIRELESS = 105,
    LINK_LOOP = 108,
    LINK_COOKED = 113,
    LINK_PFLOG = 117,
    LINK_RADIOTAP = 127,
    LINK_PPI = 192,
    LINK_IPV4 = 228,
    LINK_IPV6 = 229,
    LINK_NFLOG = 239,
    LINK_PKTAP = 258,
    LINK_COOKED_2 = 276,
};

struct captured_frame {
    nanos time;
    uint32_t link_type;
    uint32_t wire_length;
    struct text bytes; /* shorter than `wire_length` under a short snap length */
};

struct seen_segment {
    nanos time;
    struct endpoint source;
    struct endpoint destination;
    mac_word mac; /* the source of the innermost link header that has one; else 0 */
    uint32_t seq;
    uint32_t ack;
    uint8_t flags;
    uint32_t length;     /* of the payload on the wire */
    struct text payload; /* as much of its start as was captured; holds until the next call */
};

enum decode_result {
    DECODE_SEGMENT,
    DECODE_FRAGMENT, /* kept until the rest of its packet comes */
    DECODE_NOT_TCP,
    DECODE_UNKNOWN_LINK,
    DECODE_DAMAGED,
    DECODE_RESULTS,
};

/* Holds fragments, within a fixed amount of memory. NULL when that cannot be had. */
struct decoder *decoder_create(const struct hash_key *key, int node);
void decoder_destroy(struct decoder *decoder);

/* Checksums are not verified: a capture taken on the sender has them unfinished. */
enum decode_result decoder_take(struct decoder *decoder, const struct captured_frame *frame,
                                struct seen_segment *segment);

const char *decode_result_name(enum decode_result result);

/* The fragmented packets that the last frame was part of, outermost first, each by a number of its
 * own. The frame completed them all, but for the last after DECODE_FRAGMENT. */
struct fragment_trail {
    uint64_t packets[4];
    size_t count;
};

const struct fragment_trail *decoder_trail(const struct decoder *decoder);

/* The frame from its outermost IP header on; empty if it has none. */
struct text decode_outer_packet(const struct captured_frame *frame);
