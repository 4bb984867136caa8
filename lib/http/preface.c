#include "http/preface.h"

#define LINE_SIGNATURE   TEXT("PROXY ")
#define BINARY_SIGNATURE TEXT("\r\n\r\n\0\r\nQUIT\n")

/* The two bytes that follow the binary signature. */
#define VERSION_2_LOCAL 0x20
#define VERSION_2_PROXY 0x21
#define TCP_OVER_V4     0x11
#define TCP_OVER_V6     0x21
#define LAST_FAMILY     3 /* Unix sockets */
#define LAST_TRANSPORT  2 /* datagrams */

struct binary_header {
    char signature[12];
    uint8_t command;
    uint8_t protocol;
    uint16_t length; /* of all that follows */
};

static bool may_start_with(struct text bytes, struct text signature)
{
    return text_starts_with(bytes, text_first(signature, MIN(bytes.length, signature.length)));
}

static bool take_address(struct text *words, bool is_v6, struct address *address)
{
    struct text word = text_cut(words, ' ');

    return address_parse(word, address) && is_v6 == (memchr(word.bytes, ':', word.length) != NULL);
}

static bool parse_port(struct text word, uint16_t *port)
{
    uint64_t number = 0;
    bool is_valid = text_to_unsigned(word, UINT16_MAX, &number);

    *port = (uint16_t)number;
    return is_valid;
}

static bool parse_words(struct text words, struct preface *preface)
{
    struct text protocol = text_cut(&words, ' ');
    bool is_v6 = text_equal(protocol, TEXT("TCP6"));

    preface->has_endpoints = is_v6 || text_equal(protocol, TEXT("TCP4"));
    if (!preface->has_endpoints)
        return text_equal(protocol, TEXT("UNKNOWN"));
    return take_address(&words, is_v6, &preface->source.address) &&
           take_address(&words, is_v6, &preface->destination.address) &&
           parse_port(text_cut(&words, ' '), &preface->source.port) &&
           parse_port(words, &preface->destination.port);
}

/* Section 2.1: "PROXY TCP4 192.0.2.1 198.51.100.1 56324 443\r\n". */
static enum preface_result parse_line(struct text bytes, struct preface *preface)
{
    const char *end = memchr(bytes.bytes, '\n', MIN(bytes.length, PREFACE_PEEK_BYTES));

    if (!end)
        return bytes.length < PREFACE_PEEK_BYTES ? PREFACE_INCOMPLETE : PREFACE_BAD;
    if (end[-1] != '\r' ||
        !parse_words(text_between(bytes.bytes + LINE_SIGNATURE.length, end - 1), preface))
        return PREFACE_BAD;
    preface->length = (size_t)(end + 1 - bytes.bytes);
    return PREFACE_DONE;
}

static struct endpoint endpoint_at(const char *address, size_t address_bytes, const char *port)
{
    struct endpoint endpoint = {address_from_v4(0), 0};

    memcpy(endpoint.address.bytes + sizeof endpoint.address - address_bytes, address,
           address_bytes);
    memcpy(&endpoint.port, port, sizeof endpoint.port);
    endpoint.port = be16toh(endpoint.port);
    return endpoint;
}

/* Two addresses, then two ports. */
static enum preface_result parse_endpoints(struct text block, size_t address_bytes,
                                           struct preface *preface)
{
    size_t length = 2 * (address_bytes + sizeof(uint16_t));

    if (preface->length < sizeof(struct binary_header) + length)
        return PREFACE_BAD;
    if (block.length < length)
        return PREFACE_INCOMPLETE;

    const char *ports = block.bytes + 2 * address_bytes;

    preface->has_endpoints = true;
    preface->source = endpoint_at(block.bytes, address_bytes, ports);
    preface->destination =
        endpoint_at(block.bytes + address_bytes, address_bytes, ports + sizeof(uint16_t));
    return PREFACE_DONE;
}

/* Section 2.2. */
static enum preface_result parse_binary(struct text bytes, struct preface *preface)
{
    struct binary_header header;

    if (bytes.length < sizeof header)
        return PREFACE_INCOMPLETE;
    memcpy(&header, bytes.bytes, sizeof header);
    preface->length = sizeof header + be16toh(header.length);
    preface->has_endpoints = false;
    if (preface->length > PREFACE_MAX_BYTES)
        return PREFACE_BAD;
    if (header.command == VERSION_2_LOCAL)
        return PREFACE_DONE;
    if (header.command != VERSION_2_PROXY || header.protocol >> 4 > LAST_FAMILY ||
        (header.protocol & 0xf) > LAST_TRANSPORT)
        return PREFACE_BAD;
    if (header.protocol != TCP_OVER_V4 && header.protocol != TCP_OVER_V6)
        return PREFACE_DONE;
    return parse_endpoints(text_skip(bytes, sizeof header), header.protocol == TCP_OVER_V4 ? 4 : 16,
                           preface);
}

enum preface_result preface_parse(struct text bytes, struct preface *preface)
{
    if (may_start_with(bytes, BINARY_SIGNATURE))
        return parse_binary(bytes, preface);
    return may_start_with(bytes, LINE_SIGNATURE) ? parse_line(bytes, preface) : PREFACE_ABSENT;
}

static void write_word(struct writer *writer, const struct address *address, bool is_v4)
{
    if (!is_v4 && address_is_v4(address))
        writer_add(writer, TEXT("::ffff:"));
    address_write(writer, address);
    writer_add_char(writer, ' ');
}

static void write_line(struct writer *writer, const struct endpoint *source,
                       const struct endpoint *destination, bool is_v4)
{
    writer_add(writer, LINE_SIGNATURE);
    writer_add(writer, is_v4 ? TEXT("TCP4 ") : TEXT("TCP6 "));
    write_word(writer, &source->address, is_v4);
    write_word(writer, &destination->address, is_v4);
    writer_add_unsigned(writer, source->port);
    writer_add_char(writer, ' ');
    writer_add_unsigned(writer, destination->port);
    writer_add(writer, TEXT("\r\n"));
}

static struct text bytes_of(const struct address *address, bool is_v4)
{
    return text_skip((struct text){(const char *)address, sizeof *address},
                     is_v4 ? ADDRESS_V4_BITS / 8 : 0);
}

static void write_binary(struct writer *writer, const struct endpoint *source,
                         const struct endpoint *destination, bool is_v4)
{
    const uint16_t ports[] = {htobe16(source->port), htobe16(destination->port)};
    struct text from = bytes_of(&source->address, is_v4);
    struct binary_header header = {
        .command = VERSION_2_PROXY,
        .protocol = is_v4 ? TCP_OVER_V4 : TCP_OVER_V6,
        .length = htobe16(2 * from.length + sizeof ports),
    };

    memcpy(header.signature, BINARY_SIGNATURE.bytes, sizeof header.signature);
    writer_add(writer, (struct text){(const char *)&header, sizeof header});
    writer_add(writer, from);
    writer_add(writer, bytes_of(&destination->address, is_v4));
    writer_add(writer, (struct text){(const char *)ports, sizeof ports});
}

/* A header has one family. Where the two differ, the IPv4 address is mapped. */
void preface_write(struct writer *writer, unsigned version, const struct endpoint *source,
                   const struct endpoint *destination)
{
    bool is_v4 = address_is_v4(&source->address) && address_is_v4(&destination->address);

    if (version == 1)
        write_line(writer, source, destination, is_v4);
    else
        write_binary(writer, source, destination, is_v4);
}
