#include "observe/log_lines.h"

#define BYTE_ORDER_MARK TEXT("\xef\xbb\xbf")
#define SURROGATE_MASK  0xfc00
#define HIGH_SURROGATE  0xd800
#define LOW_SURROGATE   0xdc00

void log_add_utf16(struct writer *out, uint16_t unit, uint16_t *surrogate)
{
    static const uint8_t first_marks[] = {0, 0xc0, 0xe0, 0xf0};
    uint32_t point = unit;

    if (*surrogate && (unit & SURROGATE_MASK) == LOW_SURROGATE)
        point = 0x10000 + ((*surrogate - HIGH_SURROGATE) << 10) + (unit - LOW_SURROGATE);
    *surrogate = (unit & SURROGATE_MASK) == HIGH_SURROGATE ? unit : 0;
    if (*surrogate)
        return;

    int more = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);

    writer_add_char(out, (char)(first_marks[more] | point >> 6 * more));
    while (more--)
        writer_add_char(out, (char)(0x80 | (point >> 6 * more & 0x3f)));
}

/* Without a mark, UTF-16 shows by the zeros in its ASCII. */
static enum log_encoding encoding_of(struct text start)
{
    const char *bytes = start.bytes;

    if (start.length < LOG_LINES_FIRST_BYTES)
        return LOG_ENCODING_BYTES;
    if (text_starts_with(start, TEXT("\xff\xfe")) || (bytes[0] && !bytes[1] && !bytes[3]))
        return LOG_ENCODING_UTF16_LITTLE;
    if (text_starts_with(start, TEXT("\xfe\xff")) || (!bytes[0] && bytes[1] && !bytes[2]))
        return LOG_ENCODING_UTF16_BIG;
    return LOG_ENCODING_BYTES;
}

static void start(struct log_lines *lines, struct text piece)
{
    bool has_only_returns =
        !memchr(piece.bytes, '\n', piece.length) && memchr(piece.bytes, '\r', piece.length - 1);

    lines->encoding = encoding_of(piece);
    lines->separator = has_only_returns ? '\r' : '\n';
    lines->held = WRITER_ON(lines->held_bytes);
}

static bool is_space(char c)
{
    return (uint8_t)c <= ' ';
}

/* Files that were joined have a mark in the middle. */
static struct text trim(struct text text)
{
    if (text_starts_with(text, BYTE_ORDER_MARK))
        text = text_skip(text, BYTE_ORDER_MARK.length);
    while (text.length && is_space(text.bytes[0]))
        text = text_skip(text, 1);
    while (text.length && is_space(text_end(text)[-1]))
        text.length--;
    return text;
}

/* `tail` follows what is held. False if the line is blank. */
static bool end_line(struct log_lines *lines, struct text tail, struct log_line *line)
{
    if (lines->held.length || tail.length > lines->held.capacity) {
        writer_add(&lines->held, tail);
        tail = writer_text(&lines->held);
    }
    *line = (struct log_line){trim(tail), ++lines->count, lines->held.overflowed};
    lines->held = WRITER_ON(lines->held_bytes);
    return line->text.length || line->is_too_long;
}

static bool take_bytes(struct log_lines *lines, struct text *piece, struct log_line *line)
{
    /* A log that was truncated under its writer starts with a hole of any length. */
    while (!lines->held.length && piece->length && !piece->bytes[0])
        *piece = text_skip(*piece, 1);

    const char *end = text_end(*piece);
    struct text part = text_cut(piece, lines->separator);

    if (text_end(part) < end)
        return end_line(lines, part, line);
    writer_add(&lines->held, part);
    return false;
}

static bool take_utf16_byte(struct log_lines *lines, struct text *piece, struct log_line *line)
{
    uint8_t byte = (uint8_t)piece->bytes[0];
    uint16_t unit = lines->encoding == LOG_ENCODING_UTF16_BIG ? lines->half_unit << 8 | byte
                                                              : byte << 8 | lines->half_unit;

    *piece = text_skip(*piece, 1);
    lines->half_unit = byte;
    lines->has_half_unit = !lines->has_half_unit;
    if (lines->has_half_unit)
        return false;
    if (unit == (uint8_t)lines->separator)
        return end_line(lines, TEXT(""), line);
    log_add_utf16(&lines->held, unit, &lines->surrogate);
    return false;
}

bool log_lines_next(struct log_lines *lines, struct text *piece, struct log_line *line)
{
    if (lines->encoding == LOG_ENCODING_UNKNOWN && piece->length)
        start(lines, *piece);
    while (piece->length) {
        if (lines->encoding == LOG_ENCODING_BYTES ? take_bytes(lines, piece, line)
                                                  : take_utf16_byte(lines, piece, line))
            return true;
    }
    return false;
}

bool log_lines_last(struct log_lines *lines, struct log_line *line)
{
    return end_line(lines, TEXT(""), line);
}
