/* From a captured frame to the TCP segment in it, through any link layer, tunnel and fragments. */
#pragma once

#include "base/address.h"
#include "base/hash.h"
#include "base/nanos.h"

struct captured_frame {
    nanos time;
    uint32_t link_type; /* a LINKTYPE_ number, as files have them */
    uint32_t wire_length;
    struct text bytes; /* shorter than `wire_length` under a short snap length */
};

struct seen_segment {
    nanos time;
    struct endpoint source;
    struct endpoint destination;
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
