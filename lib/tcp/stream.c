#include "tcp/stream.h"

struct chunk *chunk_adopt(struct buffers *buffers, struct rte_mbuf *mbuf, char *bytes,
                          size_t length)
{
    struct chunk *chunk = (struct chunk *)(mbuf + 1);

    chunk->next = NULL;
    chunk->bytes = bytes;
    chunk->length = (uint32_t)length;
    counter_add(&buffers->held, 1);
    return chunk;
}

void chunk_free(struct buffers *buffers, struct chunk *chunk)
{
    counter_add(&buffers->held, -1);
    buffers_retire(buffers, chunk_mbuf(chunk));
}

static void link_last(struct stream *stream, struct chunk *chunk)
{
    if (stream->first)
        stream->last->next = chunk;
    else
        stream->first = chunk;
    stream->last = chunk;
    stream->length += chunk->length;
}

/* Safe while a driver holds the last chunk: it reads no further than the frame that it was given.
 */
OUT_OF_LINE static void extend_last(struct stream *stream, struct text text)
{
    memcpy(stream->last->bytes + stream->last->length, text.bytes, text.length);
    stream->last->length += text.length;
    stream->length += text.length;
}

static size_t room_in_last(const struct stream *stream)
{
    return stream->first ? chunk_tailroom(stream->last) : 0;
}

void stream_push(struct buffers *buffers, struct stream *stream, struct chunk *chunk)
{
    if (stream->first && chunk->length <= room_in_last(stream)) {
        extend_last(stream, chunk_text(chunk));
        chunk_free(buffers, chunk);
    } else {
        link_last(stream, chunk);
    }
}

struct chunk *stream_shift(struct stream *stream)
{
    struct chunk *chunk = stream->first;

    stream->first = chunk->next;
    stream->length -= chunk->length;
    chunk->next = NULL;
    return chunk;
}

void stream_drop(struct buffers *buffers, struct stream *stream, size_t length)
{
    /* A lone chunk that goes whole need not be read, and it has usually gone cold. */
    if (length && length == stream->length && stream->first == stream->last) {
        chunk_free(buffers, stream->first);
        stream->first = NULL;
        stream->length = 0;
        return;
    }
    while (length && length >= stream->first->length) {
        length -= stream->first->length;
        chunk_free(buffers, stream_shift(stream));
    }
    if (length) {
        stream->first->bytes += length;
        stream->first->length -= length;
        stream->length -= length;
    }
}

OUT_OF_LINE bool stream_write(struct buffers *buffers, struct stream *stream, struct text text)
{
    while (text.length) {
        if (!room_in_last(stream)) {
            struct rte_mbuf *mbuf = rte_pktmbuf_alloc(buffers->pool);

            if (UNLIKELY(!mbuf))
                return false;
            link_last(stream, chunk_adopt(buffers, mbuf, rte_pktmbuf_mtod(mbuf, char *), 0));
        }

        size_t length = MIN(text.length, room_in_last(stream));

        extend_last(stream, text_first(text, length));
        text = text_skip(text, length);
    }
    return true;
}

bool stream_move(struct buffers *buffers, struct stream *to, struct stream *from, size_t length)
{
    if (LIKELY(length == from->length && !to->first)) {
        stream_hand_over(to, from);
        return true;
    }
    while (length && length >= from->first->length) {
        length -= from->first->length;
        stream_push(buffers, to, stream_shift(from));
    }
    if (!length)
        return true;

    bool written = stream_write(buffers, to, text_first(stream_front(from), length));

    stream_drop(buffers, from, length);
    return written;
}

bool stream_cut(struct buffers *buffers, struct stream *stream, struct stream_mark mark,
                size_t kept, struct stream *tail)
{
    struct text packed = text_between(mark.end, text_end(chunk_text(mark.chunk)));
    struct stream rest = {mark.chunk->next, stream->last, stream->length - kept - packed.length};

    if (!stream_write(buffers, tail, packed))
        return false;
    mark.chunk->length -= packed.length;
    mark.chunk->next = NULL;
    stream->last = mark.chunk;
    stream->length = (uint32_t)kept;
    return stream_move(buffers, tail, &rest, rest.length);
}

void chunks_copy(const struct chunk *chunk, size_t offset, size_t length, void *to)
{
    for (char *next = to; length; chunk = chunk->next, offset = 0) {
        size_t part = MIN(length, chunk->length - offset);

        memcpy(next, chunk->bytes + offset, part);
        next += part;
        length -= part;
    }
}
