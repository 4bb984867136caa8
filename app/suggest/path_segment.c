#include "suggest/path_segment.h"

#include "http/target.h"
#include "suggest/paths.h"

#define LEAST_HEX_BYTES    8
#define LEAST_TOKEN_BYTES  16
#define LEAST_TOKEN_DIGITS 4

static bool is_among(char c, const char *marks)
{
    return c && strchr(marks, c);
}

static bool is_letter(char c)
{
    return ascii_lower(c) >= 'a' && ascii_lower(c) <= 'z';
}

bool path_segment_is_id(struct text segment)
{
    size_t digits = 0;
    size_t hex_letters = 0;
    size_t others = 0;

    if (segment.length > PATHS_MAX_SEGMENT_BYTES)
        return true;
    for (size_t i = 0; i < segment.length; i++) {
        char c = segment.bytes[i];

        if (ascii_is_digit(c))
            digits++;
        else if (ascii_hex_value(c) >= 0)
            hex_letters++;
        else if (!is_letter(c) && is_among(c, "*{}?"))
            return true;
        else
            others += is_letter(c) || !is_among(c, "-_.,:");
    }
    if (digits && !others)
        return !hex_letters || segment.length >= LEAST_HEX_BYTES;
    return digits >= LEAST_TOKEN_DIGITS && segment.length >= LEAST_TOKEN_BYTES;
}

/* A "%" in a normalised path already starts an escape. */
void path_segment_write(struct writer *pattern, struct text segment)
{
    for (size_t i = 0; i < segment.length; i++) {
        char c = segment.bytes[i];

        if (is_letter(c) || ascii_is_digit(c) || is_among(c, "-._~%@:+,;="))
            writer_add_char(pattern, c);
        else
            http_escape_write(pattern, (uint8_t)c);
    }
}
