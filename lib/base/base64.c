#include "base/base64.h"

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

/* All ones if `c` is within the range. Credentials pass through here, so nothing branches on a
 * character or looks it up. */
static inline int within(int c, int first, int last)
{
    return -((unsigned)(c - first) <= (unsigned)(last - first));
}

int base64url_value(char c)
{
    return ((within(c, 'A', 'Z') & (c - 'A' + 1)) | (within(c, 'a', 'z') & (c - 'a' + 27)) |
            (within(c, '0', '9') & (c - '0' + 53)) | (within(c, '-', '-') & 63) |
            (within(c, '_', '_') & 64)) -
           1;
}

void base64url_write(struct writer *writer, struct text bytes)
{
    unsigned pending = 0;
    unsigned bits = 0;

    for (size_t i = 0; i < bytes.length; i++) {
        pending = pending << 8 | (uint8_t)bytes.bytes[i];
        for (bits += 8; bits >= 6; bits -= 6)
            writer_add_char(writer, alphabet[pending >> (bits - 6) & 63]);
    }
    if (bits)
        writer_add_char(writer, alphabet[pending << (6 - bits) & 63]);
}

bool base64url_read(struct text text, struct writer *bytes)
{
    char *next = bytes->bytes + bytes->length;
    size_t length = text.length * 3 / 4;
    unsigned pending = 0;
    unsigned bits = 0;
    int all_values = 0;

    if (text.length % 4 == 1 || length > bytes->capacity - bytes->length)
        return false;
    for (size_t i = 0; i < text.length; i++) {
        int value = base64url_value(text.bytes[i]);

        all_values |= value;
        pending = pending << 6 | (value & 63);
        bits += 6;
        if (bits >= 8) {
            bits -= 8;
            *next++ = (char)(pending >> bits);
        }
    }
    bytes->length += length;
    return all_values >= 0 && !(pending & ((1U << bits) - 1));
}
