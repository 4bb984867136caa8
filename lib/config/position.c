/* YAML's styles change only the blanks between other characters, and how those are spelled. So the
 * Nth character that is no blank is the same in the file and in the value. */
#include "config/position.h"

#include "config/syntax.h"

#define BYTE_ORDER_MARK 0xfeff
#define NO_BREAK_SPACE  0xa0

struct cursor {
    struct text rest;
    yaml_encoding_t encoding;
    struct position position;
};

static bool is_blank(unsigned c)
{
    return c == ' ' || c == '\t' || c == '\r' || c == '\n' || c == NO_BREAK_SPACE;
}

/* Gives 0 at the end. The text has been parsed, so it is well formed; but what stands before a
 * fault may end within a character. */
static unsigned decode(const struct cursor *cursor, size_t *length)
{
    const uint8_t *bytes = (const uint8_t *)cursor->rest.bytes;
    bool is_big_endian = cursor->encoding == YAML_UTF16BE_ENCODING;

    *length = 0;
    if (!cursor->rest.length)
        return 0;
    if (cursor->encoding != YAML_UTF8_ENCODING) {
        *length = (bytes[!is_big_endian] & 0xfc) == 0xd8 ? 4 : 2;
        return bytes[!is_big_endian] << 8 | bytes[is_big_endian];
    }
    *length = 1 + (bytes[0] >= 0xc0) + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);

    unsigned c = bytes[0] & 0xff >> *length;

    *length = MIN(*length, cursor->rest.length);
    for (size_t i = 1; i < *length; i++)
        c = c << 6 | (bytes[i] & 0x3f);
    return c;
}

static unsigned peek(const struct cursor *cursor)
{
    size_t length;

    return decode(cursor, &length);
}

static unsigned take(struct cursor *cursor)
{
    size_t length;
    unsigned c = decode(cursor, &length);
    bool is_unicode_break = c == 0x85 || c == 0x2028 || c == 0x2029;

    cursor->rest = text_skip(cursor->rest, length);
    if (c == '\n' || (c == '\r' && peek(cursor) != '\n') || is_unicode_break)
        cursor->position = (struct position){cursor->position.line + 1, 1};
    else
        cursor->position.column++;
    return c;
}

static void skip_blanks(struct cursor *cursor)
{
    while (is_blank(peek(cursor)))
        take(cursor);
}

static void skip_line(struct cursor *cursor)
{
    for (unsigned line = cursor->position.line; peek(cursor) && cursor->position.line == line;)
        take(cursor);
}

static struct cursor cursor_at(struct text yaml, const struct node *node)
{
    struct cursor cursor = {yaml, syntax_encoding(yaml), {1, 1}};

    if (peek(&cursor) == BYTE_ORDER_MARK)
        take(&cursor);
    cursor.position.column = 1;
    while (peek(&cursor) &&
           (cursor.position.line < node->line || cursor.position.column < node->column))
        take(&cursor);
    return cursor;
}

/* Steps over an anchor, a tag and whatever opens the scalar. Returns its quote, if it has one. */
static unsigned enter_scalar(struct cursor *cursor)
{
    for (unsigned c; (c = peek(cursor)); skip_blanks(cursor)) {
        if (c == '"' || c == '\'')
            return take(cursor);
        if (c == '#' || c == '|' || c == '>')
            skip_line(cursor);
        if (c != '&' && c != '!' && c != '#')
            break;
        while (c != '#' && peek(cursor) && !is_blank(peek(cursor)))
            take(cursor);
    }
    return 0;
}

/* Of what an escape stands for, it only matters whether that is a blank. */
static unsigned take_escape(struct cursor *cursor)
{
    unsigned letter = take(cursor);
    unsigned digits = letter == 'x' ? 2 : 4 * (letter == 'u') + 8 * (letter == 'U');
    unsigned c = 0;

    if (!digits)
        return letter == 't' || letter == 'r' || letter == 'n' || letter == '_' ? ' ' : letter;
    while (digits--)
        c = c << 4 | (unsigned)ascii_hex_value((char)take(cursor));
    return c;
}

static unsigned take_spelling(struct cursor *cursor, unsigned quote)
{
    unsigned c = take(cursor);

    if (quote == '"' && c == '\\')
        return take_escape(cursor);
    if (quote == '\'' && c == quote)
        take(cursor);
    return c;
}

static size_t count_non_blanks(struct text text)
{
    struct cursor cursor = {.rest = text, .encoding = YAML_UTF8_ENCODING};
    size_t count = 0;

    while (cursor.rest.length)
        count += !is_blank(take(&cursor));
    return count;
}

struct position position_in_scalar(struct text yaml, const struct node *scalar, struct text before)
{
    struct cursor cursor = cursor_at(yaml, scalar);
    size_t count = count_non_blanks(before);
    bool is_at_end = count == count_non_blanks(scalar->text);
    unsigned quote = enter_scalar(&cursor);

    if (!quote && peek(&cursor) == '*' && scalar->text.bytes[0] != '*')
        return cursor.position;
    while (count && peek(&cursor))
        count -= !is_blank(take_spelling(&cursor, quote));
    for (struct cursor ahead = cursor; !is_at_end && is_blank(take_spelling(&ahead, quote));)
        cursor = ahead;
    return cursor.position;
}
