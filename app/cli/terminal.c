#include "cli/terminal.h"

#include <locale.h>
#include <stdlib.h>
#include <unistd.h>
#include <wchar.h>

#include "base/printable.h"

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

/* Of one well-formed character, in UTF-8 whatever the user's locale. */
static size_t character_width(struct text character)
{
    static locale_t utf8;
    mbstate_t state = {0};
    wchar_t wide = 0;

    if (character.length == 1)
        return 1;
    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);

    locale_t previous = uselocale(utf8);
    int width = mbrtowc(&wide, character.bytes, character.length, &state) == character.length
                    ? wcwidth(wide)
                    : -1;

    uselocale(previous);
    return width < 0 ? 1 : (size_t)width;
}

/* Returns the width, and writes only if there is an `out`. */
static size_t render(FILE *out, struct text text)
{
    size_t total = 0;

    while (text.length) {
        size_t length = printable_length(text);

        if (out && length)
            fwrite(text.bytes, 1, length, out);
        else if (out)
            fprintf(out, "\\x%02x", (unsigned char)text.bytes[0]);
        total += length ? character_width(text_first(text, length)) : ESCAPE_WIDTH;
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
