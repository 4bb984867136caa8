#include "http/trace.h"

#include "http/syntax.h"

#define PARENT_FIELD TEXT("traceparent")
#define STATE_FIELD  TEXT("tracestate")
#define TAG_KEY      TEXT("spillway")

#define KNOWN_FLAGS       0x03 /* sampled, and that the id is random */
#define MOST_MEMBERS      32
#define MOST_PART_BYTES   256 /* of a key, or a value */
#define MOST_TENANT_BYTES 241 /* in a key of the form tenant@system */
#define MOST_SYSTEM_BYTES 14

static bool is_small_letter(char c)
{
    return c >= 'a' && c <= 'z';
}

/* Takes the next part of a traceparent, which has no capitals. */
static bool take_part(struct text *rest, uint8_t *bytes, size_t count)
{
    struct text part = text_cut(rest, '-');

    for (size_t i = 0; i < part.length; i++) {
        if (part.bytes[i] != ascii_lower(part.bytes[i]))
            return false;
    }
    return text_to_bytes(part, bytes, count);
}

static bool is_zero(const uint8_t *bytes, size_t count)
{
    return !bytes[0] && memcmp(bytes, bytes + 1, count - 1) == 0;
}

static bool parse_parent(struct text value, struct http_trace *trace)
{
    struct text rest = value;
    uint8_t version;

    if (!take_part(&rest, &version, 1) || version == UINT8_MAX ||
        !take_part(&rest, trace->id.bytes, sizeof trace->id.bytes) ||
        !take_part(&rest, trace->parent, sizeof trace->parent))
        return false;
    /* Only a later version may have more parts. */
    if ((!version && rest.length != 2) || !take_part(&rest, &trace->flags, 1))
        return false;
    trace->flags &= KNOWN_FLAGS;
    return !is_zero(trace->id.bytes, sizeof trace->id.bytes) &&
           !is_zero(trace->parent, sizeof trace->parent);
}

static bool is_named(const struct http_field *field, struct text name)
{
    return field->kind == HTTP_FIELD_OTHER && http_name_equal(field->name, name);
}

bool http_trace_read(const struct http_head *head, struct http_trace *trace)
{
    const struct http_field *found = NULL;

    for (size_t i = 0; i < head->field_count; i++) {
        if (!is_named(&head->fields[i], PARENT_FIELD))
            continue;
        if (found)
            return false;
        found = &head->fields[i];
    }
    return found && parse_parent(found->value, trace);
}

static bool is_key_part(struct text part, size_t most, bool may_start_with_digit)
{
    for (size_t i = 0; i < part.length; i++) {
        char c = part.bytes[i];

        if (!is_small_letter(c) && !ascii_is_digit(c) && !(i && strchr("_-*/", c)))
            return false;
    }
    return part.length && part.length <= most &&
           (may_start_with_digit || is_small_letter(part.bytes[0]));
}

static bool is_key(struct text key)
{
    if (!memchr(key.bytes, '@', key.length))
        return is_key_part(key, MOST_PART_BYTES, false);
    return is_key_part(text_cut(&key, '@'), MOST_TENANT_BYTES, true) &&
           is_key_part(key, MOST_SYSTEM_BYTES, false);
}

static bool is_value(struct text value)
{
    for (size_t i = 0; i < value.length; i++) {
        if (value.bytes[i] < ' ' || value.bytes[i] > '~' || value.bytes[i] == '=')
            return false;
    }
    return value.length && value.length <= MOST_PART_BYTES;
}

static void add_hex(struct writer *writer, const void *bytes, size_t count)
{
    writer_add_hex(writer, (struct text){bytes, count});
}

/* A tracestate as far as it is written. */
struct state {
    struct writer *writer;
    size_t start; /* in the writer */
    struct text keys[MOST_MEMBERS];
    size_t key_count;
};

/* An SDK may throw away a whole tracestate, tag and all, for one member that is bad, repeated or
 * too many. */
static void add_member(struct state *state, struct text member)
{
    struct text value = member;
    struct text key = text_cut(&value, '=');
    size_t length = state->writer->length - state->start + 1 + member.length;

    if (state->key_count == MOST_MEMBERS || length > HTTP_TRACE_STATE_BYTES || !is_value(value) ||
        !is_key(key))
        return;
    for (size_t i = 0; i < state->key_count; i++) {
        if (text_equal(state->keys[i], key))
            return;
    }
    state->keys[state->key_count++] = key;
    writer_add_char(state->writer, ',');
    writer_add(state->writer, member);
}

static void write_state(struct writer *writer, uint64_t tag, const struct http_head *origin)
{
    struct state state = {writer, writer->length, {TAG_KEY}, 1};

    writer_add(writer, TAG_KEY);
    writer_add_char(writer, '=');
    add_hex(writer, &tag, sizeof tag);
    for (size_t i = 0; origin && i < origin->field_count; i++) {
        if (!is_named(&origin->fields[i], STATE_FIELD))
            continue;
        for (struct text rest = origin->fields[i].value; rest.length;)
            add_member(&state, text_trim(text_cut(&rest, ',')));
    }
}

void http_trace_write(struct writer *writer, const struct http_trace *trace, uint64_t tag,
                      const struct http_head *origin)
{
    writer_add(writer, TEXT("traceparent: 00-"));
    add_hex(writer, trace->id.bytes, sizeof trace->id.bytes);
    writer_add_char(writer, '-');
    add_hex(writer, trace->parent, sizeof trace->parent);
    writer_add_char(writer, '-');
    add_hex(writer, &trace->flags, 1);
    writer_add(writer, TEXT("\r\ntracestate: "));
    write_state(writer, tag, origin);
    writer_add(writer, TEXT("\r\n"));
}

void http_trace_withdraw(struct http_head *head)
{
    for (struct http_field *field = head->fields; field < head->fields + head->field_count;
         field++) {
        if (is_named(field, PARENT_FIELD) || is_named(field, STATE_FIELD)) {
            field->kind = HTTP_FIELD_HOP_BY_HOP;
            head->kinds |= HTTP_KIND_BIT(HTTP_FIELD_HOP_BY_HOP);
        }
    }
}

bool http_trace_find_tag(struct text state, uint64_t *tag)
{
    while (state.length) {
        struct text value = text_trim(text_cut(&state, ','));

        if (text_equal(text_cut(&value, '='), TAG_KEY))
            return text_to_bytes(value, tag, sizeof *tag);
    }
    return false;
}
