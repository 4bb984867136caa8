/* Reads the spans of an OTLP export, in either encoding. */
#pragma once

#include "policy/heavy.h"

#define OTLP_MAX_BYTES    (8 << 20) /* of an export, both as it is sent and once inflated */
#define OTLP_STATUS_ERROR 2

enum otlp_result {
    OTLP_READ,
    OTLP_MALFORMED,
    OTLP_TOO_LARGE,
};

struct otlp_reader {
    void (*hear)(void *context, const struct span *span);
    void *context;
    uint64_t accepted;
    uint64_t rejected;
    const char *fault; /* of the last span that was rejected */
};

/* Unless the result is OTLP_READ, no span has been heard. */
enum otlp_result otlp_read_protobuf(struct otlp_reader *reader, struct text body);
enum otlp_result otlp_read_json(struct otlp_reader *reader, struct text body);

/* Undoes gzip, or zlib's own wrapping. `room` holds OTLP_MAX_BYTES. */
enum otlp_result otlp_inflate(struct text body, char *room, struct text *inflated);

/* The rest is for the two readers. */

/* Which of a span's names an attribute gives, or SPAN_NAMES. */
enum span_name otlp_name_in(struct text key, bool of_resource);

/* Checks a span, gives it its duration and has it heard. A trace id that cannot be read is 0. */
void otlp_take(struct otlp_reader *reader, struct span *span, uint64_t start, uint64_t end);
