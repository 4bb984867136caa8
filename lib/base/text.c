#include "base/text.h"

OUT_OF_LINE bool text_equal_nocase(struct text a, struct text b)
{
    if (a.length != b.length)
        return false;
    for (size_t i = 0; i < a.length; i++) {
        if (ascii_lower(a.bytes[i]) != ascii_lower(b.bytes[i]))
            return false;
    }
    return true;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

struct text text_trim(struct text text)
{
    while (text.length && is_blank(text.bytes[0]))
        text = text_skip(text, 1);
    while (text.length && is_blank(text.bytes[text.length - 1]))
        text.length--;
    return text;
}

struct text text_cut(struct text *rest, char separator)
{
    struct text all = *rest;

    if (!all.length)
        return all;

    const char *found = memchr(all.bytes, separator, all.length);

    *rest = text_between(found ? found + 1 : text_end(all), text_end(all));
    return found ? text_between(all.bytes, found) : all;
}

OUT_OF_LINE bool text_to_unsigned(struct text text, uint64_t most, uint64_t *number)
{
    uint64_t value = 0;

    for (size_t i = 0; i < text.length; i++) {
        if (!ascii_is_digit(text.bytes[i]) || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, text.bytes[i] - '0', &value))
            return false;
    }
    if (!text.length || value > most)
        return false;
    *number = value;
    return true;
}

void writer_add_unsigned(struct writer *writer, uint64_t number)
{
    size_t length = 1;

    for (uint64_t rest = number; rest >= 10; rest /= 10)
        length++;
    if (UNLIKELY(length > writer->capacity - writer->length)) {
        writer->overflowed = true;
        return;
    }

    /* In place: a copy of bytes that were just stored one by one would stall. */
    char *start = writer->bytes + writer->length;

    writer->length += length;
    for (; length--; number /= 10)
        start[length] = (char)('0' + number % 10);
}

void writer_add_hex(struct writer *writer, struct text bytes)
{
    static const char digits[] = "0123456789abcdef";

    for (size_t i = 0; i < bytes.length; i++) {
        writer_add_char(writer, digits[(uint8_t)bytes.bytes[i] >> 4]);
        writer_add_char(writer, digits[bytes.bytes[i] & 0xf]);
    }
}

const char *writer_string(struct writer *writer)
{
    writer->bytes[MIN(writer->length, writer->capacity - 1)] = '\0';
    return writer->bytes;
}

bool text_to_bytes(struct text hex, void *bytes, size_t count)
{
    if (hex.length != 2 * count)
        return false;
    for (size_t i = 0; i < count; i++) {
        int high = ascii_hex_value(hex.bytes[2 * i]);
        int low = ascii_hex_value(hex.bytes[2 * i + 1]);

        if (high < 0 || low < 0)
            return false;
        ((uint8_t *)bytes)[i] = (uint8_t)(high << 4 | low);
    }
    return true;
}

struct text text_as_ascii(char *bytes, size_t length)
{
    struct text text = {bytes, length};
    size_t kept = 0;

    if (text_starts_with(text, TEXT("\xef\xbb\xbf")))
        return text_skip(text, 3);
    if (!text_starts_with(text, TEXT("\xff\xfe")) && !text_starts_with(text, TEXT("\xfe\xff")))
        return text;
    for (size_t i = 2; i < length; i++) {
        if (bytes[i])
            bytes[kept++] = bytes[i];
    }
    return (struct text){bytes, kept};
}
