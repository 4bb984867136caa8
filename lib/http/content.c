#include "http/content.h"

enum http_content_state http_content_take(struct http_body *framing,
                                          struct http_content_progress *progress, struct text piece,
                                          size_t most, char *room)
{
    const size_t most_framed = most + HTTP_MAX_FRAMING_BYTES;

    piece.length = MIN(piece.length, most_framed - progress->framed_length);
    while (piece.length && !http_body_ended(framing)) {
        struct http_span span = http_body_next(framing, piece);

        if (span.kind == HTTP_SPAN_BAD)
            return HTTP_CONTENT_MISFRAMED;
        if (span.kind == HTTP_SPAN_DATA) {
            if (span.length > most - progress->length)
                return HTTP_CONTENT_TOO_LONG;
            if (room)
                memcpy(room + progress->length, piece.bytes, span.length);
            progress->length += span.length;
        }
        progress->framed_length += span.length;
        piece = text_skip(piece, span.length);
    }
    if (http_body_ended(framing))
        return HTTP_CONTENT_WHOLE;
    return progress->framed_length < most_framed ? HTTP_CONTENT_AWAITED : HTTP_CONTENT_TOO_LONG;
}
