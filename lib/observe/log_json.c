/* JSON lines from nginx and Caddy. A JSON library would refuse many of nginx's, which hold \xNN or
 * bytes that are not UTF-8, and would build a tree where one pass is enough. */
#include "base/units.h"
#include "http/target.h"
#include "observe/log_values.h"

#define MAX_DEPTH 32

static const char bad_json[] = "the JSON is broken or cut short";

enum slot {
    SLOT_TIME,
    SLOT_PEER,
    SLOT_PEER_PORT,
    SLOT_CLIENT,
    SLOT_SERVER,
    SLOT_SERVER_PORT,
    SLOT_REQUEST,
    SLOT_METHOD,
    SLOT_TARGET,
    SLOT_PATH,
    SLOT_QUERY,
    SLOT_HOST,
    SLOT_STATUS,
    SLOT_SIZE,
    SLOT_BODY_SIZE,
    SLOT_DURATION,
    SLOT_LOGGER,
    SLOT_COUNT,
};

struct known_key {
    struct text name;
    enum slot slot;
};

/* Of two for one slot, the earlier is the more exact, and wins. */
static const struct known_key known_keys[] = {
    {TEXT("msec"), SLOT_TIME},
    {TEXT("ts"), SLOT_TIME},
    {TEXT("time_iso8601"), SLOT_TIME},
    {TEXT("time_local"), SLOT_TIME},
    {TEXT("@timestamp"), SLOT_TIME},
    {TEXT("timestamp"), SLOT_TIME},
    {TEXT("time"), SLOT_TIME},
    {TEXT("remote_ip"), SLOT_PEER},
    {TEXT("remote_addr"), SLOT_PEER},
    {TEXT("remote_port"), SLOT_PEER_PORT},
    {TEXT("client_ip"), SLOT_CLIENT},
    {TEXT("client"), SLOT_CLIENT},
    {TEXT("server_addr"), SLOT_SERVER},
    {TEXT("server_port"), SLOT_SERVER_PORT},
    {TEXT("request"), SLOT_REQUEST},
    {TEXT("request_method"), SLOT_METHOD},
    {TEXT("method"), SLOT_METHOD},
    {TEXT("request_uri"), SLOT_TARGET},
    {TEXT("uri"), SLOT_PATH},
    {TEXT("path"), SLOT_PATH},
    {TEXT("url"), SLOT_PATH},
    {TEXT("args"), SLOT_QUERY},
    {TEXT("query_string"), SLOT_QUERY},
    {TEXT("host"), SLOT_HOST},
    {TEXT("vhost"), SLOT_HOST},
    {TEXT("server_name"), SLOT_HOST},
    {TEXT("status"), SLOT_STATUS},
    {TEXT("body_bytes_sent"), SLOT_SIZE},
    {TEXT("size"), SLOT_SIZE},
    {TEXT("bytes_sent"), SLOT_SIZE},
    {TEXT("bytes"), SLOT_SIZE},
    {TEXT("content_length"), SLOT_BODY_SIZE},
    {TEXT("bytes_read"), SLOT_BODY_SIZE},
    {TEXT("request_time"), SLOT_DURATION},
    {TEXT("duration"), SLOT_DURATION},
    {TEXT("logger"), SLOT_LOGGER},
};

/* What the members of an object are to us. */
enum scope {
    SCOPE_ENTRY,
    SCOPE_FIELDS,
    SCOPE_IGNORED,
};

struct scan {
    struct log_parser *parser;
    struct text rest;
    struct text values[SLOT_COUNT];
    const struct known_key *keys[SLOT_COUNT];
};

/* nginx names a field's variable in lower case, with "_" for "-". */
static struct text field_name(struct log_parser *parser, struct text variable)
{
    struct writer *out = &parser->unescaped;
    size_t start = out->length;

    if (text_equal(variable, TEXT("referrer")))
        return TEXT("Referer");
    for (size_t i = 0; i < variable.length; i++)
        writer_add_char(out, variable.bytes[i] == '_' ? '-' : variable.bytes[i]);
    return text_skip(writer_text(out), start);
}

