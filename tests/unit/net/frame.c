#include "frame.h"

#include <arpa/inet.h>

#define ETHERTYPE_VLAN 0x8100
#define DONT_FRAGMENT  0x4000

void bytes_set(struct bytes *bytes, size_t offset, uint64_t number, size_t width)
{
    for (size_t i = width; i > 0; i--, number >>= 8)
        bytes->at[offset + i - 1] = (uint8_t)number;
}

void bytes_add(struct bytes *bytes, uint64_t number, size_t width)
{
    bytes_set(bytes, bytes->length, number, width);
    bytes->length += width;
}

void bytes_add_all(struct bytes *bytes, const void *more, size_t length)
{
    memcpy(bytes->at + bytes->length, more, length);
    bytes->length += length;
}

void bytes_add_address(struct bytes *bytes, struct address address)
{
    size_t skipped = address_is_v4(&address) ? 12 : 0;

    bytes_add_all(bytes, address.bytes + skipped, sizeof address - skipped);
}

uint64_t bytes_get(const struct bytes *bytes, size_t offset, size_t width)
{
    uint64_t number = 0;

    REQUIRE(offset + width <= bytes->length);
    for (size_t i = 0; i < width; i++)
        number = number << 8 | bytes->at[offset + i];
    return number;
}

struct address bytes_get_address(const struct bytes *bytes, size_t offset, bool is_v4)
{
    struct address address = {.bytes = {[10] = 0xff, [11] = 0xff}};
    size_t skipped = is_v4 ? 12 : 0;

    memcpy(address.bytes + skipped, bytes->at + offset, sizeof address - skipped);
    return address;
}

struct address ip(const char *text)
{
    struct bytes bytes = {0};
    bool is_v4 = !strchr(text, ':');

    REQUIRE(inet_pton(is_v4 ? AF_INET : AF_INET6, text, bytes.at) == 1);
    return bytes_get_address(&bytes, 0, is_v4);
}

uint16_t naive_sum(uint16_t sum, const uint8_t *bytes, size_t length)
{
    uint32_t total = sum;

    for (size_t i = 0; i < length; i++) {
        total += i % 2 ? bytes[i] : bytes[i] << 8;
        if (total > UINT16_MAX)
            total -= UINT16_MAX;
    }
    return (uint16_t)total;
}

uint16_t naive_pseudo_sum(const struct headers *headers, size_t length)
{
    struct bytes pseudo = {0};

    if (headers->protocol == IPPROTO_ICMP)
        return 0;
    bytes_add_address(&pseudo, headers->from);
    bytes_add_address(&pseudo, headers->to);
    bytes_add(&pseudo, headers->protocol, 2);
    bytes_add(&pseudo, length, 2);
    return naive_sum(0, pseudo.at, pseudo.length);
}

static uint16_t payload_sum(const struct headers *headers, const struct bytes *payload)
{
    return naive_sum(naive_pseudo_sum(headers, payload->length), payload->at, payload->length);
}

static void add_ipv4(struct bytes *frame, const struct headers *headers, size_t length)
{
    size_t start = frame->length;

    bytes_add(frame, 0x4500, 2);
    bytes_add(frame, 20 + length, 2);
    bytes_add(frame, DONT_FRAGMENT, 4);
    bytes_add(frame, headers->hop_limit, 1);
    bytes_add(frame, headers->protocol, 1);
    bytes_add(frame, 0, 2);
    bytes_add_address(frame, headers->from);
    bytes_add_address(frame, headers->to);
    bytes_set(frame, start + 10, ~naive_sum(0, frame->at + start, 20), 2);
}

static void add_ipv6(struct bytes *frame, const struct headers *headers, size_t length)
{
    bytes_add(frame, 0x60000000, 4);
    bytes_add(frame, length, 2);
    bytes_add(frame, headers->protocol, 1);
    bytes_add(frame, headers->hop_limit, 1);
    bytes_add_all(frame, &headers->from, sizeof headers->from);
    bytes_add_all(frame, &headers->to, sizeof headers->to);
}

struct bytes frame_build(const struct headers *headers, struct bytes payload)
{
    uint16_t ip_type = address_is_v4(&headers->to) ? ETHERTYPE_V4 : ETHERTYPE_V6;
    uint16_t type = headers->type ? headers->type : ip_type;
    bool is_icmp = headers->protocol == IPPROTO_ICMP || headers->protocol == IPPROTO_ICMPV6;
    struct bytes frame = {0};

    bytes_add(&frame, headers->to_mac, 6);
    bytes_add(&frame, headers->from_mac, 6);
    if (headers->vlan)
        bytes_add(&frame, (uint32_t)ETHERTYPE_VLAN << 16 | headers->vlan, 4);
    bytes_add(&frame, type, 2);
    if (type == ETHERTYPE_V4)
        add_ipv4(&frame, headers, payload.length);
    if (type == ETHERTYPE_V6)
        add_ipv6(&frame, headers, payload.length);
    if (is_icmp || headers->protocol == IPPROTO_TCP) {
        bytes_set(&payload, is_icmp ? 2 : 16, 0, 2);
        bytes_set(&payload, is_icmp ? 2 : 16, ~payload_sum(headers, &payload), 2);
    }
    bytes_add_all(&frame, payload.at, payload.length);
    return frame;
}

/* Returns the length of the header. */
static size_t read_ip(const struct bytes *bytes, size_t start, struct headers *headers)
{
    bool is_v4 = headers->type == ETHERTYPE_V4;

    if (is_v4) {
        CHECK_EQUAL(bytes_get(bytes, start, 2), 0x4500);
        CHECK_EQUAL(bytes_get(bytes, start + 2, 2), bytes->length - start);
        CHECK_EQUAL(bytes_get(bytes, start + 6, 2), DONT_FRAGMENT);
    } else {
        CHECK_EQUAL(bytes_get(bytes, start, 4), 0x60000000);
        CHECK_EQUAL(bytes_get(bytes, start + 4, 2), bytes->length - start - 40);
    }
    headers->protocol = bytes_get(bytes, start + (is_v4 ? 9 : 6), 1);
    headers->hop_limit = bytes_get(bytes, start + (is_v4 ? 8 : 7), 1);
    headers->from = bytes_get_address(bytes, start + (is_v4 ? 12 : 8), is_v4);
    headers->to = bytes_get_address(bytes, start + (is_v4 ? 16 : 24), is_v4);
    return is_v4 ? 20 : 40;
}

struct frame frame_read(const struct bytes *bytes)
{
    bool is_tagged = bytes_get(bytes, 12, 2) == ETHERTYPE_VLAN;
    size_t start = is_tagged ? 18 : 14;
    struct frame frame = {
        .headers.to_mac = bytes_get(bytes, 0, 6),
        .headers.from_mac = bytes_get(bytes, 6, 6),
        .headers.vlan = is_tagged ? bytes_get(bytes, 14, 2) : 0,
        .headers.type = bytes_get(bytes, start - 2, 2),
    };
    bool is_ip = frame.headers.type != ETHERTYPE_ARP;

    frame.checksums_hold =
        frame.headers.type != ETHERTYPE_V4 || naive_sum(0, bytes->at + start, 20) == UINT16_MAX;
    if (is_ip)
        start += read_ip(bytes, start, &frame.headers);
    bytes_add_all(&frame.payload, bytes->at + start, bytes->length - start);
    if (is_ip && payload_sum(&frame.headers, &frame.payload) != UINT16_MAX)
        frame.checksums_hold = false;
    return frame;
}
