/* IP addresses. IPv4 is held in its IPv4-mapped form, so one type serves both families and
 * ::ffff:192.0.2.1 is 192.0.2.1. */
#pragma once

#include <endian.h>

#include "base/text.h"

#define ADDRESS_TEXT_SIZE 56 /* holds any address, prefix or endpoint, and a NUL */
#define ADDRESS_V4_BITS   96 /* the length of the mapping prefix */

struct address {
    union {
        uint8_t bytes[16];
        uint32_t words[4];
        uint64_t halves[2];
    };
};

/* `bits` counts over all 128, so 10.0.0.0/8 has 104. The host part of `address` is kept. */
struct prefix {
    struct address address;
    uint8_t bits;
};

struct endpoint {
    struct address address;
    uint16_t port; /* in host order */
};

static inline struct address address_from_v4(uint32_t network_order)
{
    return (struct address){
        .halves = {0, htole64((uint64_t)le32toh(network_order) << 32 | 0xffff0000)}};
}

/* A plain copy is one wide load, which would wait for the two stores that have just made it. */
static inline struct address address_by_halves(const struct address *address)
{
    return (struct address){.halves = {address->halves[0], address->halves[1]}};
}

static inline bool address_is_v4(const struct address *address)
{
    return address->halves[0] == 0 && address->words[2] == htobe32(0xffff);
}

static inline bool address_equal(const struct address *a, const struct address *b)
{
    return ((a->halves[0] ^ b->halves[0]) | (a->halves[1] ^ b->halves[1])) == 0;
}

static inline bool endpoint_equal(const struct endpoint *a, const struct endpoint *b)
{
    return a->port == b->port && address_equal(&a->address, &b->address);
}

/* False for the unspecified, multicast and limited broadcast addresses. */
bool address_is_unicast(const struct address *address);

/* An IPv6 prefix holds no IPv4 address, not even ::/0. */
bool prefix_contains(const struct prefix *prefix, const struct address *address);

bool address_parse(struct text text, struct address *address);
bool prefix_parse(struct text text, struct prefix *prefix);       /* a bare address is a host */
bool endpoint_parse(struct text text, struct endpoint *endpoint); /* 192.0.2.1:80 or [::1]:80 */

void address_write(struct writer *writer, const struct address *address); /* RFC 5952 */
void prefix_write(struct writer *writer, const struct prefix *prefix);
void endpoint_write(struct writer *writer, const struct endpoint *endpoint);

/* For messages: `address_string(&address).bytes` lives to the end of the full expression. */
struct address_string {
    char bytes[ADDRESS_TEXT_SIZE];
};
struct address_string address_string(const struct address *address);
struct address_string prefix_string(const struct prefix *prefix);
struct address_string endpoint_string(const struct endpoint *endpoint);