static void note_member(struct scan *scan, struct text key, struct text value)
{
    struct log_parser *parser = scan->parser;

    for (const struct known_key *known = known_keys; known < known_keys + COUNT_OF(known_keys);
         known++) {
        if (key.length != known->name.length || !text_equal_nocase(key, known->name))
            continue;
        if (!scan->keys[known->slot] || known < scan->keys[known->slot]) {
            scan->keys[known->slot] = known;
            scan->values[known->slot] = log_unescape(parser, value);
        }
        return;
    }
    if (text_starts_with(key, TEXT("http_")))
        key = text_skip(key, TEXT("http_").length);
    else if (!text_equal(key, TEXT("user_agent")) && !text_equal(key, TEXT("referer")) &&
             !text_equal(key, TEXT("x_forwarded_for")))
        return;
    key = field_name(parser, key);
    log_add_field(&parser->entry, key, log_unescape(parser, value));
}

static void note_scalar(struct scan *scan, enum scope scope, struct text key, struct text value)
{
    if (log_is_absent(value))
        return;
    if (scope == SCOPE_ENTRY)
        note_member(scan, key, value);

    /* Caddy hides credentials, which would otherwise make all clients one. */
    else if (scope == SCOPE_FIELDS && !text_equal(value, TEXT("REDACTED")))
        log_add_field(&scan->parser->entry, key, log_unescape(scan->parser, value));
}

/* The next byte that is not a blank, or NUL at the end. */
static char peek(struct scan *scan)
{
    struct text *rest = &scan->rest;

    while (rest->length && (rest->bytes[0] == ' ' || rest->bytes[0] == '\t'))
        *rest = text_skip(*rest, 1);
    return rest->length ? rest->bytes[0] : '\0';
}

static bool take(struct scan *scan, char mark)
{
    if (peek(scan) != mark)
        return false;
    scan->rest = text_skip(scan->rest, 1);
    return true;
}

/* It may be empty: nginx writes nothing for a number that it does not have. */
static struct text take_bare_value(struct scan *scan)
{
    struct text value = text_first(scan->rest, 0);

    while (value.length < scan->rest.length && !strchr(",]}\"", value.bytes[value.length]))
        value.length++;
    scan->rest = text_skip(scan->rest, value.length);
    value = text_trim(value);
    return text_equal(value, TEXT("null")) ? TEXT("") : value;
}

static enum scope scope_within(enum scope outer, struct text key, unsigned depth)
{
    if (depth == 0 || (outer == SCOPE_ENTRY && text_equal(key, TEXT("request"))))
        return SCOPE_ENTRY;
    return outer == SCOPE_ENTRY && text_equal(key, TEXT("headers")) ? SCOPE_FIELDS : SCOPE_IGNORED;
}

static bool read_value(struct scan *scan, enum scope scope, struct text key, unsigned depth);

/* A format that is typed by hand may have a comma after its last member. */
static bool read_members(struct scan *scan, enum scope scope, unsigned depth)
{
    do {
        struct text key;

        if (peek(scan) == '}')
            break;
        if (peek(scan) != '"' || !log_take_quoted(&scan->rest, &key) || !take(scan, ':') ||
            !read_value(scan, scope, key, depth))
            return false;
    } while (take(scan, ','));
    return take(scan, '}');
}

/* Each item counts as a value of the array's key. */
static bool read_items(struct scan *scan, enum scope scope, struct text key, unsigned depth)
{
    do {
        if (!read_value(scan, scope, key, depth))
            return false;
    } while (take(scan, ','));
    return take(scan, ']');
}

static bool read_value(struct scan *scan, enum scope scope, struct text key, unsigned depth)
{
    struct text value;

    if (depth == MAX_DEPTH)
        return false;
    if (take(scan, '{'))
        return read_members(scan, scope_within(scope, key, depth), depth + 1);
    if (take(scan, '['))
        return read_items(scan, scope, key, depth + 1);
    if (peek(scan) != '"')
        value = take_bare_value(scan);
    else if (!log_take_quoted(&scan->rest, &value))
        return false;
    note_scalar(scan, scope, key, value);
    return true;
}

/* nginx's $uri is decoded and has no query; Caddy's uri is the target as it was sent. */
static struct text join_target(struct log_parser *parser, struct text path, struct text query)
{
    struct writer *out = &parser->unescaped;
    size_t start = out->length;

