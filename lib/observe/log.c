#include "observe/log.h"

#include "http/syntax.h"
#include "http/target.h"
#include "observe/log_values.h"

static void clear_entry(struct log_entry *entry)
{
    memset(entry, 0, offsetof(struct log_entry, fields));
    entry->facts.duration = NEVER;
}

static const char *parse_entry(struct log_parser *parser, struct text line)
{
    clear_entry(&parser->entry);
    if (line.bytes[0] == '{')
        return log_parse_json(parser, line, TEXT(""));

    const char *fault = log_parse_common(parser, line);
    const char *object =
        fault && text_end(line)[-1] == '}' ? memmem(line.bytes, line.length, "{\"", 2) : NULL;

    if (!object)
        return fault;
    clear_entry(&parser->entry);
    return log_parse_json(parser, text_between(object, text_end(line)),
                          text_between(line.bytes, object));
}

/* Docker keeps each line that a container prints as {"log":"...\n","stream":...}. */
static struct text unwrap(struct log_parser *parser, struct text line)
{
    const struct text wrapper = TEXT("{\"log\":\"");
    struct text inner;

    if (!text_starts_with(line, wrapper))
        return line;

    struct text rest = text_skip(line, wrapper.length - 1);

    if (!log_take_quoted(&rest, &inner))
        return line;
    inner = log_unescape(parser, inner);
    inner = text_cut(&inner, '\n');
    inner = text_trim(text_cut(&inner, '\r'));
    return inner.length ? inner : line;
}

const char *log_parse(struct log_parser *parser, struct text line)
{
    parser->unescaped = WRITER_ON(parser->unescaped_bytes);

    const char *fault = parse_entry(parser, unwrap(parser, line));

    return parser->unescaped.overflowed ? "its target is too long" : fault;
}

/* Controls become %XX, so that no value can end its line or start another. */
static void add_within_line(struct writer *head, struct text value)
{
    while (value.length) {
        const char *control = http_set_skip(&http_line_set, value.bytes, text_end(value));

        writer_add(head, text_between(value.bytes, control));
        if (control == text_end(value))
            return;
        http_escape_write(head, (uint8_t)*control);
        value = text_between(control + 1, text_end(value));
    }
}

static void add_field(struct writer *head, struct text name, struct text value)
{
    writer_add(head, name);
    writer_add(head, TEXT(": "));
    add_within_line(head, value);
    writer_add(head, TEXT("\r\n"));
}

void log_head_write(struct writer *head, const struct log_entry *entry)
{
    add_within_line(head, entry->method);
    writer_add_char(head, ' ');
    add_within_line(head, entry->target);

    /* No policy can see the version, and only HTTP/1.0 may go without a host. */
    writer_add(head, entry->host.length ? TEXT(" HTTP/1.1\r\n") : TEXT(" HTTP/1.0\r\n"));
    if (entry->host.length)
        add_field(head, TEXT("Host"), entry->host);
    for (size_t i = 0; i < entry->field_count; i++)
        add_field(head, entry->fields[i].name, entry->fields[i].value);
    if (entry->facts.request_body_bytes) {
        writer_add(head, TEXT("Content-Length: "));
        writer_add_unsigned(head, entry->facts.request_body_bytes);
        writer_add(head, TEXT("\r\n"));
    }
    writer_add(head, TEXT("\r\n"));
}

enum sighting_kind log_head_read(struct text head, struct http_request *request)
{
    if (LIKELY(http_request_parse(head, request) == HTTP_DONE))
        return SIGHTING_REQUEST;

    struct text line = text_cut(&head, '\r');

    line.length -= TEXT(" HTTP/1.1").length;
    request->method = text_cut(&line, ' ');
    request->target = line;
    request->host = TEXT("");
    if (text_starts_with(head, TEXT("\nHost: "))) {
        head = text_skip(head, TEXT("\nHost: ").length);
        request->host = text_cut(&head, '\r');
    }
    return SIGHTING_MALFORMED;
}
