#include "control/otlp.h"

#include <stdlib.h>
#include <zlib.h>

#include "../http/exact.h"
#include "harness.h"

#define JSON_OF(span)                                                                              \
    "{\"resourceSpans\": [{\"scopeSpans\": [{\"spans\": [" span "]}], \"resource\": "              \
    "{\"attributes\": [{\"key\": \"service.name\", \"value\": {\"stringValue\": \"shop\"}}]}}]}"
#define TRACE_ID "\"traceId\": \"30313233343536373839414243444546\""
#define WHOLE_JSON                                                                                 \
    JSON_OF("{" TRACE_ID ", \"spanId\": \"6162636465666768\", \"traceState\": \"a=b\", "           \
            "\"name\": \"q\\u0031\", \"kind\": 3, \"startTimeUnixNano\": \"1\", "                  \
            "\"endTimeUnixNano\": 257, \"status\": {\"code\": 2}, \"attributes\": ["               \
            "{\"key\": \"db.system\", \"value\": {\"stringValue\": \"pg\"}}]}")

/* The same, by field: resource spans, resource; scope spans, span. */
#define WHOLE_PROTOBUF                                                                             \
    "\x0a\x6e"                                                                                     \
    "\x0a\x18\x0a\x16\x0a\x0cservice.name\x12\x06\x0a\x04shop"                                     \
    "\x12\x52\x12\x50"                                                                             \
    "\x0a\x10"                                                                                     \
    "0123456789ABCDEF"                                                                             \
    "\x12\x08"                                                                                     \
    "abcdefgh"                                                                                     \
    "\x1a\x03"                                                                                     \
    "a=b"                                                                                          \
    "\x2a\x02q1\x30\x03"                                                                           \
    "\x39\1\0\0\0\0\0\0\0\x41\1\1\0\0\0\0\0\0"                                                     \
    "\x4a\x11\x0a\x09"                                                                             \
    "db.system\x12\x04\x0a\x02pg"                                                                  \
    "\x7a\x02\x18\x02"

#define WHOLE_HEARD "0123456789ABCDEF abcdefgh a=b 256 failed [||q1|pg|shop]"

static void describe(void *context, const struct span *span)
{
    struct writer *heard = context;

    writer_add(heard, (struct text){(const char *)&span->trace_id, sizeof span->trace_id});
    writer_add_char(heard, ' ');
    writer_add(heard, (struct text){(const char *)&span->id, span->id ? sizeof span->id : 0});
    writer_add_char(heard, ' ');
    writer_add(heard, span->state);
    writer_add_char(heard, ' ');
    writer_add_unsigned(heard, span->duration);
    writer_add(heard, span->failed ? TEXT(" failed [") : TEXT(" ["));
    for (size_t i = 0; i < SPAN_NAMES; i++) {
        writer_add_char(heard, '|');
        writer_add(heard, span->names[i]);
    }
    writer_add_char(heard, ']');
}

static struct text heard_by(enum otlp_result (*read)(struct otlp_reader *, struct text),
                            struct text body)
{
    static char bytes[1024];
    struct writer heard = WRITER_ON(bytes);
    struct otlp_reader reader = {.hear = describe, .context = &heard};
    enum otlp_result result = read(&reader, body);

    if (result != OTLP_READ) {
        REQUIRE(!heard.length);
        return result == OTLP_MALFORMED ? TEXT("malformed") : TEXT("too large");
    }
    return reader.rejected ? text_of(reader.fault) : writer_text(&heard);
}

#define JSON(body)     heard_by(otlp_read_json, exact_copy(TEXT(body)))
#define PROTOBUF(body) heard_by(otlp_read_protobuf, exact_copy(TEXT(body)))

TEST(otlp, both_encodings_give_the_same_span)
{
    CHECK_TEXT(JSON(WHOLE_JSON), WHOLE_HEARD);
    CHECK_TEXT(PROTOBUF(WHOLE_PROTOBUF), WHOLE_HEARD);
    CHECK_TEXT(JSON("{}"), "");
    CHECK_TEXT(PROTOBUF(""), "");
}

TEST(otlp, json_may_be_spelled_as_protobuf_allows)
{
    CHECK_HOLDS(JSON("\xef\xbb\xbf" JSON_OF(
                    "{" TRACE_ID ", \"start_time_unix_nano\": 1.7e18, \"name\": null, "
                    "\"end_time_unix_nano\": \"1700000000000000005\", \"attributes\": [7, {}], "
                    "\"status\": {\"code\": \"STATUS_CODE_ERROR\"}}")),
                " 5 failed [||||shop]");
}

TEST(otlp, a_bad_span_is_rejected_with_its_fault)
{
    CHECK_HOLDS(JSON(JSON_OF("{\"traceId\": \"MDEyMzQ1Njc4OUFCQ0RFRg==\"}")), "hexadecimal");
    CHECK_HOLDS(JSON(JSON_OF("7")), "a trace id must be");
    CHECK_HOLDS(JSON(JSON_OF("{" TRACE_ID ", \"startTimeUnixNano\": 2}")), "must end within");
    CHECK_HOLDS(JSON(JSON_OF("{" TRACE_ID ", \"endTimeUnixNano\": 1.7e18}")), "must end within");
}

TEST(otlp, a_malformed_export_gives_no_span)
{
    struct random random = {3};

    CHECK_TEXT(JSON(WHOLE_JSON "x"), "malformed");
    CHECK_TEXT(JSON("[]"), "malformed");
    CHECK_TEXT(JSON("{\"resourceSpans\": 1}"), "malformed");
    CHECK_TEXT(PROTOBUF(WHOLE_PROTOBUF "\x0a"), "malformed");
    for (int i = 0; i < 5000; i++) {
        heard_by(otlp_read_json, exact_mutant(TEXT(WHOLE_JSON), &random));
        heard_by(otlp_read_protobuf, exact_mutant(TEXT(WHOLE_PROTOBUF), &random));
    }
}

TEST(otlp, a_small_export_cannot_unpack_to_a_huge_one)
{
    char *body = calloc(1, OTLP_MAX_BYTES);

    for (size_t i = 0; i < OTLP_MAX_BYTES; i += 2)
        body[i] = '\x0a';
    CHECK_TEXT(heard_by(otlp_read_protobuf, (struct text){body, OTLP_MAX_BYTES}), "too large");
    free(body);
}

/* Of so many zeroes, compressed in two members, of which the last `cut` bytes are missing. */
static enum otlp_result inflation(size_t count, size_t cut)
{
    static char packed[65536];
    char *room = calloc(1, OTLP_MAX_BYTES);
    uLongf first = sizeof packed;
    struct text inflated;

    REQUIRE(compress((Bytef *)packed, &first, (Bytef *)room, count / 2) == Z_OK);
    memcpy(packed + first, packed, first);

    enum otlp_result result = otlp_inflate((struct text){packed, 2 * first - cut}, room, &inflated);

    CHECK(result != OTLP_READ || inflated.length == count);
    free(room);
    return result;
}

TEST(otlp, inflation_is_bounded)
{
    CHECK_EQUAL(inflation(OTLP_MAX_BYTES, 0), OTLP_READ);
    CHECK_EQUAL(inflation(OTLP_MAX_BYTES + 2, 0), OTLP_TOO_LARGE);
    CHECK_EQUAL(inflation(1000, 1), OTLP_MALFORMED);
}
