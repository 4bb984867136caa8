#include "base/printable.h"

static const struct {
    uint32_t first;
    uint32_t last;
} unprintable[] = {
    {0x0000, 0x001f},       /* C0 controls */
    {0x007f, 0x009f},       /* DEL and C1 controls */
    {0x00ad, 0x00ad},       /* soft hyphen */
    {0x061c, 0x061c},       /* Arabic letter mark */
    {0x200b, 0x200f},       /* zero-width characters, direction marks */
    {0x2028, 0x202e},       /* line separators, direction overrides */
    {0x2060, 0x206f},       /* invisible operators, direction isolates */
    {0xd800, 0xdfff},       /* surrogates */
    {0xfeff, 0xfeff},       /* byte-order mark */
    {0xfff9, 0xfffb},       /* annotation marks */
    {0xfffe, 0xffff},       /* not characters */
    {0xe0000, 0xe007f},     /* tags */
    {0x110000, UINT32_MAX}, /* beyond Unicode */
};

/* RFC 3629 section 3. Returns the length, or 0. */
static size_t decode(struct text text, uint32_t *character)
{
    static const uint32_t least_for_length[] = {0, 0, 0x80, 0x800, 0x10000};
    uint8_t lead = (uint8_t)text.bytes[0];
    size_t length = 0;

    while (lead << length & 0x80)
        length++;
    *character = lead & 0x7f >> length;
    if (length == 0)
        return 1;
    if (length == 1 || length > 4 || length > text.length)
        return 0;
    for (size_t i = 1; i < length; i++) {
        if ((text.bytes[i] & 0xc0) != 0x80)
            return 0;
        *character = *character << 6 | (text.bytes[i] & 0x3f);
    }
    return *character >= least_for_length[length] ? length : 0;
}

size_t printable_length(struct text text)
{
    uint32_t character;
    size_t length = decode(text, &character);

    for (size_t i = 0; i < COUNT_OF(unprintable) && character >= unprintable[i].first; i++) {
        if (character <= unprintable[i].last)
            return 0;
    }
    return length;
}

bool printable_throughout(struct text text)
{
    while (text.length) {
        size_t length = printable_length(text);

        if (!length)
            return false;
        text = text_skip(text, length);
    }
    return true;
}
