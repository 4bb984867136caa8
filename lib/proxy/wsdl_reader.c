#include "proxy/wsdl_reader.h"

#define MOST_FRAMED_BYTES (2 * WSDL_MAX_BYTES)
#define ZLIB_OR_GZIP      (MAX_WBITS + 32)

/* So much is held even when buffers are scarce. */
#define SMALL_BYTES (64 << 10)

static void *allocate(void *context, unsigned count, unsigned size)
{
    struct wsdl_reader *reader = context;
    size_t needed = roundup((size_t)count * size, _Alignof(max_align_t));

    if (needed > sizeof reader->memory - reader->memory_used)
        return NULL;
    reader->memory_used += needed;
    return reader->memory + reader->memory_used - needed;
}

static void keep(void *context, void *memory)
{
    (void)context;
    (void)memory;
}

/* We ask for none, but some servers keep their files compressed. */
static enum wsdl_coding coding_of(const struct http_head *head)
{
    enum wsdl_coding coding = WSDL_CODING_NONE;

    for (unsigned i = 0; i < head->field_count; i++) {
        struct text name = head->fields[i].value;

        if (!text_equal_nocase(head->fields[i].name, TEXT("Content-Encoding")) || !name.length ||
            text_equal_nocase(name, TEXT("identity")))
            continue;

        bool is_zlib = text_equal_nocase(name, TEXT("gzip")) ||
                       text_equal_nocase(name, TEXT("x-gzip")) ||
                       text_equal_nocase(name, TEXT("deflate"));

        coding = is_zlib && coding == WSDL_CODING_NONE ? WSDL_CODING_ZLIB : WSDL_CODING_OTHER;
    }
    return coding;
}

void wsdl_reader_start(struct wsdl_reader *reader, struct wsdl_scan *scan, struct buffers *buffers,
                       const struct http_head *head, const struct tcp *server)
{
    memset(reader, 0, offsetof(struct wsdl_reader, memory));
    reader->scan = scan;
    reader->buffers = buffers;
    reader->chunk = server->received.first;
    reader->offset = reader->taken = head->bytes.length;
    reader->ends_by_closing = head->framing == HTTP_BODY_UNTIL_CLOSE;
    reader->coding = coding_of(head);
    reader->inflater = (z_stream){.zalloc = allocate, .zfree = keep, .opaque = reader};
    if (reader->coding == WSDL_CODING_ZLIB && inflateInit2(&reader->inflater, ZLIB_OR_GZIP) != Z_OK)
        reader->coding = WSDL_CODING_OTHER;
    http_body_start(&reader->framing, head, false);
}

static enum wsdl_result take_content(struct wsdl_reader *reader, struct text piece)
{
    bool may_grow = reader->content.length < SMALL_BYTES || !buffers_are_tight(reader->buffers);

    reader->is_out_of_buffers =
        !may_grow || !stream_write(reader->buffers, &reader->content, piece);
    return reader->is_out_of_buffers ? WSDL_UNREADABLE : wsdl_scan_take(reader->scan, piece);
}

static enum wsdl_result take_coded(struct wsdl_reader *reader, struct text piece)
{
    z_stream *inflater = &reader->inflater;
    enum wsdl_result result;
    char bytes[4096];

    if (reader->coding != WSDL_CODING_ZLIB)
        return WSDL_UNREADABLE;
    inflater->next_in = (Bytef *)piece.bytes;
    inflater->avail_in = (uInt)piece.length;
    do {
        inflater->next_out = (Bytef *)bytes;
        inflater->avail_out = sizeof bytes;

        int status = inflate(inflater, Z_NO_FLUSH);

        if (status == Z_STREAM_END && !inflater->avail_in)
            reader->coding = WSDL_CODING_ZLIB_ENDED;
        else if (status != Z_OK && status != Z_BUF_ERROR)
            return WSDL_UNREADABLE;
        result = take_content(reader, (struct text){bytes, sizeof bytes - inflater->avail_out});
    } while (result == WSDL_GOING_ON && reader->coding == WSDL_CODING_ZLIB && !inflater->avail_out);
    return result;
}

/* There is more in the stream. Its last chunk may have grown since the last call. */
static enum wsdl_result take_span(struct wsdl_reader *reader)
{
    while (reader->offset >= reader->chunk->length) {
        reader->offset -= reader->chunk->length;
        reader->chunk = reader->chunk->next;
    }

    struct text fresh = text_skip(chunk_text(reader->chunk), reader->offset);
    struct http_span span = http_body_next(&reader->framing, fresh);

    if (span.kind == HTTP_SPAN_BAD || reader->taken > MOST_FRAMED_BYTES)
        return WSDL_UNREADABLE;
    reader->offset += span.length;
    reader->taken += span.length;
    if (span.kind == HTTP_SPAN_FRAMING)
        return WSDL_GOING_ON;
    fresh.length = span.length;
    return reader->coding == WSDL_CODING_NONE ? take_content(reader, fresh)
                                              : take_coded(reader, fresh);
}

enum wsdl_result wsdl_reader_take(struct wsdl_reader *reader, const struct tcp *server)
{
    while (reader->taken < server->received.length && !http_body_ended(&reader->framing)) {
        enum wsdl_result result = take_span(reader);

        if (result != WSDL_GOING_ON)
            return result;
    }

    bool is_whole = http_body_ended(&reader->framing) ||
                    (reader->ends_by_closing && server->peer_closed && !server->was_cut);

    if (!is_whole)
        return server->peer_closed ? WSDL_UNREADABLE : WSDL_GOING_ON;
    return reader->coding == WSDL_CODING_ZLIB ? WSDL_UNREADABLE : wsdl_scan_end(reader->scan);
}
