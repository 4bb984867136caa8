#include "control/record.h"

#include <stdlib.h>

#include "base/date.h"
#include "base/printable.h"
#include "http/target.h"

static json_t *wire_string(struct text text)
{
    size_t capacity = text.length * TEXT("%XX").length;
    struct writer writer = {.bytes = malloc(capacity), .capacity = capacity};

    if (!writer.bytes)
        return NULL;
    while (text.length) {
        size_t length = printable_length(text);

        if (length)
            writer_add(&writer, text_first(text, length));
        else
            http_escape_write(&writer, (uint8_t)text.bytes[0]);
        text = text_skip(text, MAX(length, 1));
    }

    json_t *string = json_stringn(writer.bytes, writer.length);

    free(writer.bytes);
    return string;
}

static void add_text(json_t *object, const char *key, struct text text)
{
    if (text.length)
        json_object_set_new(object, key, wire_string(text));
}

static void add_string(json_t *object, const char *key, const char *string)
{
    json_object_set_new(object, key, json_string(string));
}

static void add_endpoint(json_t *object, const char *address_key, const char *port_key,
                         const struct endpoint *endpoint)
{
    if (!endpoint)
        return;
    add_string(object, address_key, address_string(&endpoint->address).bytes);
    if (endpoint->port)
        json_object_set_new(object, port_key, json_integer(endpoint->port));
}

static void add_request(json_t *object, const struct http_request *request)
{
    add_text(object, "method", request->method);
    add_text(object, "target", request->target);
    add_text(object, "host", request->host);
}

static void add_verdict(json_t *object, const struct verdict *verdict)
{
    const struct reading *reading = &verdict->reading;

    if (reading->service) {
        add_string(object, "service", reading->service->name);
        add_string(object, "type", reading->type->name);
        json_object_set_new(object, "weight", json_integer(reading->weight));
    }
    add_string(object, "verdict", verdict_name(verdict->kind));
    if (verdict->rule) {
        add_string(object, "profile", verdict->profile->name);
        add_string(object, "rule", verdict->rule->text);
        json_object_set_new(object, "actions",
                            json_pack("[s]", record_action_name(verdict->rule->action)));
    }
    if (verdict->kind == VERDICT_REJECTED) {
        json_object_set_new(object, "status", json_integer(verdict->status));
        add_string(object, "reason", verdict->fault);
    }
}

const char *record_action_name(enum action action)
{
    static const char *const names[] = {
        [ACTION_NONE] = "none",
        [ACTION_QUARANTINE] = "quarantine",
        [ACTION_REJECT] = "reject",
    };

    return names[action];
}

json_t *record_json(const struct record *record)
{
    char time_bytes[DATE_TEXT_SIZE];
    char client_bytes[CLIENT_TEXT_SIZE];
    struct writer time = WRITER_ON(time_bytes);
    struct writer client = WRITER_ON(client_bytes);
    json_t *object = json_object();

    date_write(&time, record->time);
    add_text(object, "time", writer_text(&time));
    client_name_write(&client, &record->verdict->reading.client);
    add_text(object, "client", writer_text(&client));
    add_endpoint(object, "src", "src_port", record->source);
    add_endpoint(object, "dst", "dst_port", record->destination);
    if (record->request)
        add_request(object, record->request);
    add_verdict(object, record->verdict);
    return object;
}
