#include "http/fields.h"

#include "http/syntax.h"

/* Blind to letter case. No two known names share a slot: -Woverride-init would say so. */
#define SLOT_COUNT            32
#define SLOT(initial, length) (((unsigned)(initial) + (length)) % SLOT_COUNT)
#define KNOWN(initial, name, kind)                                                                 \
    [SLOT(initial, sizeof(name) - 1)] = {name, sizeof(name) - 1, kind}

/* In their usual spelling, which compares soonest. */
static const struct known_name {
    char bytes[30];
    uint8_t length;
    uint8_t kind;
} known_names[SLOT_COUNT] = {
    KNOWN('C', "Connection", HTTP_FIELD_CONNECTION),
    KNOWN('C', "Content-Length", HTTP_FIELD_CONTENT_LENGTH),
    KNOWN('E', "Expect", HTTP_FIELD_EXPECT),
    KNOWN('H', "Host", HTTP_FIELD_HOST),
    KNOWN('K', "Keep-Alive", HTTP_FIELD_HOP_BY_HOP),
    KNOWN('P', "Proxy-Connection", HTTP_FIELD_HOP_BY_HOP),
    KNOWN('T', "TE", HTTP_FIELD_HOP_BY_HOP),
    KNOWN('T', "Transfer-Encoding", HTTP_FIELD_TRANSFER_ENCODING),
    KNOWN('U', "Upgrade", HTTP_FIELD_UPGRADE),
    KNOWN('X', "X-Forwarded-For", HTTP_FIELD_FORWARDED_FOR),
};

#define OWN_PREFIX TEXT("Spillway-")

static inline const struct known_name *slot_of(struct text name)
{
    return &known_names[SLOT(name.bytes[0], name.length)];
}

/* Rules out most names without comparing them. */
static inline bool may_be_known(struct text name)
{
    return slot_of(name)->length == name.length || (name.bytes[0] | 0x20) == 's';
}

static inline enum http_field_kind kind_of(struct text name)
{
    const struct known_name *known = slot_of(name);

    if (http_name_equal(name, (struct text){known->bytes, known->length}))
        return known->kind;
    if (name.length >= OWN_PREFIX.length &&
        http_name_equal(text_first(name, OWN_PREFIX.length), OWN_PREFIX))
        return HTTP_FIELD_SPILLWAY;
    return HTTP_FIELD_OTHER;
}

/* `stop` is the first byte of the line that is not part of a token. */
static const char *name_fault(const char *line, const char *stop)
{
    if (http_is_blank(*stop))
        return stop == line ? "A field line is folded." /* RFC 9112 section 5.2 */
                            : "A field name has a space in it or before its colon."; /* 5.1 */
    if (*stop == ':')
        return "A field has no name.";
    if (*stop == '\r')
        return "A field line has no colon.";
    return "A field name holds a character that is not allowed.";
}

/* Nearly always one space leads the value and none follows it. Within a line, only blanks sort
 * before "!", and the CR, for an empty value. */
static inline struct text value_between(const char *colon, const char *end)
{
    const char *start = colon + 1;

    if (LIKELY(*start == ' ' && (uint8_t)start[1] > ' ' && (uint8_t)end[-1] > ' '))
        return text_between(start + 1, end);
    while (http_is_blank(*start))
        start++;
    while (end > start && http_is_blank(end[-1]))
        end--;
    return text_between(start, end);
}

static inline void set_kinds(struct http_head *head, const struct http_known *known)
{
    unsigned kinds = known->count < head->field_count ? HTTP_KIND_BIT(HTTP_FIELD_OTHER) : 0;

    for (size_t i = 0; i < known->count; i++) {
        enum http_field_kind kind = kind_of(known->fields[i]->name);

        known->fields[i]->kind = kind;
        kinds |= HTTP_KIND_BIT(kind);
    }
    head->kinds = kinds;
}

