#include "replay/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include "base/counter.h"

enum {
    CHUNK_BYTES = 128 << 10,
    MAGIC_BYTES = 10,
    GZIP_WINDOW_BITS = 16 + MAX_WBITS,
    ZSTD_WINDOW_BITS = 31, /* the most that `zstd --long` writes */
};

enum packing {
    PACKING_NONE,
    PACKING_GZIP,
    PACKING_ZSTD
};

struct buffer {
    char *bytes;
    size_t start;
    size_t end;
    size_t size;
};

struct source {
    const char *name;
    int descriptor;
    uint64_t size;
    struct counter consumed;
    bool is_file;
    bool is_drained; /* the descriptor has no more */
    bool has_ended;  /* `plain` will get no more */
    char fault[128];

    struct buffer plain;
    struct buffer packed;
    enum packing packing;
    bool is_within_member; /* of gzip, or a frame of zstd: the input must not end here */
    z_stream gzip;
    ZSTD_DStream *zstd;
};

static struct text buffer_text(const struct buffer *buffer)
{
    return (struct text){buffer->bytes + buffer->start, buffer->end - buffer->start};
}

/* Moves what is left to the front, and grows the buffer to at least `size`. */
static bool buffer_make_room(struct buffer *buffer, size_t size)
{
    if (buffer->start > 0) {
        memmove(buffer->bytes, buffer->bytes + buffer->start, buffer->end - buffer->start);
        buffer->end -= buffer->start;
        buffer->start = 0;
    }
    if (size <= buffer->size)
        return true;

    char *bytes = realloc(buffer->bytes, size + CHUNK_BYTES);

    if (!bytes)
        return false;
    buffer->bytes = bytes;
    buffer->size = size + CHUNK_BYTES;
    return true;
}

/* The first fault is the cause of any that follow. */
static void fail(struct source *source, const char *what, const char *detail)
{
    source->is_drained = true;
    source->has_ended = true;
    if (source->fault[0])
        return;
    if (detail)
        snprintf(source->fault, sizeof source->fault, "%s (%s)", what, detail);
    else
        snprintf(source->fault, sizeof source->fault, "%s", what);
}

static void read_stored(struct source *source, struct buffer *into)
{
    ssize_t length;

    do
        length = read(source->descriptor, into->bytes + into->end, into->size - into->end);
    while (length < 0 && errno == EINTR);

    if (length < 0) {
        fail(source, "cannot be read", strerror(errno));
        return;
    }
    source->is_drained = length == 0;
    counter_add(&source->consumed, length);
    into->end += (size_t)length;
}

static void unpack_gzip(struct source *source)
{
    struct buffer *packed = &source->packed;
    struct buffer *plain = &source->plain;
    z_stream *gzip = &source->gzip;

    /* Tape archivers pad the last member with zeros. */
    while (!source->is_within_member && packed->start < packed->end &&
           !packed->bytes[packed->start])
        packed->start++;
    if (!source->is_within_member && packed->start == packed->end)
        return;

    gzip->next_in = (Bytef *)packed->bytes + packed->start;
    gzip->avail_in = (uInt)(packed->end - packed->start);
    gzip->next_out = (Bytef *)plain->bytes + plain->end;
    gzip->avail_out = (uInt)(plain->size - plain->end);

    int result = inflate(gzip, Z_NO_FLUSH);

    packed->start = packed->end - gzip->avail_in;
    plain->end = plain->size - gzip->avail_out;

    source->is_within_member = result != Z_STREAM_END;
    if (result == Z_STREAM_END)
        inflateReset(gzip);
    else if (result != Z_OK && result != Z_BUF_ERROR)
        fail(source, "has damaged gzip data", gzip->msg);
}

static void unpack_zstd(struct source *source)
{
    ZSTD_inBuffer in = {source->packed.bytes, source->packed.end, source->packed.start};
    ZSTD_outBuffer out = {source->plain.bytes, source->plain.size, source->plain.end};

    if (!source->is_within_member && in.pos == in.size)
        return;

    size_t result = ZSTD_decompressStream(source->zstd, &out, &in);

    source->packed.start = in.pos;
    source->plain.end = out.pos;
    source->is_within_member = result != 0;
    if (ZSTD_isError(result))
        fail(source, "has damaged zstd data", ZSTD_getErrorName(result));
}

/* One step towards more plain bytes, for which there must be room. */
static void produce(struct source *source)
{
    if (source->packing == PACKING_NONE) {
        read_stored(source, &source->plain);
        source->has_ended = source->is_drained;
        return;
    }

    size_t before = source->plain.end;

    if (source->packing == PACKING_GZIP)
        unpack_gzip(source);
    else
        unpack_zstd(source);
    if (source->has_ended || source->plain.end > before ||
        source->packed.start < source->packed.end)
        return;

    source->packed.start = source->packed.end = 0;
    if (!source->is_drained)
        read_stored(source, &source->packed);
    else if (source->is_within_member)
        fail(source, "is cut short", NULL);
    else
        source->has_ended = true;
}

struct text source_peek(struct source *source, size_t wanted)
{
    struct buffer *plain = &source->plain;

    if (wanted > SOURCE_PEEK_LIMIT)
        wanted = SOURCE_PEEK_LIMIT;
    if (plain->end - plain->start >= wanted || source->has_ended)
        return buffer_text(plain);

