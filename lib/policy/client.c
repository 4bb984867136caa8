#include "policy/client.h"

#include "base/block.h"
#include "base/hash.h"
#include "base/printable.h"
#include "http/syntax.h"
#include "http/target.h"

#define V4_BYTES      4
#define V6_BYTES      8 /* a /64, which is what one subscriber is given */
#define SOURCE_BYTES  64
#define DIGEST_DIGITS 16

void client_name_from_address(struct client_name *name, const struct address *address)
{
    if (address_is_v4(address)) {
        /* In one store, since the hash reads across the fields straight away. */
        char start[sizeof(uint64_t)] = {V4_BYTES, true};

        memcpy(start + offsetof(struct client_name, bytes), &address->words[3], V4_BYTES);
        memcpy(name, start, sizeof start);
        return;
    }
    name->length = V6_BYTES;
    name->is_address = true;
    memcpy(name->bytes, address->bytes, V6_BYTES);
}

/* The bytes are signed, so those beyond ASCII are below zero. */
static inline byte_block invisible(byte_block bytes)
{
    return (bytes <= ' ') | (bytes == 0x7f);
}

/* Stops at the first character that does not fit. "%" is left alone, so that escaping a shown name
 * again changes nothing. */
static void add_escaped(struct writer *writer, struct text value)
{
    for (size_t at = 0; at < value.length && !writer->overflowed;) {
        struct text rest = text_skip(value, at);
        size_t length = printable_length(rest);
        bool is_outer_space = rest.bytes[0] == ' ' && (at == 0 || rest.length == 1);

        if (length && !is_outer_space)
            writer_add(writer, text_first(rest, length));
        else
            http_escape_write(writer, (uint8_t)rest.bytes[0]);
        at += MAX(length, 1);
    }
}

static void add_shortened(struct writer *writer, struct text value)
{
    /* No secret: a name must be the same after a restart, on another box and in a command. */
    static const struct hash_key key = {{0}};
    uint64_t digest = hash_bytes(&key, value.bytes, value.length);

    writer->capacity -= 1 + DIGEST_DIGITS;
    add_escaped(writer, value);
    writer->capacity += 1 + DIGEST_DIGITS;
    writer_add_char(writer, '~');
    for (int digit = DIGEST_DIGITS - 1; digit >= 0; digit--)
        writer_add_char(writer, "0123456789abcdef"[digest >> 4 * digit & 0xf]);
}

OUT_OF_LINE void client_name_from_value(struct client_name *name, struct text source,
                                        struct text value)
{
    struct writer start = WRITER_ON(name->bytes);

    for (; start.length < MIN(source.length, SOURCE_BYTES); start.length++)
        name->bytes[start.length] = ascii_lower(source.bytes[start.length]);
    writer_add_char(&start, '=');

    struct writer writer = start;

    add_escaped(&writer, value);
    if (UNLIKELY(writer.overflowed)) {
        writer = start;
        add_shortened(&writer, value);
    }
    name->is_address = false;
    name->length = (uint8_t)writer.length;
}

void client_name_from_lower(struct client_name *name, struct text source, struct text value)
{
    size_t length = source.length + 1 + value.length;

    if (UNLIKELY(source.length > SOURCE_BYTES || length > CLIENT_NAME_BYTES ||
                 block_any(value, invisible))) {
        client_name_from_value(name, source, value);
        return;
    }
    name->is_address = false;
    name->length = (uint8_t)length;
    block_copy(name->bytes, source);
    name->bytes[source.length] = '=';
    block_copy(name->bytes + source.length + 1, value);
}

static bool parse_address(struct text text, struct client_name *name)
{
    struct prefix prefix;

    if (!prefix_parse(text, &prefix) || (prefix.bits != 128 && prefix.bits != 8 * V6_BYTES))
        return false;
    client_name_from_address(name, &prefix.address);
    return true;
}

bool client_name_parse(struct text text, struct client_name *name)
{
    struct text value = text;
    struct text source = text_cut(&value, '=');

    if (source.length == text.length)
        return parse_address(text_trim(text), name);
    source = text_trim(source);
    value = text_trim(value);
    if (!http_is_token(source) || !value.length)
        return false;
    client_name_from_value(name, source, value);
    return true;
}

struct address client_name_address(const struct client_name *name)
{
    struct address address = {0};
    uint32_t v4;

    if (name->length == V4_BYTES) {
        memcpy(&v4, name->bytes, V4_BYTES);
        return address_from_v4(v4);
    }
    memcpy(address.bytes, name->bytes, V6_BYTES);
    return address;
}

void client_name_write(struct writer *writer, const struct client_name *name)
{
    if (!name->is_address) {
        writer_add(writer, (struct text){name->bytes, name->length});
    } else {
        struct prefix network = {client_name_address(name), 8 * V6_BYTES};

        if (name->length == V4_BYTES)
            address_write(writer, &network.address);
        else
            prefix_write(writer, &network);
    }
}
