/* A request whose witness wants its content is kept, head and all, and told again once the content
 * is whole or can no longer be. */
#include "observe/watch.h"

static void tell(const struct half *half, struct text head, struct http_content content, nanos time)
{
    struct http_request *request = &half->observer->kept_request;
    struct sighting sighting = {.time = time, .request = request, .content = content};

    http_request_parse(head, request);
    pairing_begin(half, &sighting);
}

void contents_await(const struct half *half, const struct sighting *sighting)
{
    struct watch *watch = half->watch;
    struct text head = sighting->request->head.bytes;

    if (pieces_append(half->observer, &watch->kept, head, sighting->time)) {
        watch->kept_head_bytes = (uint32_t)head.length;
        half->side->state = READING_CONTENT;
    } else {
        half_count(half, OBSERVER_BUFFERS_FULL, 1);
        tell(half, head, (struct http_content){.state = HTTP_CONTENT_UNKNOWN}, sighting->time);
    }
}

void contents_end(const struct half *half, enum http_content_state state)
{
    struct watch *watch = half->watch;
    struct writer kept = {
        .bytes = half->observer->kept_bytes,
        .capacity = OBSERVER_MOST_HEAD_BYTES + half->observer->settings.content_bytes,
    };
    nanos time = watch->kept.last->run.time;

    pieces_write(&kept, &watch->kept);
    pieces_release(half->observer, &watch->kept);
    half->side->state = READING_BODY;
    tell(half, text_first(writer_text(&kept), watch->kept_head_bytes),
         (struct http_content){state, text_skip(writer_text(&kept), watch->kept_head_bytes)}, time);
    if (half->observer->settings.tagging.settle)
        tags_cover_kept(half);
}

void contents_take(const struct half *half, struct http_span span, const struct run *run)
{
    const struct side *side = half->side;
    struct watch *watch = half->watch;
    struct text data = text_first(run->bytes, span.kind == HTTP_SPAN_DATA ? span.length : 0);
    size_t most = half->observer->settings.content_bytes;
    size_t framed_length = run->seq - side->message_seq - watch->kept_head_bytes + span.length;

    watch->kept.last->run.time = run->time;
    if (span.kind == HTTP_SPAN_BAD) {
        contents_end(half, HTTP_CONTENT_MISFRAMED);
    } else if (watch->asking->ending.request_body_bytes + data.length > most ||
               framed_length > most + HTTP_MAX_FRAMING_BYTES) {
        contents_end(half, HTTP_CONTENT_TOO_LONG);
    } else if (!pieces_append(half->observer, &watch->kept, data, run->time)) {
        half_count(half, OBSERVER_BUFFERS_FULL, 1);
        contents_end(half, HTTP_CONTENT_UNKNOWN);
    } else if (http_body_ended(&side->body)) {
        contents_end(half, HTTP_CONTENT_WHOLE);
    }
}
