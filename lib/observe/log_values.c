#include "observe/log_values.h"

#include "base/ascii.h"
#include "base/hash.h"
#include "http/syntax.h"
#include "http/target.h"
#include "observe/log_lines.h"

#define MOST_STATUS 999

bool log_take_quoted(struct text *rest, struct text *value)
{
    const char *start = rest->bytes + 1;
    const char *end = text_end(*rest);

    for (const char *quote = start; (quote = memchr(quote, '"', (size_t)(end - quote))); quote++) {
        const char *escapes = quote;

        while (escapes[-1] == '\\')
            escapes--;
        if ((quote - escapes) % 2 == 0) {
            *value = text_between(start, quote);
            *rest = text_between(quote + 1, end);
            return true;
        }
    }
    return false;
}

/* Takes `mark` and that many hexadecimal digits; else nothing, and gives -1. */
static int take_hex(struct text *rest, struct text mark, size_t digits)
{
    int number = 0;

    if (!text_starts_with(*rest, mark) || rest->length < mark.length + digits)
        return -1;
    for (size_t i = 0; i < digits; i++) {
        int digit = ascii_hex_value(rest->bytes[mark.length + i]);

        if (digit < 0)
            return -1;
        number = number << 4 | digit;
    }
    *rest = text_skip(*rest, mark.length + digits);
    return number;
}

static void take_escape(struct text *rest, struct writer *out, uint16_t *surrogate)
{
    static const char letters[] = "\"\\/bfnrtv";
    static const char meanings[] = "\"\\/\b\f\n\r\t\v";
    const char *letter =
        rest->length > 1 && rest->bytes[1] ? strchr(letters, rest->bytes[1]) : NULL;
    int byte = take_hex(rest, TEXT("\\x"), 2);
    int unit = byte < 0 ? take_hex(rest, TEXT("\\u"), 4) : -1;

    if (byte >= 0) {
        writer_add_char(out, (char)byte);
    } else if (unit >= 0) {
        log_add_utf16(out, (uint16_t)unit, surrogate);
    } else {
        writer_add_char(out, letter ? meanings[letter - letters] : '\\');
        *rest = text_skip(*rest, letter ? 2 : 1);
    }
}

struct text log_unescape(struct log_parser *parser, struct text value)
{
    struct writer *out = &parser->unescaped;
    size_t start = out->length;
    uint16_t surrogate = 0;
    const char *escape;

    while (value.length && (escape = memchr(value.bytes, '\\', value.length))) {
        writer_add(out, text_between(value.bytes, escape));
        value = text_between(escape, text_end(value));
        take_escape(&value, out, &surrogate);
    }
    if (out->length == start)
        return value;
    writer_add(out, value);
    return text_skip(writer_text(out), start);
}

bool log_read_whole(struct text value, uint64_t most, uint64_t *number)
{
    struct text whole = text_cut(&value, '.');

    return (!value.length || text_equal(value, TEXT("0"))) && text_to_unsigned(whole, most, number);
}

/* A last label of letters tells a name from a mistyped address. */
static bool is_host_name(struct text value)
{
    if (!http_host_is_valid(value) || memchr(value.bytes, ':', value.length))
        return false;
    return ascii_is_letter(text_end(value)[-1]) &&
           (memchr(value.bytes, '.', value.length) || text_equal(value, TEXT("localhost")));
}

/* A /64 of its own in fd00::/8 (RFC 4193), and the same in every run. */
static struct address stand_in_for(struct text name)
{
    static const struct hash_key key = {{0}};
    struct address address = {.halves = {htole64(hash_bytes(&key, name.bytes, name.length))}};

    address.bytes[0] = 0xfd;
    return address;
}

const char *log_set_client(struct log_entry *entry, struct text value)
{
    struct endpoint *source = &entry->facts.source;
    struct text zone = value;

    if (!value.length)
        return "it names no client";
    if (address_parse(text_cut(&zone, '%'), &source->address) || endpoint_parse(value, source))
        return NULL;

    /* nginx writes the second for a peer on a Unix socket. */
    if (!is_host_name(value) && !text_equal(value, TEXT("unix:")))
        return "the client is neither an address nor a host name";
    *source = (struct endpoint){.address = stand_in_for(value)};
    entry->has_named_client = true;
    log_add_field(entry, TEXT("Remote-Host"), value);
    return NULL;
}

const char *log_set_request_line(struct log_entry *entry, struct text line)
{
    if (log_is_absent(line))
        return "it holds no request";
    entry->method = text_cut(&line, ' ');

    const char *space = line.length ? memrchr(line.bytes, ' ', line.length) : NULL;

    if (space && text_starts_with(text_between(space, text_end(line)), TEXT(" HTTP/")))
        line = text_between(line.bytes, space);
    entry->target = text_trim(line);
    return NULL;
}

const char *log_set_answer(struct log_entry *entry, struct text status, struct text size)
{
    uint64_t number = 0;

    if (!log_is_absent(status) && !log_read_whole(status, MOST_STATUS, &number))
        return "the status is not a number of three digits";
    entry->facts.status = (unsigned)number;
    if (!log_is_absent(size) && !log_read_whole(size, INT64_MAX, &entry->facts.answer_body_bytes))
        return "the size is not a number";
    return NULL;
}

void log_add_field(struct log_entry *entry, struct text name, struct text value)
{
    if (log_is_absent(value) || !http_is_token(name))
        return;

    /* The server has read the request, so nothing logged may make it look badly framed. */
    if (http_name_equal(name, TEXT("Transfer-Encoding")) ||
        http_name_equal(name, TEXT("Connection")))
        return;
    if (http_name_equal(name, TEXT("Host")))
        entry->host = value;
    else if (http_name_equal(name, TEXT("Content-Length")))
        log_read_whole(value, INT64_MAX, &entry->facts.request_body_bytes);
    else if (entry->field_count < LOG_MAX_FIELDS)
        entry->fields[entry->field_count++] = (struct log_field){name, value};
}