/* The loop calls nothing and leaves comparing names for later, which keeps it in registers. */
const char *http_fields_split(struct text bytes, const struct http_lines *lines,
                              struct http_head *head, struct http_known *known)
{
    const char *const *past_ends = lines->ends + lines->count;
    const char *limit = text_end(bytes);
    const char *line = lines->ends[0] + 2;
    const char *fault = NULL;
    struct http_field *field = head->fields;
    size_t known_count = 0;

    for (const char *const *end = lines->ends + 1; end < past_ends; end++, field++) {
        const char *colon = http_set_skip(&http_token_set, line, limit);
        struct text name = text_between(line, colon);

        if (UNLIKELY(*colon != ':' || !name.length)) {
            fault = name_fault(line, colon);
            break;
        }
        if (may_be_known(name))
            known->fields[known_count++] = field;
        line = *end + 2;
        *field = (struct http_field){name, value_between(colon, *end), HTTP_FIELD_OTHER};
    }
    known->count = known_count;
    head->field_count = (unsigned)(field - head->fields);
    set_kinds(head, known);
    return fault;
}

static bool is_essential(enum http_field_kind kind)
{
    return kind == HTTP_FIELD_HOST || kind == HTTP_FIELD_CONTENT_LENGTH ||
           kind == HTTP_FIELD_TRANSFER_ENCODING;
}

static const char *add_name(struct http_options *options, struct text name, bool is_request)
{
    if (!http_is_token(name))
        return is_request ? "Connection holds something other than field names." : NULL;

    enum http_field_kind kind = kind_of(name);

    /* Without one of these, the next reader would frame or route the message differently. */
    if (is_essential(kind))
        return is_request ? "Connection names Host, Content-Length or Transfer-Encoding." : NULL;
    if (kind == HTTP_FIELD_CONNECTION)
        return NULL;
    if (options->name_count == HTTP_MAX_CONNECTION_NAMES)
        return "Connection names more than 32 fields.";
    options->names[options->name_count++] = name;
    return NULL;
}

static inline bool add_standard_option(struct http_options *options, struct text option)
{
    if (http_name_equal(option, TEXT("keep-alive")))
        options->keep_alive = true;
    else if (http_name_equal(option, TEXT("close")))
        options->close = true;
    else if (http_name_equal(option, TEXT("upgrade")))
        options->upgrade = true;
    else
        return false;
    return true;
}

const char *http_options_add(struct http_options *options, struct text value, bool is_request)
{
    const char *fault = NULL;

    if (LIKELY(add_standard_option(options, value)))
        return NULL;
    while (value.length && !fault) {
        struct text option = text_trim(text_cut(&value, ','));

        if (option.length && !add_standard_option(options, option))
            fault = add_name(options, option, is_request);
    }
    return fault;
}

void http_options_mark(const struct http_options *options, struct http_head *head)
{
    head->kinds = 0;
    for (unsigned i = 0; i < head->field_count; i++) {
        struct http_field *field = &head->fields[i];

        for (unsigned n = 0; n < options->name_count; n++) {
            if (http_name_equal(field->name, options->names[n]))
                field->kind = HTTP_FIELD_HOP_BY_HOP;
        }
        head->kinds |= HTTP_KIND_BIT(field->kind);
    }
}

enum http_result http_head_unfinished(const struct http_lines *lines, struct http_head *head)
{
    switch (lines->end) {
    case HTTP_LINES_CUT:
        return HTTP_INCOMPLETE;
    case HTTP_LINES_BLANK:
        return http_head_fail(head, "The first line is empty.");
    case HTTP_LINES_BARE_END:
        return http_head_fail(head, "A line ends in a bare CR or LF.");
    case HTTP_LINES_CONTROL:
        return http_head_fail(head, "The head holds a control byte.");
    case HTTP_LINES_TOO_MANY:
        break;
    }
    head->fault = "The head has more than 256 fields.";
    head->fault_status = 431;
    return HTTP_BAD;
}
