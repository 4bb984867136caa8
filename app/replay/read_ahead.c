/* A capture that another thread reads and unpacks, while this one works on the frames before. */
#include <pthread.h>
#include <stdlib.h>

#include "replay/capture.h"
#include "replay/relay.h"

struct read_ahead {
    struct capture capture;
    struct capture *inner; /* the thread's, until it closes the relay */
    struct relay *relay;
    pthread_t thread;
    bool has_lost_frame;
};

struct stored_frame {
    nanos time;
    uint32_t link_type;
    uint32_t wire_length;
    size_t length;
    char bytes[];
};

static bool store(struct relay *relay, const struct captured_frame *frame)
{
    struct stored_frame *stored = relay_add(relay, sizeof *stored + frame->bytes.length);

    if (!stored)
        return false;
    stored->time = frame->time;
    stored->link_type = frame->link_type;
    stored->wire_length = frame->wire_length;
    stored->length = frame->bytes.length;
    memcpy(stored->bytes, frame->bytes.bytes, frame->bytes.length);
    return true;
}

static void *read_all(void *context)
{
    struct read_ahead *ahead = context;
    struct captured_frame frame;
    bool is_stored = true;

    while (is_stored && ahead->inner->next(ahead->inner, &frame))
        is_stored = store(ahead->relay, &frame);
    ahead->has_lost_frame = !is_stored;
    relay_close(ahead->relay);
    return NULL;
}

static bool next_frame(struct capture *capture, struct captured_frame *frame)
{
    struct read_ahead *ahead = CONTAINER_OF(capture, struct read_ahead, capture);
    const struct stored_frame *stored = relay_take(ahead->relay);

    if (UNLIKELY(!stored)) {
        snprintf(capture->fault, sizeof capture->fault, "%s",
                 ahead->has_lost_frame ? "cannot be read (out of memory)" : ahead->inner->fault);
        return false;
    }
    *frame = (struct captured_frame){
        .time = stored->time,
        .link_type = stored->link_type,
        .wire_length = stored->wire_length,
        .bytes = {stored->bytes, stored->length},
    };
    return true;
}

static void close_both(struct capture *capture)
{
    struct read_ahead *ahead = CONTAINER_OF(capture, struct read_ahead, capture);

    relay_leave(ahead->relay);
    pthread_join(ahead->thread, NULL);
    ahead->inner->close(ahead->inner);
    relay_destroy(ahead->relay);
    free(ahead);
}

struct capture *read_ahead_open(struct capture *inner)
{
    struct read_ahead *ahead = relay_is_worthwhile() ? malloc(sizeof *ahead) : NULL;

    if (!ahead)
        return inner;
    *ahead = (struct read_ahead){.capture = *inner, .inner = inner, .relay = relay_create()};
    ahead->capture.next = next_frame;
    ahead->capture.close = close_both;
    if (ahead->relay && pthread_create(&ahead->thread, NULL, read_all, ahead) == 0)
        return &ahead->capture;
    relay_destroy(ahead->relay);
    free(ahead);
    return inner;
}