    if (!buffer_make_room(plain, wanted))
        fail(source, "cannot be read", strerror(ENOMEM));
    while (plain->end < wanted && !source->has_ended)
        produce(source);
    return buffer_text(plain);
}

void source_skip(struct source *source, size_t length)
{
    source->plain.start += length;
}

size_t source_read(struct source *source, void *into, size_t size)
{
    /* With nothing at hand and nothing to unpack, a copy is saved. */
    if (source->packing == PACKING_NONE && !buffer_text(&source->plain).length &&
        !source->has_ended) {
        struct buffer direct = {.bytes = into, .size = size};

        read_stored(source, &direct);
        source->has_ended = source->is_drained;
        return direct.end;
    }

    struct text bytes = source_peek(source, 1);
    size_t length = MIN(bytes.length, size);

    memcpy(into, bytes.bytes, length);
    source_skip(source, length);
    return length;
}

static bool has_magic(struct text bytes, size_t at, const char *magic)
{
    size_t length = strlen(magic);

    return bytes.length >= at + length && memcmp(bytes.bytes + at, magic, length) == 0;
}

static enum packing packing_of(struct text start)
{
    if (has_magic(start, 0, "\x1f\x8b"))
        return PACKING_GZIP;
    /* RFC 8878 section 3.1.2: a skippable frame, such as pzstd puts first. */
    bool is_skippable = has_magic(start, 1, "\x2a\x4d\x18") && (start.bytes[0] & 0xf0) == 0x50;
    return is_skippable || has_magic(start, 0, "\x28\xb5\x2f\xfd") ? PACKING_ZSTD : PACKING_NONE;
}

/* What was read so far turns out to be packed. */
static bool start_unpacking(struct source *source)
{
    source->packed = source->plain;
    source->plain = (struct buffer){0};
    source->has_ended = false;
    if (!buffer_make_room(&source->plain, 1))
        return false;
    if (source->packing == PACKING_GZIP)
        return inflateInit2(&source->gzip, GZIP_WINDOW_BITS) == Z_OK;

    source->zstd = ZSTD_createDStream();
    if (source->zstd)
        ZSTD_DCtx_setParameter(source->zstd, ZSTD_d_windowLogMax, ZSTD_WINDOW_BITS);
    return source->zstd != NULL;
}

static bool refuse_other_packing(struct source *source, struct error *error)
{
    static const struct {
        const char *magic, *name, *unpacker;
    } others[] = {
        {"\xfd\x37zXZ", "xz", "xzcat"},
        {"BZh", "bzip2", "bzcat"},
        {"\x04\x22\x4d\x18", "lz4", "lz4cat"},
        {"PK\x03\x04", "zip", "unzip -p"},
    };
    struct text start = source_peek(source, MAGIC_BYTES);

    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (has_magic(start, 0, others[i].magic))
            return error_set(error,
                             "%s is compressed with %s, and only gzip and zstd are read; "
                             "pipe it in: %s FILE | spillway replay -",
                             source->name, others[i].name, others[i].unpacker);
    return true;
}

static bool start_reading(struct source *source, struct error *error)
{
    struct stat status;

    if (source->descriptor < 0 || fstat(source->descriptor, &status) != 0)
        return error_set(error, "cannot read %s: %s", source->name, strerror(errno));
    if (S_ISDIR(status.st_mode))
        return error_set(error, "%s is a directory; name the files in it", source->name);
    if (isatty(source->descriptor))
        return error_set(error, "%s is a terminal; pipe a capture or a log in", source->name);
    source->is_file = S_ISREG(status.st_mode);
    if (source->is_file)
        source->size = (uint64_t)status.st_size;

    source->packing = packing_of(source_peek(source, MAGIC_BYTES));
    if (source->packing != PACKING_NONE && !start_unpacking(source))
        return error_set(error, "cannot read %s: %s", source->name, strerror(ENOMEM));
    if (source_peek(source, 1).length == 0 && source->fault[0])
        return error_set(error, "%s %s", source->name, source->fault);
    return refuse_other_packing(source, error);
}

struct source *source_open(const char *path, struct error *error)
{
    bool is_standard_input = strcmp(path, "-") == 0;
    struct source *source = calloc(1, sizeof *source);

    if (!source) {
        error_set(error, "cannot read %s: %s", path, strerror(ENOMEM));
        return NULL;
    }
    source->name = is_standard_input ? "standard input" : path;
    source->descriptor = is_standard_input ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (!start_reading(source, error)) {
        source_close(source);
        return NULL;
    }
    if (is_standard_input)
        source->size = 0;
    return source;
}

void source_close(struct source *source)
{
    if (!source)
        return;
    if (source->packing == PACKING_GZIP)
        inflateEnd(&source->gzip);
    ZSTD_freeDStream(source->zstd);
    if (source->descriptor >= 0)
        close(source->descriptor);
    free(source->packed.bytes);
    free(source->plain.bytes);
    free(source);
}

bool source_can_reopen(const char *path)
{
    struct stat status;

    return strcmp(path, "-") != 0 && stat(path, &status) == 0 && S_ISREG(status.st_mode);
}

bool source_can_stall(const struct source *source)
{
    return !source->is_file;
}

const char *source_name(const struct source *source)
{
    return source->name;
}

uint64_t source_consumed(const struct source *source)
{
    return counter_read(&source->consumed);
}

uint64_t source_size(const struct source *source)
{
    return source->size;
}

const char *source_fault(const struct source *source)
{
    return source->fault[0] ? source->fault : NULL;
}
