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

/* An octet's digits and a dot, and how many bytes they fill. */
struct octet {
    char text[4];
    uint32_t length;
};

#define DIGIT(number) (char)('0' + (number) % 10)
#define OCTET(n)                                                                                   \
    {                                                                                              \
        {DIGIT((n) < 10    ? (n)                                                                   \
               : (n) < 100 ? (n) / 10                                                              \
                           : (n) / 100),                                                           \
         (n) < 10 ? '.' : DIGIT((n) < 100 ? (n) : (n) / 10), (n) < 100 ? '.' : DIGIT(n), '.'},     \
            2 + ((n) >= 10) + ((n) >= 100)                                                         \
    }
#define OCTETS_4(n)  OCTET(n), OCTET((n) + 1), OCTET((n) + 2), OCTET((n) + 3)
#define OCTETS_16(n) OCTETS_4(n), OCTETS_4((n) + 4), OCTETS_4((n) + 8), OCTETS_4((n) + 12)
#define OCTETS_64(n) OCTETS_16(n), OCTETS_16((n) + 16), OCTETS_16((n) + 32), OCTETS_16((n) + 48)

/* Every request gets an address in X-Forwarded-For, and octets are too varied for branches. */
static void write_v4(struct writer *writer, const uint8_t octets[4])
{
    static const struct octet table[256] = {OCTETS_64(0), OCTETS_64(64), OCTETS_64(128),
                                            OCTETS_64(192)};
    char spare[4 * sizeof table->text];
    bool has_room = writer->capacity - writer->length >= sizeof spare;
    char *start = LIKELY(has_room) ? writer->bytes + writer->length : spare;
    char *next = start;

    for (int i = 0; i < 4; i++) {
        struct octet octet = table[octets[i]];

        memcpy(next, octet.text, sizeof octet.text);
        next += octet.length;
    }
    if (LIKELY(has_room))
        writer->length += (size_t)(next - 1 - start);
    else
        writer_add(writer, text_between(start, next - 1));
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

/* By value, so that the caller's writer can stay in registers. */
OUT_OF_LINE static struct address_string v6_string(const struct address *address)
{
    struct address_string string = {0};

    write_v6(&WRITER_ON(string.bytes), address);
    return string;
}

void address_write(struct writer *writer, const struct address *address)
{
    if (address_is_v4(address))
        write_v4(writer, &address->bytes[12]);
    else
        writer_add(writer, text_of(v6_string(address).bytes));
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
    struct address_string string;
    struct writer writer = WRITER_ON(string.bytes);

    address_write(&writer, address);
    writer_string(&writer);
    return string;
}

struct address_string prefix_string(const struct prefix *prefix)
{
    struct address_string string;
    struct writer writer = WRITER_ON(string.bytes);

    prefix_write(&writer, prefix);
    writer_string(&writer);
    return string;
}

OUT_OF_LINE struct address_string endpoint_string(const struct endpoint *endpoint)
{
    struct address_string string;
    struct writer writer = WRITER_ON(string.bytes);

    endpoint_write(&writer, endpoint);
    writer_string(&writer);
    return string;
}
