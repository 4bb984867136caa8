#include "alike.h"

#include "http/target.h"

static bool same_view(struct text a, struct text b)
{
    return a.bytes == b.bytes && a.length == b.length;
}

static bool same_fields(const struct http_head *a, const struct http_head *b)
{
    bool same = a->field_count == b->field_count && a->kinds == b->kinds;

    for (unsigned i = 0; same && i < a->field_count; i++)
        same = same_view(a->fields[i].name, b->fields[i].name) &&
               same_view(a->fields[i].value, b->fields[i].value) &&
               a->fields[i].kind == b->fields[i].kind;
    return same;
}

/* The proxy cuts out that line alone. */
static bool connection_is_the_only_one(const struct http_head *head)
{
    for (const struct http_field *field = head->fields;
         head->connection && field != head->fields + head->field_count; field++) {
        if ((field->kind == HTTP_FIELD_CONNECTION) != (field == head->connection))
            return false;
    }
    return true;
}

static bool same_head(enum http_result result, const struct http_head *a, const struct http_head *b)
{
    if (result == HTTP_INCOMPLETE)
        return true;
    if (result == HTTP_BAD)
        return strcmp(a->fault, b->fault) == 0 && a->fault_status == b->fault_status;
    return same_view(a->bytes, b->bytes) && same_view(a->version, b->version) &&
           a->is_http_1_0 == b->is_http_1_0 && a->keep_alive == b->keep_alive &&
           a->framing == b->framing && a->content_length == b->content_length &&
           same_fields(a, b) && connection_is_the_only_one(a);
}

/* Its path is then matched, and its parameters are read, as they stand. */
static bool is_plain(const struct http_request *request)
{
    static char scratch[UINT16_MAX];

    for (size_t i = 0; i < request->target.length; i++) {
        uint8_t byte = (uint8_t)request->target.bytes[i];

        if (byte >= 0x80 || byte == '%' || byte == '+')
            return false;
    }
    return request->path.length > sizeof scratch ||
           text_equal(http_path_normalise(request->path, scratch), request->path);
}

static bool same_request(const struct http_request *a, const struct http_request *b)
{
    return same_view(a->method, b->method) && a->method_kind == b->method_kind &&
           same_view(a->target, b->target) && same_view(a->authority, b->authority) &&
           text_equal(a->path, b->path) && same_view(a->query, b->query) &&
           same_view(a->host, b->host) && a->expects_continue == b->expects_continue &&
           a->wants_upgrade == b->wants_upgrade;
}

bool request_readers_agree(struct text bytes)
{
    static struct http_request fast;
    static struct http_request portable;
    enum http_result result = http_request_parse(bytes, &fast);

    if (result != http_request_parse_portably(bytes, &portable) ||
        !same_head(result, &fast.head, &portable.head))
        return false;
    return result != HTTP_DONE ||
           (same_request(&fast, &portable) && (!fast.has_plain_target || is_plain(&fast)));
}

bool answer_readers_agree(struct text bytes, bool to_head)
{
    static struct http_answer fast;
    static struct http_answer portable;
    enum http_result result = http_answer_parse(bytes, to_head, &fast);

    return result == http_answer_parse_portably(bytes, to_head, &portable) &&
           same_head(result, &fast.head, &portable.head) &&
           (result != HTTP_DONE || fast.status == portable.status);
}
