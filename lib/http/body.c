#include "http/body.h"

#include "http/syntax.h"

/* In a request, with leading zeros. A server that reads only so many could take 00..01 for the end.
 */
#define MOST_SIZE_DIGITS 16

enum state {
    ENDED,
    COUNTED,
    UNTIL_CLOSE,
    CHUNK_DATA,
    FAILED,

    /* From here on, each state names what the next byte of framing should be. */
    DATA_CR,
    DATA_LF,
    SIZE_START,
    SIZE,
    SIZE_BLANKS,
    EXTENSION,
    EXTENSION_QUOTED,
    EXTENSION_ESCAPED,
    SIZE_LF,

    TRAILER_START,
    TRAILER_NAME,
    TRAILER_VALUE,
    TRAILER_LF,
    LAST_LF,
};

/* RFC 9110 section 6.5.1: a server that merged one of these into the head would take it for a field
 * that Spillway had checked or written. Each is as much of a line as gives it away. */
static const char *const forbidden_trailers[] = {
    "content-length:", "transfer-encoding:", "host:", "x-forwarded-for:", "spillway-",
};

/* Within a trailer's name, `remaining` has a bit for each of those that it may yet turn out to be,
 * and above them the number of bytes read. */
#define SUSPECT_BITS COUNT_OF(forbidden_trailers)
#define ALL_SUSPECTS ((1U << SUSPECT_BITS) - 1)

void http_body_start(struct http_body *body, const struct http_head *head, bool is_request)
{
    static const uint8_t first_states[] = {
        [HTTP_BODY_NONE] = ENDED,
        [HTTP_BODY_LENGTH] = COUNTED,
        [HTTP_BODY_CHUNKED] = SIZE_START,
        [HTTP_BODY_UNTIL_CLOSE] = UNTIL_CLOSE,
    };

    *body = (struct http_body){
        .remaining = head->framing == HTTP_BODY_LENGTH ? head->content_length : 0,
        .state = first_states[head->framing],
        .is_request = is_request,
    };
}

static bool is_line_byte(char c)
{
    return !http_is_control(c) || c == '\t';
}

/* RFC 9112 section 7.1.1 has blanks only before a ";", but some servers pad every size. */
static enum state after_size(const struct http_body *body, char c)
{
    if (c == ';')
        return EXTENSION;
    if (http_is_blank(c))
        return SIZE_BLANKS;
    return c == '\r' && (body->state == SIZE || !body->is_request) ? SIZE_LF : FAILED;
}

static enum state in_size(struct http_body *body, char c)
{
    int digit = ascii_hex_value(c);

    if (digit < 0)
        return body->state == SIZE ? after_size(body, c) : FAILED;
    if (body->remaining > INT64_MAX / 16 || (body->is_request && body->overhead > MOST_SIZE_DIGITS))
        return FAILED;
    body->remaining = body->remaining * 16 + (unsigned)digit;
    return SIZE;
}

/* Quotes are followed because a reader that honours them would not see a line end inside them. */
static enum state in_extension(enum state state, char c)
{
    if (!is_line_byte(c))
        return c == '\r' && state == EXTENSION ? SIZE_LF : FAILED;
    if (state == EXTENSION)
        return c == '"' ? EXTENSION_QUOTED : EXTENSION;
    if (state == EXTENSION_QUOTED && c == '\\')
        return EXTENSION_ESCAPED;
    return state == EXTENSION_QUOTED && c == '"' ? EXTENSION : EXTENSION_QUOTED;
}

static enum state in_trailer_name(struct http_body *body, char c)
{
    size_t position = body->remaining >> SUSPECT_BITS;

    for (size_t i = 0; i < SUSPECT_BITS; i++) {
        if (!(body->remaining >> i & 1))
            continue;
        if (forbidden_trailers[i][position] != ascii_lower(c))
            body->remaining &= ~(1ULL << i);
        else if (forbidden_trailers[i][position + 1] == '\0')
            return FAILED;
    }
    body->remaining += 1U << SUSPECT_BITS;
    if (c == ':' && position > 0)
        return TRAILER_VALUE;
    return http_set_has(&http_token_set, c) ? TRAILER_NAME : FAILED;
}

static enum state expect(char c, char wanted, enum state next)
{
    return c == wanted ? next : FAILED;
}

static enum state next_state(struct http_body *body, char c)
{
    switch (body->state) {
    case DATA_CR:
        return expect(c, '\r', DATA_LF);
    case DATA_LF:
        body->overhead = 0;
        return expect(c, '\n', SIZE_START);
    case SIZE_START:
    case SIZE:
        return in_size(body, c);
    case SIZE_BLANKS:
        return after_size(body, c);
    case EXTENSION:
    case EXTENSION_QUOTED:
    case EXTENSION_ESCAPED:
        return in_extension(body->state, c);
    case SIZE_LF:
        body->overhead = 0;
        return expect(c, '\n', body->remaining ? CHUNK_DATA : TRAILER_START);
    case TRAILER_START:
        body->remaining = body->is_request ? ALL_SUSPECTS : 0;
        return c == '\r' ? LAST_LF : in_trailer_name(body, c);
    case TRAILER_NAME:
        return in_trailer_name(body, c);
    case TRAILER_VALUE:
        return is_line_byte(c) ? TRAILER_VALUE : expect(c, '\r', TRAILER_LF);
    case TRAILER_LF:
        return expect(c, '\n', TRAILER_START);
    case LAST_LF:
        return expect(c, '\n', ENDED);
    default:
        return FAILED;
    }
}

static bool may_start_answer_trailers(const struct http_body *body, struct text rest)
{
    return body->state == TRAILER_START && !body->is_request && !body->is_in_answer_trailers &&
           !text_starts_with(rest, TEXT("\r"));
}

/* The good bytes before a bad one are a span of their own, so that what passes does not depend on
 * how the stream was cut. */
static struct http_span take_framing(struct http_body *body, struct text bytes)
{
    size_t length = 0;

    while (length < bytes.length && body->state > FAILED) {
        uint32_t most =
            body->state >= TRAILER_START ? HTTP_MAX_TRAILER_BYTES : HTTP_MAX_CHUNK_LINE_BYTES;

        body->state = ++body->overhead > most ? FAILED : next_state(body, bytes.bytes[length]);
        length += body->state != FAILED;
        if (may_start_answer_trailers(body, text_skip(bytes, length))) {
            body->is_in_answer_trailers = true;
            break;
        }
    }
    if (!length)
        return (struct http_span){HTTP_SPAN_BAD, bytes.length};
    return (struct http_span){HTTP_SPAN_FRAMING, length};
}

static inline bool is_in_data(const struct http_body *body)
{
    return body->state == COUNTED || body->state == UNTIL_CLOSE || body->state == CHUNK_DATA;
}

static inline uint64_t take_data(struct http_body *body, uint64_t offered)
{
    if (body->state == UNTIL_CLOSE)
        return offered;

    uint64_t length = MIN(body->remaining, offered);

    body->remaining -= length;
    if (!body->remaining)
        body->state = body->state == COUNTED ? ENDED : DATA_CR;
    return length;
}

struct http_span http_body_next(struct http_body *body, struct text bytes)
{
    if (!is_in_data(body))
        return take_framing(body, bytes);
    return (struct http_span){HTTP_SPAN_DATA, take_data(body, bytes.length)};
}

uint64_t http_body_skip(struct http_body *body, uint64_t count)
{
    return is_in_data(body) ? take_data(body, count) : 0;
}

bool http_body_has_all_content(const struct http_body *body)
{
    return body->state == ENDED || body->state >= TRAILER_START;
}
