#include "http/lookup.h"

#include "http/target.h"

/* The space that follows a target stops both, so a search need not mind where the query ends. */
static const struct http_stops parameter_stops = {{HTTP_STOP('&'), HTTP_STOP(' ')}};
static const struct http_stops plain_name_stops = {
    {HTTP_STOP('&'), HTTP_STOP(' '), HTTP_STOP('='), HTTP_STOP('%'), HTTP_STOP('+')}};

/* Decodes one byte from the front of `rest`, which is not empty. */
static inline char take_byte(struct text *rest, enum http_place place)
{
    char c = rest->bytes[0];
    int escaped = http_escape_value(*rest);

    *rest = text_skip(*rest, escaped < 0 ? 1 : 3);
    if (escaped >= 0)
        return (char)escaped;
    return (char)(c == '+' && place == HTTP_PLACE_QUERY ? ' ' : c);
}

OUT_OF_LINE struct text http_value_unescape(struct text value, enum http_place place, char *scratch)
{
    size_t length = 0;

    while (value.length)
        scratch[length++] = take_byte(&value, place);
    return (struct text){scratch, length};
}

static inline bool decodes_to(struct text sent, struct text name, enum http_place place)
{
    for (size_t i = 0; i < name.length; i++) {
        if (!sent.length || take_byte(&sent, place) != name.bytes[i])
            return false;
    }
    return !sent.length;
}

/* Names are short, so a loop beats a call to memchr(). */
static inline struct text cut_name(struct text *pair)
{
    struct text all = *pair;
    size_t length = 0;

    while (length < all.length && all.bytes[length] != '=')
        length++;
    *pair = text_skip(all, MIN(length + 1, all.length));
    return text_first(all, length);
}

OUT_OF_LINE struct text http_value_if_named(struct text parameter, struct text name)
{
    return decodes_to(cut_name(&parameter), name, HTTP_PLACE_QUERY) ? parameter : (struct text){0};
}

bool http_lookup_parameter(struct http_lookup *lookup, struct text *value)
{
    const char *limit = text_end(lookup->head->bytes);

    while (lookup->rest.length) {
        const char *start = lookup->rest.bytes;
        const char *name_end = http_stops_find(&plain_name_stops, start, limit);
        const char *end = http_stops_find(&parameter_stops, start, limit);

        lookup->rest = text_skip(lookup->rest, MIN((size_t)(end - start) + 1, lookup->rest.length));
        if (UNLIKELY(*name_end != '=' && name_end != end)) {
            *value = http_value_if_named(text_between(start, end), lookup->name);
            if (value->bytes)
                return true;
        } else if (block_equal(text_between(start, name_end), lookup->name)) {
            *value = text_between(MIN(name_end + 1, end), end);
            return true;
        }
    }
    return false;
}

unsigned http_count_plain_parameter(const struct http_request *request, struct text name,
                                    struct text *value)
{
    const char *limit = text_end(request->head.bytes);
    const char *query_end = text_end(request->query);
    unsigned count = 0;

    for (const char *start = request->query.bytes, *end; start < query_end; start = end + 1) {
        const char *name_end = http_stops_find(&plain_name_stops, start, limit);

        end = http_stops_find(&parameter_stops, start, limit);
        if (block_equal(text_between(start, name_end), name)) {
            *value = text_between(MIN(name_end + 1, end), end);
            count++;
        }
    }
    return count;
}

/* Whether any of the 32 bytes at `at` ends a line, with a colon `gap` bytes further on. */
static bool may_lead_to_name(const char *at, size_t gap)
{
    byte_block first = (block_at(at) == '\n') & (block_at(at + gap) == ':');
    byte_block second =
        (block_at(at + BLOCK_BYTES) == '\n') & (block_at(at + BLOCK_BYTES + gap) == ':');

    return !block_is_zero(first | second);
}

/* What is left of a line, less its end. */
static struct text glance_at_value(struct text rest)
{
    const char *end = memchr(rest.bytes, '\r', rest.length);

    return text_trim(text_between(rest.bytes, end ? end : rest.bytes));
}

struct text http_glance_at_field(struct text bytes, struct text name)
{
    const size_t stride = 2UL * BLOCK_BYTES;
    const char *limit = text_end(bytes);
    size_t gap = name.length + 1;

    for (const char *at = bytes.bytes;; at++) {
        while ((size_t)(limit - at) >= stride + gap && !may_lead_to_name(at, gap))
            at += stride;
        at = memchr(at, '\n', (size_t)(limit - at));
        if (!at || (size_t)(limit - at) <= gap)
            return (struct text){limit, 0};
        if (at[gap] == ':' && http_name_equal((struct text){at + 1, name.length}, name))
            return glance_at_value(text_between(at + gap + 1, limit));
    }
}

/* RFC 6265 section 4.1.1. */
static struct text unquote(struct text value)
{
    if (value.length >= 2 && value.bytes[0] == '"' && text_end(value)[-1] == '"')
        return (struct text){value.bytes + 1, value.length - 2};
    return value;
}

OUT_OF_LINE bool http_lookup_cookie(struct http_lookup *lookup, struct text *value)
{
    while (lookup->rest.length || http_lookup_field(lookup, TEXT("Cookie"), &lookup->rest)) {
        struct text pair = text_cut(&lookup->rest, ';');

        if (decodes_to(text_trim(cut_name(&pair)), lookup->name, HTTP_PLACE_COOKIE)) {
            *value = unquote(text_trim(pair));
            return true;
        }
    }
    return false;
}

void http_forwarded_write(struct writer *out, const struct http_head *head)
{
    for (unsigned i = 0; i < head->field_count; i++) {
        if (head->fields[i].kind == HTTP_FIELD_FORWARDED_FOR) {
            writer_add(out, head->fields[i].value);
            writer_add_char(out, ',');
        }
    }
}

size_t http_remove_parameters(const struct http_request *request,
                              bool (*is_unwanted)(struct text parameter))
{
    if (!request->query.length)
        return 0;

    char *head = (char *)request->head.bytes.bytes;
    char *mark = (char *)request->query.bytes - 1;
    char *kept_end = mark;
    const char *end = text_end(request->query);

    /* Each parameter is kept with the "?" or "&" before it, so empty ones survive too. */
    for (const char *separator = mark; separator < end;) {
        struct text rest = text_between(separator + 1, end);
        struct text parameter = text_cut(&rest, '&');

        if (!is_unwanted(parameter)) {
            memmove(kept_end, separator, 1 + parameter.length);
            kept_end += 1 + parameter.length;
        }
        separator = text_end(parameter);
    }
    *mark = '?';

    size_t removed = (size_t)(end - kept_end);

    memmove(head + removed, head, (size_t)(kept_end - head));
    return removed;
}
