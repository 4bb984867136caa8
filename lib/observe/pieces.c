/* Bytes that are put by, one after the other, in as many pieces as they take. */
#include "observe/watch.h"

bool pieces_append(struct observer *observer, struct pieces *pieces, struct text bytes, nanos time)
{
    if (observer->pieces.available < howmany(bytes.length, PIECE_BYTES))
        return false;
    while (bytes.length) {
        if (!pieces->first || pieces->last->run.bytes.length == PIECE_BYTES) {
            struct piece *piece = slots_take(&observer->pieces);

            piece->next = NULL;
            piece->run.bytes = (struct text){piece->bytes, 0};
            *(pieces->first ? &pieces->last->next : &pieces->first) = piece;
            pieces->last = piece;
        }

        struct piece *last = pieces->last;
        size_t length = MIN(bytes.length, PIECE_BYTES - last->run.bytes.length);

        memcpy(last->bytes + last->run.bytes.length, bytes.bytes, length);
        last->run.bytes.length += length;
        last->run.time = time;
        bytes = text_skip(bytes, length);
    }
    return true;
}

void pieces_write(struct writer *writer, const struct pieces *pieces)
{
    for (const struct piece *piece = pieces->first; piece; piece = piece->next)
        writer_add(writer, piece->run.bytes);
}

void pieces_release(struct observer *observer, struct pieces *pieces)
{
    for (struct piece *piece; (piece = pieces->first);) {
        pieces->first = piece->next;
        slots_give(&observer->pieces, piece);
    }
}
