#include "base/base64.h"

static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";

/* All ones if `c` is within the range. Credentials pass through here, so nothing branches on a
 * character or looks it up. */
static inline int within(int c, int first, int last)
{
    return -((unsigned)(c - first) <= (unsigned)(last - first));
}

/* The alphabets differ in their last two characters. */
static inline int value_of(char c, const char last[2])
{
    return ((within(c, 'A', 'Z') & (c - 'A' + 1)) | (within(c, 'a', 'z') & (c - 'a' + 27)) |
            (within(c, '0', '9') & (c - '0' + 53)) | (within(c, last[0], last[0]) & 63) |
            (within(c, last[1], last[1]) & 64)) -
           1;
}

int base64url_value(char c)
{
    return value_of(c, "-_");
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

static bool read_unpadded(struct text text, const char last[2], struct writer *bytes)
{
    char *next = bytes->bytes + bytes->length;
    size_t length = text.length * 3 / 4;
    unsigned pending = 0;
    unsigned bits = 0;
    int all_values = 0;

    if (text.length % 4 == 1 || length > bytes->capacity - bytes->length)
        return false;
    for (size_t i = 0; i < text.length; i++) {
        int value = value_of(text.bytes[i], last);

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

bool base64url_read(struct text text, struct writer *bytes)
{
    return read_unpadded(text, "-_", bytes);
}

bool base64_read(struct text text, struct writer *bytes)
{
    for (int padding = 0; padding < 2 && text.length && text_end(text)[-1] == '='; padding++)
        text.length--;
    return read_unpadded(text, "+/", bytes);
}
