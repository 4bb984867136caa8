/* Frames, built and read byte by byte from the RFCs, with none of the code that is under test. */
#pragma once

#include <netinet/in.h>

#include "base/address.h"
#include "harness.h"

#define ETHERTYPE_V4  0x0800
#define ETHERTYPE_ARP 0x0806
#define ETHERTYPE_V6  0x86dd

struct bytes {
    uint8_t at[2048];
    size_t length;
};

/* The headers of a frame. When building, `type` comes from the addresses unless it is set. */
struct headers {
    uint64_t to_mac;
    uint64_t from_mac;
    uint16_t vlan;
    uint16_t type;
    struct address from;
    struct address to;
    uint8_t protocol;
    uint8_t hop_limit;
};

struct frame {
    struct headers headers;
    struct bytes payload;
    bool checksums_hold;
};

/* Numbers are big-endian, and `width` is in bytes. */
void bytes_add(struct bytes *bytes, uint64_t number, size_t width);
void bytes_add_all(struct bytes *bytes, const void *more, size_t length);
void bytes_add_address(struct bytes *bytes, struct address address);
void bytes_set(struct bytes *bytes, size_t offset, uint64_t number, size_t width);
uint64_t bytes_get(const struct bytes *bytes, size_t offset, size_t width);
struct address bytes_get_address(const struct bytes *bytes, size_t offset, bool is_v4);

struct address ip(const char *text);

#define CHECK_ADDRESS(address, wanted) CHECK_TEXT(text_of(address_string(&(address)).bytes), wanted)

/* The ones' complement sum of big-endian pairs, added to `sum`. */
uint16_t naive_sum(uint16_t sum, const uint8_t *bytes, size_t length);
uint16_t naive_pseudo_sum(const struct headers *headers, size_t length);

/* Fills in the checksum of a TCP or ICMP payload. */
struct bytes frame_build(const struct headers *headers, struct bytes payload);
struct frame frame_read(const struct bytes *bytes);
