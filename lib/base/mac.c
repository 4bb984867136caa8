#include "base/mac.h"

static bool is_separator(char c)
{
    return c == ':' || c == '-' || c == '.';
}

bool mac_parse(struct text text, mac_word *mac)
{
    uint8_t bytes[sizeof *mac] = {0};

    for (size_t i = 0; i < MAC_BYTES; i++) {
        if (i && text.length && is_separator(text.bytes[0]))
            text = text_skip(text, 1);
        if (text.length < 2)
            return false;

        int high = ascii_hex_value(text.bytes[0]);
        int low = ascii_hex_value(text.bytes[1]);

        if (high < 0 || low < 0)
            return false;
        bytes[i] = (uint8_t)(high << 4 | low);
        text = text_skip(text, 2);
    }
    memcpy(mac, bytes, sizeof *mac);
    return !text.length;
}

void mac_write(struct writer *writer, mac_word mac)
{
    const char *bytes = (const char *)&mac;

    for (size_t i = 0; i < MAC_BYTES; i++) {
        if (i)
            writer_add_char(writer, ':');
        writer_add_hex(writer, (struct text){&bytes[i], 1});
    }
}
