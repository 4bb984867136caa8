#include "cli/terminal.h"

#include <locale.h>
#include <stdlib.h>
#include <unistd.h>
#include <wchar.h>

#define ESCAPE_WIDTH 4 /* \xNN */

static bool wants_colour(FILE *out)
{
    const char *refusal = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");

    return isatty(fileno(out)) && !(refusal && *refusal) && terminal &&
           strcmp(terminal, "dumb") != 0;
}

const char *terminal_style(FILE *out, enum terminal_style style)
{
    static const char *const sequences[] = {
        [STYLE_PLAIN] = "\033[0m",  [STYLE_BOLD] = "\033[1m",    [STYLE_RED] = "\033[31m",
        [STYLE_GREEN] = "\033[32m", [STYLE_YELLOW] = "\033[33m",
    };

    return wants_colour(out) ? sequences[style] : "";
}

/* Unicode's zero-width and bidirectional formatting characters. */
static bool is_deceptive(wchar_t c)
{
    return c == 0x061c || (c >= 0x200b && c <= 0x200f) || (c >= 0x2028 && c <= 0x202e) ||
           (c >= 0x2060 && c <= 0x206f) || c == 0xfeff;
}

/* The length of the character that `text` starts with, or 0 if its first byte must be escaped. */
static size_t measure_character(struct text text, int *width)
{
    static locale_t utf8; /* whatever the user's locale; without it, only ASCII is shown */
    mbstate_t state = {0};
    wchar_t character = 0;

    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);

    locale_t previous = uselocale(utf8);
    size_t length = mbrtowc(&character, text.bytes, text.length, &state);

    *width = wcwidth(character);
    uselocale(previous);
    return length > text.length || *width < 0 || is_deceptive(character) ? 0 : length;
}

/* Returns the width, and writes only if there is an `out`. */
static size_t render(FILE *out, struct text text)
{
    size_t total = 0;

    while (text.length) {
        int width;
        size_t length = measure_character(text, &width);

        if (out && length)
            fwrite(text.bytes, 1, length, out);
        else if (out)
            fprintf(out, "\\x%02x", (unsigned char)text.bytes[0]);
        total += length ? (size_t)width : ESCAPE_WIDTH;
        text = text_skip(text, MAX(length, 1));
    }
    return total;
}

void terminal_write(FILE *out, struct text text)
{
    render(out, text);
}

size_t terminal_width(struct text text)
{
    return render(NULL, text);
}

void terminal_write_json(FILE *out, const json_t *value)
{
    json_dumpf(value, out, JSON_ENSURE_ASCII | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    fputc('\n', out);
}
