/* What matters of each request, kept in a temporary file. Types, weights, the limit and its catch
 * each depend on the one before, and the input may be a pipe that can be read only once. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "observe/witness.h"

struct note {
    nanos duration; /* NEVER for a request's arrival; else this notes how long one took */
    nanos time;
    struct address source;
    uint32_t kind; /* an enum sighting_kind */
    uint32_t method_length;
    uint32_t path_length;
    uint32_t forwarded_length;
    char bytes[]; /* the method, the path as sent, and all of X-Forwarded-For */
};

/* For free() to release. NULL when memory is short. */
struct note *note_create(const struct sighting *sighting);

static inline struct text note_method(const struct note *note)
{
    return (struct text){note->bytes, note->method_length};
}

static inline struct text note_path(const struct note *note)
{
    return (struct text){note->bytes + note->method_length, note->path_length};
}

/* The result points into `note` and `request`. */
struct sighting note_sighting(const struct note *note, struct http_request *request);

struct notes {
    FILE *file;
    struct note *last_read;
    size_t longest;
};

/* notes_close() is safe after a failure. */
bool notes_open(struct notes *notes, struct error *error);
void notes_close(struct notes *notes);

/* A failure shows at the next notes_rewind(). */
void notes_add(struct notes *notes, const struct note *note);
bool notes_rewind(struct notes *notes, struct error *error);

/* NULL at the end. The note holds until the next call. */
const struct note *notes_next(struct notes *notes);
