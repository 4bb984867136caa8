#include "http/json.h"

#define BYTE_ORDER_MARK TEXT("\xef\xbb\xbf")

#define UNIT_ESCAPE_BYTES      6 /* a backslash, "u" and four digits */
#define FIRST_HIGH_SURROGATE   0xd800
#define FIRST_LOW_SURROGATE    0xdc00
#define SURROGATES_OF_A_KIND   0x400
#define FIRST_PAIRED_CHARACTER 0x10000

static bool take(struct text *rest, char mark)
{
    if (!rest->length || rest->bytes[0] != mark)
        return false;
    *rest = text_skip(*rest, 1);
    return true;
}

static void skip_blanks(struct text *rest)
{
    while (take(rest, ' ') || take(rest, '\n') || take(rest, '\r') || take(rest, '\t'))
        continue;
}

static bool take_after_blanks(struct text *rest, char mark)
{
    skip_blanks(rest);
    return take(rest, mark);
}

static bool take_word(struct text *rest, struct text word)
{
    if (!text_starts_with(*rest, word))
        return false;
    *rest = text_skip(*rest, word.length);
    return true;
}

static bool take_digits(struct text *rest)
{
    size_t count = 0;

    while (count < rest->length && ascii_is_digit(rest->bytes[count]))
        count++;
    *rest = text_skip(*rest, count);
    return count;
}

static bool take_number(struct text *rest)
{
    take(rest, '-');
    if (!take(rest, '0') && !take_digits(rest))
        return false;
    if (take(rest, '.') && !take_digits(rest))
        return false;
    if (!take(rest, 'e') && !take(rest, 'E'))
        return true;
    if (!take(rest, '+'))
        take(rest, '-');
    return take_digits(rest);
}

/* The UTF-16 unit that an escape at the front of `text` spells, or -1. */
static int unit_at(struct text text)
{
    int unit = 0;

    if (text.length < UNIT_ESCAPE_BYTES || text.bytes[0] != '\\' || text.bytes[1] != 'u')
        return -1;
    for (size_t i = 2; i < UNIT_ESCAPE_BYTES; i++) {
        int digit = ascii_hex_value(text.bytes[i]);

        if (digit < 0)
            return -1;
        unit = unit << 4 | digit;
    }
    return unit;
}

static bool is_surrogate(int unit, int first)
{
    return unit >= first && unit < first + SURROGATES_OF_A_KIND;
}

/* `rest` starts with a backslash. Returns the character, or -1. Half a pair stands for itself. */
static int take_escape(struct text *rest)
{
    static const char letters[] = "\"\\/bfnrt";
    static const char meanings[] = "\"\\/\b\f\n\r\t";
    int unit = unit_at(*rest);

    if (unit < 0) {
        const char *letter =
            rest->length > 1 ? memchr(letters, rest->bytes[1], sizeof letters - 1) : NULL;

        *rest = text_skip(*rest, letter ? 2 : 1);
        return letter ? meanings[letter - letters] : -1;
    }
    *rest = text_skip(*rest, UNIT_ESCAPE_BYTES);

    int low = unit_at(*rest);

    if (!is_surrogate(unit, FIRST_HIGH_SURROGATE) || !is_surrogate(low, FIRST_LOW_SURROGATE))
        return unit;
    *rest = text_skip(*rest, UNIT_ESCAPE_BYTES);
    return FIRST_PAIRED_CHARACTER + (unit - FIRST_HIGH_SURROGATE) * SURROGATES_OF_A_KIND +
           (low - FIRST_LOW_SURROGATE);
}

static bool take_string(struct text *rest)
{
    if (!take(rest, '"'))
        return false;
    while (!take(rest, '"')) {
        if (!rest->length || (uint8_t)rest->bytes[0] < ' ')
            return false;
        if (rest->bytes[0] != '\\')
            *rest = text_skip(*rest, 1);
        else if (take_escape(rest) < 0)
            return false;
    }
    return true;
}

static bool take_value(struct text *rest, unsigned depth);

static bool take_key(struct text *rest, struct text *key)
{
    skip_blanks(rest);

    const char *start = rest->bytes;
    bool is_string = take_string(rest);

    *key = text_between(start, rest->bytes);
    return is_string && take_after_blanks(rest, ':');
}

static bool take_items(struct text *rest, char closer, unsigned depth)
{
    struct text key;

    if (depth > HTTP_JSON_MAX_DEPTH)
        return false;
    if (take_after_blanks(rest, closer))
        return true;
    do {
        if (closer == '}' && !take_key(rest, &key))
            return false;
        skip_blanks(rest);
        if (!take_value(rest, depth))
            return false;
    } while (take_after_blanks(rest, ','));
    return take(rest, closer);
}

static bool take_value(struct text *rest, unsigned depth)
{
    if (take(rest, '{'))
        return take_items(rest, '}', depth + 1);
    if (take(rest, '['))
        return take_items(rest, ']', depth + 1);
    if (text_starts_with(*rest, TEXT("\"")))
        return take_string(rest);
    return take_word(rest, TEXT("true")) || take_word(rest, TEXT("false")) ||
           take_word(rest, TEXT("null")) || take_number(rest);
}

static bool cut_value(struct text *rest, struct text *value)
{
    skip_blanks(rest);

    const char *start = rest->bytes;
    bool is_value = take_value(rest, 0);

    *value = text_between(start, rest->bytes);
    return is_value;
}

bool http_json_check(struct text text, struct text *value)
{
    take_word(&text, BYTE_ORDER_MARK);
    if (!cut_value(&text, value))
        return false;
    skip_blanks(&text);
    return !text.length;
}

enum http_json_kind http_json_kind(struct text value)
{
    switch (value.bytes[0]) {
    case 'n':
        return HTTP_JSON_NULL;
    case '"':
        return HTTP_JSON_STRING;
    case '[':
        return HTTP_JSON_ARRAY;
    case '{':
        return HTTP_JSON_OBJECT;
    default:
        return HTTP_JSON_WORD;
    }
}

bool http_json_next(struct text *rest, struct text *key, struct text *item)
{
    bool has_keys = text_end(*rest)[-1] == '}';

    *key = (struct text){0};
    skip_blanks(rest);
    if (rest->length == 1)
        return false;
    *rest = text_skip(*rest, 1); /* the opening bracket, or a comma */
    return (!has_keys || take_key(rest, key)) && cut_value(rest, item);
}

/* RFC 3629 section 3. */
static size_t put_utf8(char *to, unsigned character)
{
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    size_t followers = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);

    for (size_t i = followers; i; i--, character >>= 6)
        to[i] = (char)(0x80 | (character & 0x3f));
    to[0] = (char)(leads[followers] | character);
    return 1 + followers;
}

struct text http_json_string(struct text string, char *scratch)
{
    struct text rest = {string.bytes + 1, string.length - 2};
    size_t length = 0;

    if (!memchr(rest.bytes, '\\', rest.length))
        return rest;
    while (rest.length) {
        if (rest.bytes[0] == '\\') {
            length += put_utf8(scratch + length, (unsigned)take_escape(&rest));
        } else {
            scratch[length++] = rest.bytes[0];
            rest = text_skip(rest, 1);
        }
    }
    return (struct text){scratch, length};
}
