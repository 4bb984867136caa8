#include "http/target.h"

#include "http/syntax.h"

#define MAX_PORT_DIGITS 5

void http_escape_write(struct writer *writer, uint8_t byte)
{
    static const char digits[] = "0123456789ABCDEF";
    const char escape[] = {'%', digits[byte >> 4], digits[byte & 0xf]};

    writer_add(writer, (struct text){escape, sizeof escape});
}

static bool path_is_plain(struct text path)
{
    for (size_t i = 1; i < path.length; i++) {
        char c = path.bytes[i];

        if (LIKELY(c > '/'))
            continue;
        if (c == '%' || (path.bytes[i - 1] == '/' && (c == '/' || c == '.')))
            return false;
    }
    return true;
}

/* Decoding these would make a new segment or a new escape, or cut a C string short. */
static bool stays_encoded(int byte)
{
    return byte == '/' || byte == '%' || http_is_control((char)byte);
}

static void add_segment(struct writer *path, struct text segment)
{
    while (segment.length) {
        int byte = http_escape_value(segment);

        if (byte < 0)
            writer_add_char(path, segment.bytes[0]);
        else if (stays_encoded(byte))
            http_escape_write(path, (uint8_t)byte);
        else
            writer_add_char(path, (char)byte);
        segment = text_skip(segment, byte < 0 ? 1 : 3);
    }
}

/* `path` starts and ends with a slash, before and after. */
static void drop_segment(struct writer *path)
{
    if (path->length == 1)
        return;
    path->length--;
    while (path->bytes[path->length - 1] != '/')
        path->length--;
}

struct text http_path_normalise(struct text path, char *scratch)
{
    if (path_is_plain(path) || path.bytes[0] != '/')
        return path;

    struct writer plain = {.bytes = scratch, .capacity = path.length};
    struct text rest = text_skip(path, 1);

    writer_add_char(&plain, '/');
    while (rest.length) {
        struct text segment = text_cut(&rest, '/');
        size_t start = plain.length;

        add_segment(&plain, segment);

        struct text decoded = text_skip(writer_text(&plain), start);

        /* RFC 3986 section 5.2.4. */
        if (text_equal(decoded, TEXT("."))) {
            plain.length = start;
        } else if (text_equal(decoded, TEXT(".."))) {
            plain.length = start;
            drop_segment(&plain);
        } else if (decoded.length && text_end(segment) < text_end(path)) {
            writer_add_char(&plain, '/');
        }
    }
    return writer_text(&plain);
}

/* The length of the bracketed address at the front of `authority`, or 0. */
static size_t literal_length(struct text authority)
{
    for (size_t i = 1; i < authority.length; i++) {
        char c = authority.bytes[i];

        if (c == ']')
            return i > 2 ? i + 1 : 0;
        if (c != ':' && c != '.' && ascii_hex_value(c) < 0)
            break;
    }
    return 0;
}

static size_t host_length(struct text authority)
{
    if (authority.length && authority.bytes[0] == '[')
        return literal_length(authority);
    return http_span_of(authority, HTTP_CLASS_HOST);
}

bool http_host_is_valid(struct text authority)
{
    size_t length = host_length(authority);
    struct text port = text_skip(authority, length);
    uint64_t number;

    if (!length || authority.length > HTTP_MAX_HOST_BYTES)
        return false;
    if (!port.length)
        return true;
    if (port.bytes[0] != ':')
        return false;
    /* RFC 3986 section 3.2.3: the port may be empty. */
    port = text_skip(port, 1);
    return !port.length ||
           (port.length <= MAX_PORT_DIGITS && text_to_unsigned(port, UINT16_MAX, &number));
}

struct text http_host_normalise(struct text authority, char *scratch)
{
    bool bracketed = authority.length && authority.bytes[0] == '[';
    size_t length = 0;

    for (; length < authority.length; length++) {
        char c = authority.bytes[length];

        if (c == ':' && (!bracketed || authority.bytes[length - 1] == ']'))
            break;
        scratch[length] = ascii_lower(c);
    }
    while (length && scratch[length - 1] == '.')
        length--;
    return (struct text){scratch, length};
}