    if (memchr(path.bytes, '?', path.length))
        return path;
    for (size_t i = 0; i < path.length; i++) {
        char c = path.bytes[i];

        if (c == ' ' || c == '#' || (c == '%' && http_escape_value(text_skip(path, i)) < 0))
            http_escape_write(out, (uint8_t)c);
        else
            writer_add_char(out, c);
    }
    if (query.length)
        writer_add_char(out, '?');
    writer_add(out, query);
    return text_skip(writer_text(out), start);
}

static const char *set_request(struct log_parser *parser, const struct text *values)
{
    struct log_entry *entry = &parser->entry;

    if (!entry->host.length)
        entry->host = values[SLOT_HOST];
    if (!entry->facts.request_body_bytes)
        log_read_whole(values[SLOT_BODY_SIZE], INT64_MAX, &entry->facts.request_body_bytes);
    entry->method = values[SLOT_METHOD];
    if (entry->method.length && values[SLOT_TARGET].length)
        entry->target = values[SLOT_TARGET];
    else if (entry->method.length && text_starts_with(values[SLOT_REQUEST], TEXT("/")))
        entry->target = values[SLOT_REQUEST];
    else if (entry->method.length && values[SLOT_PATH].length && !values[SLOT_REQUEST].length)
        entry->target = join_target(parser, values[SLOT_PATH], values[SLOT_QUERY]);
    else
        return log_set_request_line(entry, values[SLOT_REQUEST]);
    return NULL;
}

static void set_port(struct endpoint *endpoint, struct text value)
{
    uint64_t port;

    if (log_read_whole(value, UINT16_MAX, &port))
        endpoint->port = (uint16_t)port;
}

static bool has_field(const struct log_entry *entry, struct text name)
{
    for (size_t i = 0; i < entry->field_count; i++) {
        if (text_equal_nocase(entry->fields[i].name, name))
            return true;
    }
    return false;
}

/* The source is the peer, as the gateway would see it. Whom that spoke for is the config's to
 * believe or not. */
static const char *set_parties(struct log_entry *entry, const struct text *values)
{
    struct text client = values[SLOT_CLIENT];
    struct text peer = values[SLOT_PEER].length ? values[SLOT_PEER] : client;
    const char *fault = log_set_client(entry, peer);
    struct address server;

    if (!text_equal(client, peer) && !has_field(entry, TEXT("X-Forwarded-For")))
        log_add_field(entry, TEXT("X-Forwarded-For"), client);
    set_port(&entry->facts.source, values[SLOT_PEER_PORT]);
    if (values[SLOT_SERVER].length && address_parse(values[SLOT_SERVER], &server)) {
        entry->facts.destination.address = server;
        set_port(&entry->facts.destination, values[SLOT_SERVER_PORT]);
    }
    return fault;
}

static void set_duration(struct log_entry *entry, struct text value)
{
    nanos duration;

    if (value.length && (log_read_seconds(value, &duration) || duration_parse(value, &duration)))
        entry->facts.duration = duration;
}

/* Caddy's console format has the time, the level and the logger before the object, between tabs. */
static void read_label(struct text label, struct text *values)
{
    if (!memchr(label.bytes, '\t', label.length))
        return;
    values[SLOT_TIME] = text_cut(&label, '\t');
    text_cut(&label, '\t');
    values[SLOT_LOGGER] = label;
}

const char *log_parse_json(struct log_parser *parser, struct text line, struct text label)
{
    struct scan scan = {.parser = parser, .rest = line};
    const struct text *values = scan.values;

    read_label(label, scan.values);
    if (!read_value(&scan, SCOPE_ENTRY, TEXT(""), 0))
        return bad_json;
    take(&scan, ',');
    if (scan.rest.length)
        return "something follows the JSON object";
    if (text_starts_with(values[SLOT_LOGGER], TEXT("http.log.error")))
        return "it is from Caddy's error log, which repeats the request";
    set_duration(&parser->entry, values[SLOT_DURATION]);

    const char *fault = set_request(parser, values);

    if (!fault)
        fault = log_set_time(parser, values[SLOT_TIME]);
    if (!fault)
        fault = set_parties(&parser->entry, values);
    return fault ? fault : log_set_answer(&parser->entry, values[SLOT_STATUS], values[SLOT_SIZE]);
}
