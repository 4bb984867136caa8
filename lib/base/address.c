#include "base/address.h"

#include <arpa/inet.h>

#define V6_GROUPS 8

bool address_is_unicast(const struct address *address)
{
    if (address_is_v4(address))
        return address->bytes[12] != 0 && address->bytes[12] >> 4 != 0xe &&
               address->words[3] != UINT32_MAX;
    return address->bytes[0] != 0xff && (address->halves[0] | address->halves[1]) != 0;
}

static uint64_t leading_ones(int count)
{
    if (count <= 0)
        return 0;
    return htobe64(UINT64_MAX << (64 - MIN(count, 64)));
}

bool prefix_contains(const struct prefix *prefix, const struct address *address)
{
    uint64_t high = prefix->address.halves[0] ^ address->halves[0];
    uint64_t low = prefix->address.halves[1] ^ address->halves[1];

    return !(high & leading_ones(prefix->bits)) && !(low & leading_ones(prefix->bits - 64)) &&
           address_is_v4(&prefix->address) == address_is_v4(address);
}

static bool has_colon(struct text text)
{
    return text.length && memchr(text.bytes, ':', text.length);
}

bool address_parse(struct text text, struct address *address)
{
    char string[INET6_ADDRSTRLEN];
    uint32_t v4;

    if (!text.length || text.length >= sizeof string || memchr(text.bytes, '\0', text.length))
        return false;
    memcpy(string, text.bytes, text.length);
    string[text.length] = '\0';
    if (has_colon(text))
        return inet_pton(AF_INET6, string, address->bytes) == 1;
    if (inet_pton(AF_INET, string, &v4) != 1)
        return false;
    *address = address_from_v4(v4);
    return true;
}

bool prefix_parse(struct text text, struct prefix *prefix)
{
    struct text length = text;
    struct text host = text_cut(&length, '/');
    unsigned implied = has_colon(host) ? 0 : ADDRESS_V4_BITS;
    uint64_t bits = 128 - implied;

    if (!address_parse(host, &prefix->address))
        return false;
    if (host.length < text.length && !text_to_unsigned(length, bits, &bits))
        return false;
    prefix->bits = (uint8_t)(implied + bits);
    return !address_is_v4(&prefix->address) || prefix->bits >= ADDRESS_V4_BITS;
}

bool endpoint_parse(struct text text, struct endpoint *endpoint)
{
    const char *colon = text.length ? memrchr(text.bytes, ':', text.length) : NULL;
    uint64_t port;

    if (!colon || !text_to_unsigned(text_between(colon + 1, text_end(text)), UINT16_MAX, &port))
        return false;

    struct text host = text_between(text.bytes, colon);
    bool bracketed = host.length > 2 && host.bytes[0] == '[' && colon[-1] == ']';

    if (bracketed)
        host = text_between(host.bytes + 1, colon - 1);
    endpoint->port = (uint16_t)port;
    return port && bracketed == has_colon(host) && address_parse(host, &endpoint->address);
}

static void write_v4(struct writer *writer, const uint8_t octets[4])
{
    char digits[16];
    char *next = digits;

    for (int i = 0; i < 4; i++) {
        if (octets[i] >= 100)
            *next++ = (char)('0' + octets[i] / 100);
        if (octets[i] >= 10)
            *next++ = (char)('0' + octets[i] / 10 % 10);
        *next++ = (char)('0' + octets[i] % 10);
        *next++ = '.';
    }
    writer_add(writer, text_between(digits, next - 1));
}

static unsigned v6_group(const struct address *address, int index)
{
    return (unsigned)address->bytes[2 * index] << 8 | address->bytes[2 * index + 1];
}

static void write_v6_group(struct writer *writer, unsigned group)
{
    for (int shift = 12; shift >= 0; shift -= 4) {
        if (group >> shift || shift == 0)
            writer_add_char(writer, "0123456789abcdef"[group >> shift & 0xf]);
    }
}

/* inet_ntop() goes through sprintf(), which is too slow for a field in every request. */
static void write_v6(struct writer *writer, const struct address *address)
{
    int gap_start = -1;
    int gap_length = 1; /* RFC 5952 section 4.2.2: a lone zero group is written out */

    for (int i = 0, run = 0; i < V6_GROUPS; i++) {
        run = v6_group(address, i) ? 0 : run + 1;
        if (run > gap_length) {
            gap_length = run;
            gap_start = i + 1 - run;
        }
    }
    for (int i = 0; i < V6_GROUPS; i++) {
        if (i == gap_start) {
            writer_add(writer, TEXT("::"));
            i += gap_length - 1;
            continue;
        }
        if (i > 0 && i != gap_start + gap_length)
            writer_add_char(writer, ':');
        write_v6_group(writer, v6_group(address, i));
    }
}

void address_write(struct writer *writer, const struct address *address)
{
    if (address_is_v4(address))
        write_v4(writer, &address->bytes[12]);
    else
        write_v6(writer, address);
}

void prefix_write(struct writer *writer, const struct prefix *prefix)
{
    unsigned implied = address_is_v4(&prefix->address) ? ADDRESS_V4_BITS : 0;

    address_write(writer, &prefix->address);
    writer_add_char(writer, '/');
    writer_add_unsigned(writer, prefix->bits - implied);
}

void endpoint_write(struct writer *writer, const struct endpoint *endpoint)
{
    bool bracketed = !address_is_v4(&endpoint->address);

    if (bracketed)
        writer_add_char(writer, '[');
    address_write(writer, &endpoint->address);
    writer_add(writer, bracketed ? TEXT("]:") : TEXT(":"));
    writer_add_unsigned(writer, endpoint->port);
}

struct address_string address_string(const struct address *address)
{
    struct address_string string = {0};

    address_write(&WRITER_ON(string.bytes), address);
    return string;
}

struct address_string prefix_string(const struct prefix *prefix)
{
    struct address_string string = {0};

    prefix_write(&WRITER_ON(string.bytes), prefix);
    return string;
}

struct address_string endpoint_string(const struct endpoint *endpoint)
{
    struct address_string string = {0};

    endpoint_write(&WRITER_ON(string.bytes), endpoint);
    return string;
}
