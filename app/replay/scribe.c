#include "replay/scribe.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/block.h"
#include "control/record.h"
#include "replay/relay.h"

/* A file system takes whole, aligned blocks a third faster than ragged ones. */
#define WRITE_BYTES (256 << 10)

struct scribe {
    const struct config *config;
    struct relay *relay; /* NULL if there is no thread */
    pthread_t thread;
    bool has_lost_draft;

    /* The thread's, if there is one. */
    _Alignas(2 * CACHE_LINE) struct writer lines;
    int descriptor;
    bool is_terminal;
    int fault; /* an errno */
};

size_t draft_size(const struct sighting *sighting)
{
    const struct http_request *request = sighting->request;

    if (!request)
        return sizeof(struct draft) + sighting->server_name.length;
    return sizeof(struct draft) + request->method.length + request->target.length +
           request->host.length;
}

static inline uint32_t append(char **end, struct text text)
{
    block_copy(*end, text);
    *end += text.length;
    return (uint32_t)text.length;
}

void draft_fill(struct draft *draft, const struct sighting *sighting)
{
    const struct http_request *request = sighting->request;
    char *end = (char *)(draft + 1);

    draft->time = sighting->time;
    draft->duration = NEVER;
    draft->holder.rule = NULL;
    draft->cost = 0;
    draft->status = 0;
    draft->method_length = request ? append(&end, request->method) : 0;
    draft->target_length = request ? append(&end, request->target) : 0;
    draft->host_length = append(&end, request ? request->host : sighting->server_name);
    draft->is_tls = !request;
    draft->source = sighting->source;
    draft->destination = sighting->destination;
}

/* Writes the first `length` bytes of the lines, and keeps the rest. */
static void write_out(struct scribe *scribe, size_t length)
{
    struct writer *lines = &scribe->lines;

    for (size_t done = 0; done < length && !scribe->fault;) {
        ssize_t written = write(scribe->descriptor, lines->bytes + done, length - done);

        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            scribe->fault = errno;
    }
    lines->length -= length;
    memmove(lines->bytes, lines->bytes + length, lines->length);
}

static bool make_room(struct writer *lines, size_t needed)
{
    if (LIKELY(needed <= lines->capacity - lines->length))
        return true;

    size_t capacity = WRITE_BYTES + 2 * needed;
    char *bytes = realloc(lines->bytes, capacity);

    if (!bytes)
        return false;
    lines->bytes = bytes;
    lines->capacity = capacity;
    return true;
}

static bool write_draft(struct scribe *scribe, const struct draft *draft)
{
    static const struct endpoint unknown;
    struct writer *lines = &scribe->lines;
    struct http_request request; /* too large to clear for the three fields that are read */

    request.method = (struct text){(const char *)(draft + 1), draft->method_length};
    request.target = (struct text){text_end(request.method), draft->target_length};
    request.host = (struct text){text_end(request.target), draft->host_length};

    const struct record record = {
        .config = scribe->config,
        .time = draft->time,
        .source = &draft->source,
        .destination = endpoint_equal(&draft->destination, &unknown) ? NULL : &draft->destination,
        .request = draft->is_tls ? NULL : &request,
        .server_name = draft->is_tls ? request.host : TEXT(""),
        .verdict = &draft->verdict,
        .cost = draft->cost,
    };

    if (!make_room(lines, record_most_bytes(&record))) {
        scribe->fault = ENOMEM;
        return false;
    }
    record_write_start(lines, &record);
    record_write_end(lines, draft->status, draft->duration);
    if (scribe->is_terminal)
        write_out(scribe, lines->length);
    else if (lines->length >= WRITE_BYTES)
        write_out(scribe, lines->length - lines->length % WRITE_BYTES);
    return !scribe->fault;
}

static void *write_all(void *context)
{
    struct scribe *scribe = context;
    const struct draft *draft;

    do
        draft = relay_take(scribe->relay);
    while (draft && write_draft(scribe, draft));
    relay_leave(scribe->relay);
    return NULL;
}

struct scribe *scribe_create(const struct config *config, int descriptor)
{
    struct scribe *scribe = aligned_alloc(_Alignof(struct scribe), sizeof *scribe);

    if (!scribe)
        return NULL;
    *scribe = (struct scribe){
        .config = config, .descriptor = descriptor, .is_terminal = isatty(descriptor)};
    if (!scribe->is_terminal && relay_is_worthwhile())
        scribe->relay = relay_create();
    if (scribe->relay && pthread_create(&scribe->thread, NULL, write_all, scribe) != 0) {
        relay_destroy(scribe->relay);
        scribe->relay = NULL;
    }
    return scribe;
}

bool scribe_add(struct scribe *scribe, const struct draft *draft)
{
    if (!scribe->relay)
        return write_draft(scribe, draft);

    size_t size = sizeof *draft + draft->method_length + draft->target_length + draft->host_length;
    void *copy = relay_add(scribe->relay, size);

    if (copy)
        memcpy(copy, draft, size);
    else
        scribe->has_lost_draft = true;
    return copy != NULL;
}

int scribe_finish(struct scribe *scribe)
{
    if (scribe->relay) {
        relay_close(scribe->relay);
        pthread_join(scribe->thread, NULL);
        relay_destroy(scribe->relay);
    }
    if (scribe->lines.length)
        write_out(scribe, scribe->lines.length);

    int fault = !scribe->fault && scribe->has_lost_draft ? ENOMEM : scribe->fault;

    free(scribe->lines.bytes);
    free(scribe);
    return fault;
}
