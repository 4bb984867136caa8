#include "cli/request_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>

#include "http/syntax.h"

#define BYTE_ORDER_MARK TEXT("\xef\xbb\xbf")

static bool is_typed(char c)
{
    return (c >= ' ' && c <= '~') || c == '\r' || c == '\n';
}

/* A request starts in ASCII, so even without a mark the NULs tell. In these shapes "?" stands for
 * such a character. NULL if the bytes are to be taken as they are. */
static const char *wide_encoding(struct text bytes)
{
    static const struct {
        char shape[4];
        const char *name;
    } encodings[] = {
        {"\xff\xfe\0\0", "UTF-32LE"}, {"?\0\0\0", "UTF-32LE"},     {"\0\0\xfe\xff", "UTF-32BE"},
        {"\0\0\0?", "UTF-32BE"},      {"\xff\xfe?\0", "UTF-16LE"}, {"?\0?\0", "UTF-16LE"},
        {"\xfe\xff\0?", "UTF-16BE"},  {"\0?\0?", "UTF-16BE"},
    };
    char shape[4];

    if (bytes.length < sizeof shape)
        return NULL;
    for (size_t i = 0; i < sizeof shape; i++)
        shape[i] = (char)(is_typed(bytes.bytes[i]) ? '?' : bytes.bytes[i]);
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        if (memcmp(shape, encodings[i].shape, sizeof shape) == 0)
            return encodings[i].name;
    }
    return NULL;
}

/* A character that the end of `text` cuts short is left out. */
static bool convert(const char *encoding, struct text *text, char *utf8, size_t room)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *from = (char *)text->bytes;
    char *to = utf8;

    if (converter == (iconv_t)-1)
        return false;

    bool done = iconv(converter, &from, &text->length, &to, &room) != (size_t)-1 || errno == EINVAL;

    iconv_close(converter);
    *text = text_between(utf8, to);
    return done;
}

/* Text that is copied from a terminal often gains blanks that were never on the wire. */
static struct text trim_end(struct text line)
{
    if (line.length && text_end(line)[-1] == '\r')
        line.length--;
    while (line.length && http_is_blank(text_end(line)[-1]))
        line.length--;
    return line;
}

/* Takes the head from `rest`. False if there is nothing but empty lines. */
static bool write_head(struct text *rest, struct writer *head)
{
    char line_end = memchr(rest->bytes, '\n', rest->length) ? '\n' : '\r';
    bool has_started = false;

    while (rest->length) {
        struct text line = trim_end(text_cut(rest, line_end));

        if (has_started && !line.length)
            break;
        /* RFC 9112 section 2.2: empty lines may come before a request. */
        if (!line.length)
            continue;
        has_started = true;
        writer_add(head, line);
        if (head->overflowed)
            return true;
        writer_add(head, TEXT("\r\n"));
    }
    writer_add(head, TEXT("\r\n"));
    return has_started;
}

static bool read_stream(struct request_file *file, FILE *stream, const char *name,
                        struct writer *head, struct error *error)
{
    struct text text = {file->raw, fread(file->raw, 1, sizeof file->raw, stream)};
    const char *encoding = wide_encoding(text);

    if (ferror(stream))
        return error_set(error, "cannot read the request %s: %s", name, strerror(errno));
    if (encoding && !convert(encoding, &text, file->utf8, sizeof file->utf8))
        return error_set(error, "cannot read %s as %s; save it as UTF-8", name, encoding);
    while (text_starts_with(text, BYTE_ORDER_MARK))
        text = text_skip(text, BYTE_ORDER_MARK.length);
    file->rest = text;
    return write_head(&file->rest, head) ||
           error_set(error, "%s is empty; a request starts like \"GET / HTTP/1.1\"", name);
}

bool request_file_read(struct request_file *file, const char *path, struct writer *head,
                       struct error *error)
{
    if (strcmp(path, "-") == 0)
        return read_stream(file, stdin, "standard input", head, error);

    FILE *stream = fopen(path, "re");

    if (!stream)
        return error_set(error, "cannot open the request %s: %s", path, strerror(errno));

    bool done = read_stream(file, stream, path, head, error);

    fclose(stream);
    return done;
}
