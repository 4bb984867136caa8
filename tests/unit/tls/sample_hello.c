#include "sample_hello.h"

static void add_length(struct writer *writer, size_t length)
{
    writer_add_char(writer, (char)(length >> 8));
    writer_add_char(writer, (char)length);
}

static void add_extensions(struct writer *message, struct text name)
{
    const struct text other = TEXT("\x0a\x0a\0\2\n\n");

    add_length(message, 2 * other.length + (name.length ? name.length + 9 : 0));
    writer_add(message, other);
    if (name.length) {
        add_length(message, 0);
        add_length(message, name.length + 5);
        add_length(message, name.length + 3);
        writer_add_char(message, 0);
        add_length(message, name.length);
        writer_add(message, name);
    }
    writer_add(message, other);
}

struct text sample_hello(struct writer *writer, const char *name, size_t record_bytes)
{
    char bytes[1024];
    struct writer message = WRITER_ON(bytes);

    writer_add(&message, TEXT("\1\0\0\0\3\3"
                              "thirty-two bytes chosen by luck."
                              "\2id\0\2\x13\1\1\0"));
    add_extensions(&message, text_of(name));
    bytes[2] = (char)((message.length - 4) >> 8);
    bytes[3] = (char)(message.length - 4);
    for (struct text rest = writer_text(&message); rest.length;) {
        size_t length = MIN(rest.length, record_bytes);

        writer_add(writer, TEXT("\x16\3\1"));
        add_length(writer, length);
        writer_add(writer, text_first(rest, length));
        rest = text_skip(rest, length);
    }
    return writer_text(writer);
}
