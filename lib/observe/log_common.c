/* [vhost] client ident user [time] "request" status size ["referer" "agent"] [extras] */
#include "http/target.h"
#include "observe/log_values.h"

static const char unended[] = "a quoted value does not end";

static struct text take_word(struct text *rest)
{
    *rest = text_trim(*rest);
    return text_cut(rest, ' ');
}

static bool starts_with_address(struct text list)
{
    struct address address;

    return address_parse(text_trim(text_cut(&list, ',')), &address);
}

/* A format may put X-Forwarded-For in the client's place. Its last hop then stands for the peer. */
static void read_earlier_hops(struct log_entry *entry, struct text before_client)
{
    struct text hops = text_trim(before_client);

    if (hops.length && text_end(hops)[-1] == ',' && starts_with_address(hops))
        log_add_field(entry, TEXT("X-Forwarded-For"), text_first(hops, hops.length - 1));
}

/* A user's name may have spaces, and much may stand before the client. But nobody runs identd any
 * more, so the client is the word before the first dash; failing that, the first. */
static const char *read_parties(struct log_entry *entry, struct text rest)
{
    struct text first = take_word(&rest);
    struct text client = first;
    size_t place = 0;

    for (; rest.length; place++) {
        struct text word = take_word(&rest);

        if (text_equal(word, TEXT("-")) && (place == 0 || text_trim(rest).length)) {
            if (place == 1 && http_host_is_valid(first) && !log_is_absent(first) &&
                text_end(first)[-1] != ',')
                entry->host = first;
            read_earlier_hops(entry, text_between(first.bytes, client.bytes));
            return log_set_client(entry, client);
        }
        client = word;
    }
    return log_set_client(entry, first);
}

static bool is_one_of(struct text key, struct text short_name, struct text long_name)
{
    return text_equal(key, short_name) || text_equal(key, long_name);
}

static void read_named_extra(struct log_entry *entry, struct text key, struct text value)
{
    if (is_one_of(key, TEXT("rt"), TEXT("request_time")))
        log_read_seconds(value, &entry->facts.duration);
    else if (is_one_of(key, TEXT("xff"), TEXT("http_x_forwarded_for")))
        log_add_field(entry, TEXT("X-Forwarded-For"), value);
    else if (is_one_of(key, TEXT("host"), TEXT("http_host")))
        log_add_field(entry, TEXT("Host"), value);
}

/* `place` counts the quoted values after the size, from 1; it is 0 for one without quotes. */
static void read_unnamed_extra(struct log_entry *entry, size_t place, struct text value)
{
    if (place == 1)
        log_add_field(entry, TEXT("Referer"), value);
    else if (place == 2)
        log_add_field(entry, TEXT("User-Agent"), value);
    else if (place == 3 && starts_with_address(value))
        log_add_field(entry, TEXT("X-Forwarded-For"), value);

    /* A whole number could be bytes or microseconds; $request_time always has its point. */
    else if (entry->facts.duration == NEVER && memchr(value.bytes, '.', value.length))
        log_read_seconds(value, &entry->facts.duration);
}

/* Takes the name from a leading name=value, if that is what comes. */
static struct text take_key(struct text *rest)
{
    for (size_t i = 0; i < rest->length && rest->bytes[i] != ' ' && rest->bytes[i] != '"'; i++) {
        if (rest->bytes[i] == '=')
            return text_cut(rest, '=');
    }
    return TEXT("");
}

static const char *read_extras(struct log_parser *parser, struct text rest)
{
    size_t quoted = 0;

    for (rest = text_trim(rest); rest.length; rest = text_trim(rest)) {
        struct text key = take_key(&rest);
        bool is_quoted = text_starts_with(rest, TEXT("\""));
        struct text value;

        if (!is_quoted)
            value = text_cut(&rest, ' ');
        else if (!log_take_quoted(&rest, &value))
            return unended;
        value = log_unescape(parser, value);
        if (key.length)
            read_named_extra(&parser->entry, key, value);
        else
            read_unnamed_extra(&parser->entry, is_quoted ? ++quoted : 0, value);
    }
    return NULL;
}

static const char *read_exchange(struct log_parser *parser, struct text rest)
{
    struct text request;

    if (!log_take_quoted(&rest, &request))
        return unended;

    struct text status = take_word(&rest);
    struct text size = take_word(&rest);

    if (!size.length)
        return "the status or the size is missing";

    const char *fault = log_set_request_line(&parser->entry, log_unescape(parser, request));

    if (!fault)
        fault = log_set_answer(&parser->entry, status, size);
    return fault ? fault : read_extras(parser, rest);
}

const char *log_parse_common(struct log_parser *parser, struct text line)
{
    /* Quotes in a user's name are escaped, so this cannot be part of one. */
    const char *close = memmem(line.bytes, line.length, "] \"", 3);
    const char *open = close ? memrchr(line.bytes, '[', (size_t)(close - line.bytes)) : NULL;

    if (!open)
        return "it is not JSON, and has no [time] before a \"request\"";

    const char *fault = log_set_time(parser, text_between(open + 1, close));

    if (!fault)
        fault = read_parties(&parser->entry, text_between(line.bytes, open));
    return fault ? fault : read_exchange(parser, text_between(close + 2, text_end(line)));
}
