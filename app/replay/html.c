#include "replay/html.h"

#include "base/printable.h"

void html_text(FILE *out, struct text text)
{
    static const char *const entities[UINT8_MAX + 1] = {
        ['&'] = "&amp;",  ['<'] = "&lt;",   ['>'] = "&gt;",
        ['"'] = "&quot;", ['\''] = "&#39;", ['\n'] = " ",
    };

    while (text.length) {
        uint8_t first = (uint8_t)text.bytes[0];
        size_t length = printable_length(text);

        if (entities[first])
            fputs(entities[first], out);
        else if (length)
            fwrite(text.bytes, 1, length, out);
        else
            fprintf(out, "%%%02X", first);
        text = text_skip(text, MAX(length, 1));
    }
}

void html_element(FILE *out, const char *tag, const char *content)
{
    fprintf(out, "<%s>", tag);
    html_text(out, text_of(content));
    fprintf(out, "</%.*s>", (int)strcspn(tag, " "), tag);
}
