/* Turns a head into a sighting or a status, and decides what follows it in the stream. */
#include "observe/watch.h"

#define STATUS_SWITCHING_PROTOCOLS 101
#define STATUS_HEAD_TOO_LARGE      431

static void enter_body(const struct half *half, const struct http_head *head)
{
    struct side *side = half->side;

    /* As an answer's, since only a request's trailers and sizes are held to stricter rules. */
    http_body_start(&side->body, head, false);
    if (side->state != READING_CONTENT)
        side->state = READING_BODY;
    if (http_body_ended(&side->body)) {
        side->state = READING_BETWEEN;
        pairing_end_message(half);
    }
}

/* Roles follow the heads, so they change when a connection is turned around. */
static void set_client(const struct half *half, struct side *client)
{
    if (half->watch->client != client)
        pairing_end_all(half);
    half->watch->client = client;
}

/* `is_followed` says that its body will be read. */
static void sight_request(const struct half *half, enum sighting_kind kind, nanos time,
                          bool is_followed)
{
    struct sighting sighting; /* not cleared, since pairing_begin() sets the rest */

    sighting.kind = kind;
    sighting.time = time;
    sighting.request = &half->observer->request;
    sighting.server_name = sighting.common_name = TEXT("");
    sighting.content =
        (struct http_content){is_followed ? HTTP_CONTENT_AWAITED : HTTP_CONTENT_UNKNOWN, TEXT("")};
    if (sighting.request->head.framing == HTTP_BODY_NONE)
        sighting.content.state = HTTP_CONTENT_WHOLE;
    set_client(half, half->side);
    half_count(half, OBSERVER_REQUESTS, 1);
    half_count(half, OBSERVER_REQUESTS_MALFORMED, kind == SIGHTING_MALFORMED);
    if (!pairing_begin(half, &sighting))
        contents_await(half, &sighting);
}

static void sight_hello(const struct half *half, const struct tls_hello *hello, nanos time)
{
    struct sighting sighting = {
        .kind = SIGHTING_TLS,
        .time = time,
        .server_name = {hello->name, hello->name_length},
    };

    set_client(half, half->side);
    half_count(half, OBSERVER_TLS_HELLOS, 1);
    pairing_begin(half, &sighting);
    half->side->state = READING_OVER;
    /* A client need not wait for the answer to its CONNECT. */
    if (!half->watch->oldest) {
        struct half reverse = half_reversed(half);

        messages_drop_head(&reverse);
        half->peer->state = READING_OVER;
        half->peer->marks = half->side->marks;
    }
}

/* RFC 9110 sections 7.8 and 9.3.6. */
static void enter_tunnel(const struct half *half)
{
    contents_give_up(half);
    half->side->state = READING_OVER;
    if (half->peer->state != READING_HEAD && half->peer->state != READING_OVER)
        half->peer->state = READING_TUNNEL;
    pairing_end_message(half);
}

/* RFC 9112 section 6.3. */
static void take_answer(const struct half *half, nanos time, bool is_whole)
{
    struct http_answer *answer = &half->observer->answer;
    unsigned status = answer->status;

    set_client(half, half->peer);
    half->side->state = is_whole ? READING_BETWEEN : READING_LOST;
    if (status < 200 && status != STATUS_SWITCHING_PROTOCOLS) {
        pairing_take_interim(half);
        return;
    }

    struct exchange *exchange = pairing_take_answer(half, status, time);
    enum http_method method = exchange ? exchange->method_kind : HTTP_METHOD_OTHER;

    if (exchange && answer->head.field_count)
        pairing_show_answer(half, exchange, &answer->head);
    if (status == STATUS_SWITCHING_PROTOCOLS || (method == HTTP_METHOD_CONNECT && status < 300)) {
        enter_tunnel(half);
    } else if (method == HTTP_METHOD_HEAD || status == 204 || status == 304 ||
               answer->head.framing == HTTP_BODY_NONE) {
        pairing_end_message(half);
    } else if (is_whole) {
        enter_body(half, &answer->head);
    } else if (exchange && answer->head.framing == HTTP_BODY_LENGTH) {
        exchange->ending.answer_body_bytes = answer->head.content_length;
        exchange->is_sized = true;
    }
}

size_t heads_try(const struct half *half, struct text bytes, nanos time)
{
    struct http_request *request = &half->observer->request;
    struct http_answer *answer = &half->observer->answer;

    if (half->side->opening == OPENING_ANSWER) {
        if (http_answer_parse(bytes, false, answer) != HTTP_DONE)
            return 0;
        take_answer(half, time, true);
        return answer->head.bytes.length;
    }
    if (http_request_parse(bytes, request) != HTTP_DONE)
        return 0;
    sight_request(half, SIGHTING_REQUEST, time, true);
    enter_body(half, &request->head);
    return request->head.bytes.length;
}

