#include "suggest/notes.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "http/lookup.h"

static size_t text_bytes(const struct note *note)
{
    return (size_t)note->method_length + note->path_length + note->forwarded_length;
}

struct note *note_create(const struct sighting *sighting)
{
    const struct http_request *request = sighting->request;
    size_t room = request ? request->head.bytes.length : 0;
    struct note *note = malloc(sizeof *note + room);

    if (!note)
        return NULL;
    *note = (struct note){
        .duration = NEVER,
        .time = sighting->time,
        .source = sighting->source.address,
        .kind = sighting->kind,
    };
    if (request) {
        struct writer out = {.bytes = note->bytes, .capacity = room};

        writer_add(&out, request->method);
        writer_add(&out, request->path);
        http_forwarded_write(&out, &request->head);
        note->method_length = (uint32_t)request->method.length;
        note->path_length = (uint32_t)request->path.length;
        note->forwarded_length = (uint32_t)(out.length - text_bytes(note));
    }
    return note;
}

struct sighting note_sighting(const struct note *note, struct http_request *request)
{
    memset(request, 0, offsetof(struct http_request, head.fields));
    request->method = note_method(note);
    request->path = note_path(note);
    request->target = request->path;
    request->query = TEXT("");
    request->host = TEXT("");
    if (text_equal(request->method, TEXT("HEAD")))
        request->method_kind = HTTP_METHOD_HEAD;
    if (note->forwarded_length) {
        request->head.kinds = HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_FOR);
        request->head.fields[request->head.field_count++] = (struct http_field){
            .name = TEXT("X-Forwarded-For"),
            .value = {text_end(request->path), note->forwarded_length},
            .kind = HTTP_FIELD_FORWARDED_FOR,
        };
    }
    return (struct sighting){
        .kind = note->kind,
        .time = note->time,
        .source.address = note->source,
        .request = note->kind == SIGHTING_TLS ? NULL : request,
    };
}

bool notes_open(struct notes *notes, struct error *error)
{
    const char *directory = getenv("TMPDIR");
    char path[PATH_MAX];

    if (!directory || !*directory)
        directory = P_tmpdir;
    snprintf(path, sizeof path, "%s/spillway-XXXXXX", directory);

    int descriptor = mkstemp(path);

    *notes = (struct notes){0};
    if (descriptor < 0)
        return error_set(error, "cannot make a temporary file in %s: %s; set TMPDIR", directory,
                         strerror(errno));
    unlink(path);
    notes->file = fdopen(descriptor, "w+");
    if (!notes->file)
        close(descriptor);
    return notes->file || error_set(error, "out of memory");
}

void notes_close(struct notes *notes)
{
    if (notes->file)
        fclose(notes->file);
    free(notes->last_read);
}

void notes_add(struct notes *notes, const struct note *note)
{
    notes->longest = MAX(notes->longest, text_bytes(note));
    fwrite_unlocked(note, 1, sizeof *note + text_bytes(note), notes->file);
}

bool notes_rewind(struct notes *notes, struct error *error)
{
    if (fseek(notes->file, 0, SEEK_SET) != 0 || ferror(notes->file))
        return error_set(error, "cannot keep notes in a temporary file; set TMPDIR to a directory "
                                "with more room");
    if (!notes->last_read)
        notes->last_read = malloc(sizeof(struct note) + notes->longest);
    return notes->last_read || error_set(error, "out of memory");
}

const struct note *notes_next(struct notes *notes)
{
    struct note *note = notes->last_read;

    if (fread_unlocked(note, sizeof *note, 1, notes->file) != 1 ||
        text_bytes(note) > notes->longest ||
        fread_unlocked(note->bytes, 1, text_bytes(note), notes->file) != text_bytes(note))
        return NULL;
    return note;
}
