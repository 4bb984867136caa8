#include "control/otlp.h"

#define ZLIB_CONST
#include <zlib.h>

#define EITHER_WRAPPING 32 /* added to zlib's window bits */

enum otlp_result otlp_inflate(struct text body, char *room, struct text *inflated)
{
    z_stream stream = {
        .next_in = (const Bytef *)body.bytes,
        .avail_in = (uInt)body.length,
        .next_out = (Bytef *)room,
        .avail_out = OTLP_MAX_BYTES,
    };
    int status = inflateInit2(&stream, MAX_WBITS + EITHER_WRAPPING);

    while (status == Z_OK) {
        status = inflate(&stream, Z_FINISH);
        /* RFC 1952 section 2.2: one member may follow another. */
        if (status == Z_STREAM_END && stream.avail_in)
            status = inflateReset(&stream);
    }
    inflateEnd(&stream);
    *inflated = (struct text){room, OTLP_MAX_BYTES - stream.avail_out};
    if (status == Z_STREAM_END)
        return OTLP_READ;
    return stream.avail_out ? OTLP_MALFORMED : OTLP_TOO_LARGE;
}

enum span_name otlp_name_in(struct text key, bool of_resource)
{
    if (of_resource)
        return text_equal(key, TEXT("service.name")) ? SPAN_SERVICE : SPAN_NAMES;
    if (text_equal(key, TEXT("db.system.name")) || text_equal(key, TEXT("db.system")))
        return SPAN_DATABASE;
    return text_equal(key, TEXT("spillway.component")) ? SPAN_CHOSEN : SPAN_NAMES;
}

static const char *fault_in(const struct span *span, uint64_t start, uint64_t end)
{
    static const struct trace_id none;

    if (memcmp(&span->trace_id, &none, sizeof none) == 0)
        return "a trace id must be 16 bytes, not all 0; in JSON, as 32 hexadecimal digits";
    if (end < start || end - start > DAY)
        return "a span must end within a day after its start";
    return NULL;
}

void otlp_take(struct otlp_reader *reader, struct span *span, uint64_t start, uint64_t end)
{
    const char *fault = fault_in(span, start, end);

    if (fault) {
        reader->fault = fault;
        reader->rejected++;
        return;
    }
    span->duration = end - start;
    reader->accepted++;
    reader->hear(reader->context, span);
}
