/* A queue of bytes in mbufs. Payloads stay in the mbuf that they arrived in and move between
 * streams by reference. A piece that fits behind the last one is copied there instead, so that a
 * peer cannot pin an mbuf with each byte. An empty stream holds no mbuf. */
#pragma once

#include "base/text.h"
#include "net/buffers.h"

/* Lives in the mbuf's private area. The mbuf's own offset, length and link describe the frame,
 * which a driver may still be reading while the stream moves on. */
struct chunk {
    struct chunk *next;
    char *bytes;
    uint32_t length;

    /* While it waits out of order. Adjoining chunks make an island, whose first knows its last. */
    uint32_t seq;
    struct chunk *island_last;
};

_Static_assert(sizeof(struct chunk) <= BUFFER_PRIVATE_BYTES, "a chunk fits the private area");

struct stream {
    struct chunk *first;
    struct chunk *last;
    uint32_t length;
} __attribute__((packed, aligned(4)));

static inline struct rte_mbuf *chunk_mbuf(struct chunk *chunk)
{
    return (struct rte_mbuf *)chunk - 1;
}

static inline size_t chunk_headroom(const struct chunk *chunk)
{
    return (size_t)(chunk->bytes - (const char *)chunk) - BUFFER_PRIVATE_BYTES;
}

static inline size_t chunk_tailroom(const struct chunk *chunk)
{
    return BUFFER_BYTES - chunk_headroom(chunk) - chunk->length;
}

static inline struct text chunk_text(const struct chunk *chunk)
{
    return (struct text){chunk->bytes, chunk->length};
}

/* Takes over `mbuf`, in which `bytes` lie. */
struct chunk *chunk_adopt(struct buffers *buffers, struct rte_mbuf *mbuf, char *bytes,
                          size_t length);
void chunk_free(struct buffers *buffers, struct chunk *chunk);

/* The bytes of the first chunk. The stream must not be empty. */
static inline struct text stream_front(const struct stream *stream)
{
    return chunk_text(stream->first);
}

/* About how many mbufs it holds. */
static inline uint32_t stream_buffers(const struct stream *stream)
{
    const uint32_t usual_bytes = 1400;

    return (stream->length + usual_bytes - 1) / usual_bytes;
}

/* Takes over `chunk`, in a stream that is empty. */
static inline void stream_start(struct stream *stream, struct chunk *chunk)
{
    *stream = (struct stream){chunk, chunk, chunk->length};
}

/* Moves all of `from` to a stream that is empty. */
static inline void stream_hand_over(struct stream *to, struct stream *from)
{
    struct chunk *first = from->first;
    struct chunk *last = from->last;
    uint32_t length = from->length;

    from->first = NULL;
    from->length = 0;
    *to = (struct stream){first, last, length};
}

/* Takes over `chunk`. */
void stream_push(struct buffers *buffers, struct stream *stream, struct chunk *chunk);

/* The stream must not be empty. */
struct chunk *stream_shift(struct stream *stream);

void stream_drop(struct buffers *buffers, struct stream *stream, size_t length);

static inline void stream_clear(struct buffers *buffers, struct stream *stream)
{
    stream_drop(buffers, stream, stream->length);
}

/* These two give false, having done part of the work, when the pool is empty. */
bool stream_write(struct buffers *buffers, struct stream *stream, struct text text);
bool stream_move(struct buffers *buffers, struct stream *to, struct stream *from, size_t length);

/* Where a stream once ended. It is good until the byte before it is dropped. */
struct stream_mark {
    struct chunk *chunk;
    const char *end;
};

static inline struct stream_mark stream_mark_end(const struct stream *stream)
{
    if (!stream->first)
        return (struct stream_mark){0};
    return (struct stream_mark){stream->last, text_end(chunk_text(stream->last))};
}

/* Moves what follows `mark`, before which `kept` bytes are left, to the empty stream `tail`. False,
 * with `stream` as it was, when the pool is empty. */
bool stream_cut(struct buffers *buffers, struct stream *stream, struct stream_mark mark,
                size_t kept, struct stream *tail);

/* Copies `length` bytes that start `offset` bytes into `chunk`, and may run on into later ones. */
void chunks_copy(const struct chunk *chunk, size_t offset, size_t length, void *to);
