#include "control/values.h"

#include <stdlib.h>

#include "base/date.h"
#include "base/printable.h"
#include "control/clock.h"

json_t *printable_json(const char *string)
{
    struct text rest = text_of(string);
    size_t capacity = rest.length * strlen("\\xNN") + 1;
    struct writer shown = {.bytes = malloc(capacity), .capacity = capacity};

    if (!shown.bytes)
        return NULL;
    while (rest.length) {
        size_t length = printable_length(rest);

        if (length) {
            writer_add(&shown, text_first(rest, length));
        } else {
            writer_add(&shown, TEXT("\\x"));
            writer_add_hex(&shown, text_first(rest, 1));
        }
        rest = text_skip(rest, MAX(length, 1));
    }

    json_t *value = json_stringn(shown.bytes, shown.length);

    free(shown.bytes);
    return value;
}

json_t *fault_json(const char *fault)
{
    return *fault ? printable_json(fault) : NULL;
}

void count_add_json(json_t *object, const char *name, uint64_t value)
{
    json_object_set_new(object, name, json_integer((json_int_t)value));
}

void counts_add_json(json_t *object, const struct named_count *counts, size_t length)
{
    for (size_t i = 0; i < length; i++)
        count_add_json(object, counts[i].name, counts[i].value);
}

json_t *client_json(const struct client_name *client)
{
    char bytes[CLIENT_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);

    client_name_write(&writer, client);
    return json_string(writer_string(&writer));
}

json_t *seconds_json(nanos duration)
{
    return json_real((double)roundup(duration, MILLISECOND) / SECOND);
}

void window_add_json(json_t *object, const struct config_period *window)
{
    if (window->requests)
        json_object_set_new(object, "window_requests", json_integer(window->requests));
    else
        json_object_set_new(object, "window_seconds", seconds_json(window->time));
}

json_t *date_json(nanos wall)
{
    char bytes[DATE_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);

    date_write(&writer, wall);
    return json_string(writer_string(&writer));
}

json_t *moment_json(nanos steady)
{
    return date_json(clock_wall_at(steady) / SECOND * SECOND);
}

/* `by` is the key that says whether a rule or an operator did it. */
static void add_breach(json_t *object, const struct breach *breach, const char *by)
{
    const struct listing_reason *reason = breach->reason;
    bool is_by_rule = breach->rule || (reason && *reason->rule);

    json_object_set_new(object, "client", client_json(&breach->client));
    json_object_set_new(object, "per", json_string(profile_per_name(breach->per)));
    json_object_set_new(object, by, json_string(is_by_rule ? "rule" : "operator"));
    if (is_by_rule) {
        json_object_set_new(object, "profile",
                            json_string(breach->rule ? breach->profile->name : reason->profile));
        json_object_set_new(object, "rule",
                            json_string(breach->rule ? breach->rule->text : reason->rule));
    }
    if (reason && *reason->origin)
        json_object_set_new(object, "origin", json_string(reason->origin));
}

void scope_add_json(json_t *object, const struct listing *listing)
{
    if (listing->service)
        json_object_set_new(object, "service", json_string(listing->service->name));
    if (listing->type)
        json_object_set_new(object, "type", json_string(listing->type->name));
}

json_t *listing_json(const struct listing *listing)
{
    json_t *object = json_object();

    add_breach(object, &listing->breach, "listed_by");
    scope_add_json(object, listing);
    json_object_set_new(object, "since", moment_json(listing->breach.time));
    if (listing->due != NEVER)
        json_object_set_new(object, "release_at", moment_json(listing->due));
    return object;
}

json_t *event_json(const char *event, nanos time, const struct breach *breach)
{
    json_t *object = json_pack("{so ss}", "time", date_json(clock_wall_at(time)), "event", event);

    add_breach(object, breach, "by");
    if (breach->group && breach->group->tenant)
        json_object_set_new(object, "tenant", json_string(breach->group->tenant));
    return object;
}
