/* The forms that the API's answers take. */
#include <event2/buffer.h>
#include <inttypes.h>
#include <stdarg.h>

#include "control/api.h"
#include "control/values.h"

static int append(const char *bytes, size_t length, void *buffer)
{
    return evbuffer_add(buffer, bytes, length);
}

static struct evbuffer *output_of(const struct api_call *call)
{
    return evhttp_request_get_output_buffer(call->request);
}

void api_write_json(struct evbuffer *out, json_t *value)
{
    json_dump_callback(value ? value : json_null(), append, out,
                       JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    json_decref(value);
}

static void finish(struct api_call *call, int status, const char *content_type)
{
    /* RFC 9110 section 9.3.2. libevent would send the body all the same. */
    if (evhttp_request_get_command(call->request) == EVHTTP_REQ_HEAD)
        evbuffer_drain(output_of(call), evbuffer_get_length(output_of(call)));
    else
        evbuffer_add(output_of(call), "\n", 1);
    evhttp_add_header(evhttp_request_get_output_headers(call->request), "Content-Type",
                      content_type);
    evhttp_send_reply(call->request, status, NULL, NULL);
}

void api_reply(struct api_call *call, json_t *reply)
{
    if (!reply) {
        api_refuse(call, HTTP_INTERNAL, NULL, "out of memory");
        return;
    }
    api_write_json(output_of(call), reply);
    finish(call, HTTP_OK, "application/json");
}

void api_reply_with_written(struct api_call *call, struct evbuffer *json)
{
    evbuffer_add_buffer(output_of(call), json);
    finish(call, HTTP_OK, "application/json");
}

bool api_refuse(struct api_call *call, int status, const char *field, const char *format, ...)
{
    char message[2 * sizeof(struct error)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    api_write_json(output_of(call), json_pack("{si so* ss*}", "status", status, "detail",
                                              printable_json(message), "field", field));
    finish(call, status, "application/problem+json");
    return false;
}

void api_list_begin(struct api_call *call, const char *name)
{
    evbuffer_add_printf(output_of(call), "{\"%s\": [", name);
}

void api_list_add(struct api_call *call, json_t *item)
{
    if (call->item_count++)
        evbuffer_add(output_of(call), ", ", 2);
    api_write_json(output_of(call), item);
    api_keep_merging(call->api);
}

void api_list_end_with(struct api_call *call, uint64_t total, json_t *more)
{
    const char *name;
    json_t *value;

    evbuffer_add_printf(output_of(call), "], \"total\": %" PRIu64, total);
    json_object_foreach (more, name, value) {
        evbuffer_add_printf(output_of(call), ", \"%s\": ", name);
        api_write_json(output_of(call), json_incref(value));
    }
    json_decref(more);
    evbuffer_add(output_of(call), "}", 1);
    finish(call, HTTP_OK, "application/json");
}

void api_list_end(struct api_call *call, uint64_t total)
{
    api_list_end_with(call, total, NULL);
}
