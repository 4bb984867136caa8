#include <stdlib.h>

#include "control/otlp.h"
#include "control/otlp.pb-c.h"

/* Two bytes can stand for a whole struct, so the size of the input is no bound. A real export needs
 * under ten times its size. */
#define MOST_UNPACKED_BYTES (16 * (size_t)OTLP_MAX_BYTES)

static void *allocate(void *context, size_t size)
{
    size_t *spent = context;

    *spent += size;
    return *spent <= MOST_UNPACKED_BYTES ? malloc(size) : NULL;
}

static void release(void *context, void *memory)
{
    (void)context;
    free(memory);
}

static struct text text_in(ProtobufCBinaryData data)
{
    return data.len ? (struct text){(const char *)data.data, data.len} : TEXT("");
}

static void read_names(Otlp__Attribute **attributes, size_t count, bool of_resource,
                       struct span *span)
{
    for (size_t i = 0; i < count; i++) {
        enum span_name which = otlp_name_in(text_in(attributes[i]->key), of_resource);

        if (which != SPAN_NAMES && attributes[i]->value)
            span->names[which] = text_in(attributes[i]->value->string_value);
    }
}

/* `span` has what its resource says. */
static void read_span(struct otlp_reader *reader, const Otlp__Span *message, struct span span)
{
    if (message->trace_id.len == sizeof span.trace_id)
        memcpy(&span.trace_id, message->trace_id.data, sizeof span.trace_id);
    if (message->span_id.len == sizeof span.id)
        memcpy(&span.id, message->span_id.data, sizeof span.id);
    span.state = text_in(message->trace_state);
    span.names[SPAN_OWN] = text_in(message->name);
    span.failed = message->status && message->status->code == OTLP_STATUS_ERROR;
    read_names(message->attributes, message->n_attributes, false, &span);
    otlp_take(reader, &span, message->start_time_unix_nano, message->end_time_unix_nano);
}

static void read_resource_spans(struct otlp_reader *reader, const Otlp__ResourceSpans *message)
{
    struct span common = {0};

    if (message->resource)
        read_names(message->resource->attributes, message->resource->n_attributes, true, &common);
    for (size_t scope = 0; scope < message->n_scope_spans; scope++) {
        for (size_t i = 0; i < message->scope_spans[scope]->n_spans; i++)
            read_span(reader, message->scope_spans[scope]->spans[i], common);
    }
}

enum otlp_result otlp_read_protobuf(struct otlp_reader *reader, struct text body)
{
    size_t spent = 0;
    ProtobufCAllocator allocator = {allocate, release, &spent};
    Otlp__Request *request =
        otlp__request__unpack(&allocator, body.length, (const uint8_t *)body.bytes);

    if (!request)
        return spent > MOST_UNPACKED_BYTES ? OTLP_TOO_LARGE : OTLP_MALFORMED;
    for (size_t i = 0; i < request->n_resource_spans; i++)
        read_resource_spans(reader, request->resource_spans[i]);
    otlp__request__free_unpacked(request, &allocator);
    return OTLP_READ;
}
