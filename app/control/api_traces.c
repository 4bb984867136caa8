/* POST /v1/traces: OTLP over HTTP. */
#include <event2/buffer.h>
#include <stdlib.h>

#include "base/suggest.h"
#include "control/api.h"
#include "control/otlp.h"
#include "control/otlp.pb-c.h"

#define PROTOBUF                "application/x-protobuf"
#define SPANS_PER_CLOCK_READING 64

struct delivery {
    struct api_call *call;
    bool is_json;
    bool is_compressed;
    bool is_repeat;
    struct otlp_reader reader;
};

static struct text field_of(const struct api_call *call, const char *name)
{
    const char *value = evhttp_find_header(evhttp_request_get_input_headers(call->request), name);
    struct text rest = text_of(value ? value : "");

    return text_trim(text_cut(&rest, ';'));
}

static bool is_one_of(struct text text, const char *const *words)
{
    while (*words && !text_equal_nocase(text, text_of(*words)))
        words++;
    return *words != NULL;
}

static bool read_form(struct delivery *delivery)
{
    static const char *const binary[] = {PROTOBUF, "application/protobuf", NULL};
    static const char *const compressed[] = {"gzip", "x-gzip", "deflate", NULL};
    static const char *const plain[] = {"", "identity", NULL};
    struct text type = field_of(delivery->call, "Content-Type");
    struct text coding = field_of(delivery->call, "Content-Encoding");

    delivery->is_json = text_equal_nocase(type, TEXT("application/json"));
    delivery->is_compressed = is_one_of(coding, compressed);
    if (!delivery->is_json && !is_one_of(type, binary))
        return api_refuse(delivery->call, HTTP_UNSUPPORTED_MEDIA, NULL,
                          "Content-Type must be " PROTOBUF " or application/json, not %s",
                          quoted(type).bytes);
    return delivery->is_compressed || is_one_of(coding, plain) ||
           api_refuse(delivery->call, HTTP_UNSUPPORTED_MEDIA, NULL,
                      "Content-Encoding may be gzip, but not %s", quoted(coding).bytes);
}

/* An exporter that misses our answer sends the same bytes again, whose times must not add up. */
static bool is_repeat(const struct api_exports *exports, uint64_t print)
{
    for (size_t i = 0; i < MIN(exports->count, API_KNOWN_EXPORTS); i++) {
        if (exports->prints[i] == print)
            return true;
    }
    return false;
}

static void hear(void *context, const struct span *span)
{
    struct delivery *delivery = context;
    struct api_call *call = delivery->call;

    if (!delivery->is_repeat)
        policy_hear_span(call->api->policy, span, call->now);
    if (delivery->reader.accepted % SPANS_PER_CLOCK_READING == 0)
        call->now = api_keep_merging(call->api);
}

static bool accept_result(struct delivery *delivery, enum otlp_result result, const char *wanted)
{
    if (result == OTLP_TOO_LARGE)
        return api_refuse(delivery->call, HTTP_ENTITYTOOLARGE, NULL,
                          "the export is too large: send smaller batches, of up to %d MiB inflated",
                          OTLP_MAX_BYTES >> 20);
    return result == OTLP_READ ||
           api_refuse(delivery->call, HTTP_BADREQUEST, NULL, "the body is not %s", wanted);
}

static bool read_spans(struct delivery *delivery, struct text body)
{
    if (delivery->is_json)
        return accept_result(delivery, otlp_read_json(&delivery->reader, body),
                             "a JSON object with a list of \"resourceSpans\"");
    return accept_result(delivery, otlp_read_protobuf(&delivery->reader, body),
                         "an ExportTraceServiceRequest in protobuf");
}

static bool read_compressed_spans(struct delivery *delivery, struct text body)
{
    char *room = malloc(OTLP_MAX_BYTES);

    if (!room)
        return api_refuse(delivery->call, HTTP_SERVUNAVAIL, NULL, "out of memory");

    bool is_read =
        accept_result(delivery, otlp_inflate(body, room, &body), "whole and valid gzip") &&
        read_spans(delivery, body);

    free(room);
    return is_read;
}

static void reply_in_json(struct api_call *call, const struct otlp_reader *reader)
{
    if (!reader->rejected) {
        api_reply(call, json_object());
        return;
    }
    api_reply(call, json_pack("{s{so ss}}", "partialSuccess", "rejectedSpans",
                              json_sprintf("%ju", (uintmax_t)reader->rejected), "errorMessage",
                              reader->fault));
}

static void reply_in_protobuf(struct api_call *call, const struct otlp_reader *reader)
{
    Otlp__PartialSuccess partial = OTLP__PARTIAL_SUCCESS__INIT;
    Otlp__Response response = OTLP__RESPONSE__INIT;
    uint8_t bytes[256]; /* a number, and a sentence of ours */

    if (reader->rejected) {
        partial.rejected_spans = (int64_t)reader->rejected;
        partial.error_message = (char *)reader->fault;
        response.partial_success = &partial;
    }
    evbuffer_add(evhttp_request_get_output_buffer(call->request), bytes,
                 otlp__response__pack(&response, bytes));
    evhttp_add_header(evhttp_request_get_output_headers(call->request), "Content-Type", PROTOBUF);
    evhttp_send_reply(call->request, HTTP_OK, NULL, NULL);
}

static bool take_export(struct delivery *delivery)
{
    static const struct hash_key key; /* those who may post are trusted */
    struct api_exports *exports = &delivery->call->api->exports;
    struct evbuffer *input = evhttp_request_get_input_buffer(delivery->call->request);
    size_t length = evbuffer_get_length(input);
    struct text body = {length ? (char *)evbuffer_pullup(input, -1) : "", length};

    if (!body.bytes)
        return api_refuse(delivery->call, HTTP_SERVUNAVAIL, NULL, "out of memory");

    uint64_t print = hash_bytes(&key, body.bytes, body.length);

    delivery->is_repeat = is_repeat(exports, print);
    if (!(delivery->is_compressed ? read_compressed_spans(delivery, body)
                                  : read_spans(delivery, body)))
        return false;
    exports->prints[exports->count++ % API_KNOWN_EXPORTS] = print;
    exports->spans += delivery->reader.accepted;
    exports->rejected_spans += delivery->reader.rejected;
    return true;
}

void api_post_traces(struct api_call *call)
{
    struct delivery delivery = {.call = call, .reader = {.hear = hear, .context = &delivery}};

    if (!read_form(&delivery) || !take_export(&delivery)) {
        call->api->exports.refused++;
        return;
    }
    policy_weigh_spans(call->api->policy, call->now);
    api_merge(call->api);
    if (delivery.is_json)
        reply_in_json(call, &delivery.reader);
    else
        reply_in_protobuf(call, &delivery.reader);
}