void heads_take(const struct half *half, struct text head, nanos time)
{
    struct observer *observer = half->observer;

    if (heads_try(half, head, time))
        return;
    if (half->side->opening == OPENING_ANSWER) {
        lenient_read_answer(head, &observer->answer);
        take_answer(half, time, true);
    } else {
        lenient_read_request(head, &observer->request);
        sight_request(half, SIGHTING_MALFORMED, time, false);
        enter_body(half, &observer->request.head);
    }
}

/* Without a line that is cut off, unless that is the first. */
static struct text whole_lines(struct text start)
{
    const char *last_end = memrchr(start.bytes, '\n', start.length);

    return last_end ? text_between(start.bytes, last_end + 1) : start;
}

/* Ends the lines of a request so that the strict parser can judge as much as there is of them.
 * `request` has read them leniently. */
static struct text mend(struct text lines, const struct http_request *request, char *room)
{
    bool has_version = text_end(lines)[-1] == '\n';
    struct text kept = has_version ? lines : text_between(lines.bytes, text_end(request->target));
    struct writer writer = {room, kept.length, kept.length + WATCH_MENDING_BYTES, false};

    memmove(room, kept.bytes, kept.length);
    if (!has_version) {
        const char *half_escape = memchr(room + writer.length - 2, '%', 2);

        if (half_escape)
            writer.length = (size_t)(half_escape - room);
        writer_add(&writer, TEXT(" HTTP/1.1\r\n"));
    }
    if (!request->host.length)
        writer_add(&writer, TEXT("Host: unknown\r\n"));
    writer_add(&writer, TEXT("\r\n"));
    return writer_text(&writer);
}

static void take_cut_request(const struct half *half, struct text lines, nanos time)
{
    struct http_request *request = &half->observer->request;
    bool has_host = request->host.length > 0;
    struct text head = mend(lines, request, half->observer->joined);
    bool is_good = http_request_parse(head, request) == HTTP_DONE;

    if (!is_good)
        lenient_read_request(head, request);
    if (!has_host) {
        request->host.length = 0;
        request->head.field_count -= is_good;
        request->head.kinds &= ~HTTP_KIND_BIT(HTTP_FIELD_HOST);
    }
    sight_request(half, is_good ? SIGHTING_REQUEST : SIGHTING_MALFORMED, time, false);
}

/* Reads it leniently. A line with no end may be of any protocol, so much is asked of one. */
static bool read_cut_request(const struct half *half, struct text lines)
{
    struct http_request *request = &half->observer->request;
    struct text target;

    if (half->side->opening == OPENING_UNSURE && lenient_opening(lines, false) != OPENING_UNSURE)
        return false;
    lenient_read_request(lines, request);
    target = request->target;
    return half->side->opening != OPENING_UNSURE || text_starts_with(target, TEXT("/")) ||
           text_starts_with(target, TEXT("http")) ||
           (target.length && request->method_kind == HTTP_METHOD_CONNECT);
}

bool heads_take_cut(const struct half *half, struct text start, nanos time, bool is_oversize)
{
    struct observer *observer = half->observer;
    struct text lines = whole_lines(start);

    if (half->side->opening == OPENING_HELLO) {
        sight_hello(half, &(struct tls_hello){0}, time);
    } else if (half->side->opening == OPENING_ANSWER) {
        lenient_read_answer(lines, &observer->answer);
        take_answer(half, time, false);
    } else if (!read_cut_request(half, lines)) {
        return false;
    } else if (is_oversize) {
        observer->request.head.fault = "The request head is over the limit.";
        observer->request.head.fault_status = STATUS_HEAD_TOO_LARGE;
        sight_request(half, SIGHTING_MALFORMED, time, false);
    } else {
        take_cut_request(half, lines, time);
    }
    if (half->side->state == READING_HEAD)
        half->side->state = READING_LOST;
    half_count(half, OBSERVER_HEADS_CUT, 1);
    return true;
}

enum tls_result heads_try_hello(const struct half *half, struct text start, nanos time)
{
    struct tls_hello hello;
    enum tls_result result = tls_hello_read(start, &hello);

    half->side->needed_bytes = hello.needed;
    if (result == TLS_DONE)
        sight_hello(half, &hello, time);
    return result;
}
