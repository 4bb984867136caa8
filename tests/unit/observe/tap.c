#include "tap.h"

#include <stdio.h>
#include <stdlib.h>

struct ticket {
    tag_marks marks;
    char words[64];
};

static void *begin(void *context, const struct sighting *sighting)
{
    struct tap *tap = context;
    const struct http_request *request = sighting->request;

    if (tap->wants_contents && request && sighting->content.state == HTTP_CONTENT_AWAITED)
        return WITNESS_WANTS_CONTENT;

    struct ticket *ticket = malloc(sizeof(*ticket));
    struct text content = sighting->content.bytes;

    REQUIRE(ticket && sighting->time >= tap->told);
    tap->told = sighting->time;
    tap->origin = sighting->origin ? *sighting->origin : (struct address){0};
    tap->content_state = sighting->content.state;
    if (tap->content_state == HTTP_CONTENT_WHOLE)
        snprintf(tap->content, sizeof(tap->content), "%.*s", TEXT_ARGS(content));
    ticket->marks = 1 << tap->begun++ % 3;
    if (!request) {
        snprintf(ticket->words, sizeof(ticket->words), "tls %.*s",
                 TEXT_ARGS(sighting->server_name));
        return ticket;
    }
    REQUIRE(sighting->kind == SIGHTING_REQUEST || request->head.fault);
    snprintf(tap->host, sizeof(tap->host), "%.*s", TEXT_ARGS(request->host));
    snprintf(ticket->words, sizeof(ticket->words), "%s%.*s %.*s",
             sighting->kind == SIGHTING_MALFORMED ? "!" : "", TEXT_ARGS(request->method),
             TEXT_ARGS(request->target));
    return ticket;
}

static void end(void *context, void *ticket, const struct ending *ending)
{
    struct tap *tap = context;

    if (tap->ended++)
        writer_add(&tap->transcript, TEXT(", "));
    writer_add(&tap->transcript, text_of(((struct ticket *)ticket)->words));
    writer_add_char(&tap->transcript, ' ');
    writer_add_unsigned(&tap->transcript, ending->status);
    tap->ending = *ending;
    free(ticket);
}

static void answer(void *context, void *ticket, const struct http_head *head)
{
    (void)ticket;
    ((struct tap *)context)->answer_fields = head->field_count;
}

static tag_marks marks_of(void *context, void *ticket)
{
    (void)context;
    return ((struct ticket *)ticket)->marks;
}

static void settle(void *context, struct segment_tag *tag, tag_marks marks)
{
    char *digit = CONTAINER_OF(tag, struct tap_tag, tag)->marks;

    (void)context;
    REQUIRE(*digit == '?');
    *digit = (char)('0' + marks);
}

void tap_start(struct tap *tap, uint32_t connections, size_t buffered_bytes)
{
    struct observer_settings settings = {
        .connections = connections,
        .buffered_bytes = buffered_bytes,
        .node = MEMORY_ANY_NODE,
        .memory_use = MEMORY_ON_DEMAND,
        .witness = {tap, begin, end, answer},
        .tagging = {.marks_of = marks_of, .settle = settle},
    };

    *tap = (struct tap){
        .observer = observer_create(&settings),
        .now = DAY,
        .port = 40000,
        .next = {UINT32_MAX - 20, INT32_MAX - 20}, /* so that every test wraps */
        .snap_length = SIZE_MAX,
        .transcript = WRITER_ON(tap->transcript_bytes),
    };
    REQUIRE(tap->observer);
}

void tap_shake_hands(struct tap *tap)
{
    tap_signal(tap, CLIENT, TCP_SYN);
    tap_signal(tap, SERVER, TCP_SYN | TCP_ACK);
}

void tap_open(struct tap *tap)
{
    tap_start(tap, 16, 1 << 20);
    tap_shake_hands(tap);
}

struct seen_segment tap_make(struct tap *tap, enum party party, uint8_t flags, struct text payload)
{
    struct endpoint ends[] = {{address_from_v4(1), tap->port}, {address_from_v4(2), 8000}};
    struct seen_segment segment = {
        .source = ends[party],
        .destination = ends[!party],
        .seq = tap->next[party],
        .ack = tap->next[!party],
        .flags = flags,
        .length = (uint32_t)payload.length,
        .payload = payload,
    };

    tap->next[party] += payload.length + !!(flags & (TCP_SYN | TCP_FIN));
    return segment;
}

void tap_show(struct tap *tap, struct seen_segment segment)
{
    size_t length = MIN(segment.payload.length, tap->snap_length);
    char *copy = malloc(length + !length); /* for the sanitizer to guard */
    struct tap_tag *tag = NULL;

    REQUIRE(copy);
    segment.payload = (struct text){memcpy(copy, segment.payload.bytes, length), length};
    segment.time = tap->now += MILLISECOND;
    if (tap->tag_count < COUNT_OF(tap->tags)) {
        tag = &tap->tags[tap->tag_count];
        tag->marks = &tap->marks[tap->tag_count++];
        *tag->marks = '?';
    }
    observer_take(tap->observer, &segment, tag ? &tag->tag : NULL);
    free(copy);
}

void tap_wait(struct tap *tap, nanos time)
{
    observer_advance(tap->observer, tap->now += time);
}

uint64_t tap_count(const struct tap *tap, enum observer_count count)
{
    return counter_read(&observer_counters(tap->observer)[count]);
}

struct text tap_close(struct tap *tap)
{
    observer_finish(tap->observer);
    CHECK_EQUAL(tap_count(tap, OBSERVER_CONNECTIONS_OPEN), 0);
    CHECK_EQUAL(tap->ended, tap->begun);
    CHECK(!strchr(tap->marks, '?'));
    observer_destroy(tap->observer);
    return tap_so_far(tap);
}
