#include "replay/record_writer.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "control/record.h"
#include "replay/relay.h"

/* A file system takes whole, aligned blocks a third faster than ragged ones. */
#define WRITE_BYTES (256 << 10)

struct record_writer {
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

/* Writes the first `length` bytes of the lines, and keeps the rest. */
static void write_out(struct record_writer *records, size_t length)
{
    struct writer *lines = &records->lines;

    for (size_t done = 0; done < length && !records->fault;) {
        ssize_t written = write(records->descriptor, lines->bytes + done, length - done);

        if (written >= 0)
            done += (size_t)written;
        else if (errno != EINTR)
            records->fault = errno;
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

static bool write_draft(struct record_writer *records, const struct draft *draft)
{
    static const struct endpoint unknown;
    struct writer *lines = &records->lines;
    struct http_request request; /* too large to clear for the three fields that are read */

    request.method = (struct text){(const char *)(draft + 1), draft->method_length};
    request.target = (struct text){text_end(request.method), draft->target_length};
    request.host = (struct text){text_end(request.target), draft->host_length};

    const struct record record = {
        .config = records->config,
        .time = draft->time,
        .source = &draft->source,
        .destination = endpoint_equal(&draft->destination, &unknown) ? NULL : &draft->destination,
        .request = draft->is_tls ? NULL : &request,
        .server_name = draft->is_tls ? request.host : TEXT(""),
        .verdict = &draft->verdict,
        .cost = draft->cost,
    };

    if (!make_room(lines, record_most_bytes(&record))) {
        records->fault = ENOMEM;
        return false;
    }
    record_write_start(lines, &record);
    record_write_end(lines, draft->status, draft->duration);
    if (records->is_terminal)
        write_out(records, lines->length);
    else if (lines->length >= WRITE_BYTES)
        write_out(records, lines->length - lines->length % WRITE_BYTES);
    return !records->fault;
}

static void *write_all(void *context)
{
    struct record_writer *records = context;
    const struct draft *draft;

    do
        draft = relay_take(records->relay);
    while (draft && write_draft(records, draft));
    relay_leave(records->relay);
    return NULL;
}

struct record_writer *record_writer_create(const struct config *config, int descriptor)
{
    struct record_writer *records = aligned_alloc(_Alignof(struct record_writer), sizeof *records);

    if (!records)
        return NULL;
    *records = (struct record_writer){
        .config = config, .descriptor = descriptor, .is_terminal = isatty(descriptor)};
    if (!records->is_terminal && relay_is_worthwhile())
        records->relay = relay_create();
    if (records->relay && pthread_create(&records->thread, NULL, write_all, records) != 0) {
        relay_destroy(records->relay);
        records->relay = NULL;
    }
    return records;
}

bool record_writer_add(struct record_writer *records, const struct draft *draft)
{
    if (!records->relay)
        return write_draft(records, draft);

    size_t size = sizeof *draft + draft->method_length + draft->target_length + draft->host_length;
    void *copy = relay_add(records->relay, size);

    if (copy)
        memcpy(copy, draft, size);
    else
        records->has_lost_draft = true;
    return copy != NULL;
}

int record_writer_finish(struct record_writer *records)
{
    if (records->relay) {
        relay_close(records->relay);
        pthread_join(records->thread, NULL);
        relay_destroy(records->relay);
    }
    if (records->lines.length)
        write_out(records, records->lines.length);

    int fault = !records->fault && records->has_lost_draft ? ENOMEM : records->fault;

    free(records->lines.bytes);
    free(records);
    return fault;
}
