#include "base/date.h"
#include "base/suggest.h"
#include "base/units.h"
#include "control/api.h"
#include "control/clock.h"
#include "policy/oversight.h"

#define LONGEST_STAY_DAYS 3650

/* A moment on the steady clock, as the wall clock now places it, to the second. */
static json_t *time_json(nanos steady)
{
    char bytes[DATE_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);

    date_write(&writer, (clock_wall() - clock_steady() + steady) / SECOND * SECOND);
    return json_string(writer_string(&writer));
}

static json_t *describe_listing(const struct listing *listing)
{
    json_t *object = json_object();

    json_object_set_new(object, "client", api_client_json(&listing->breach.client));
    json_object_set_new(object, "per", api_per_json(listing->breach.per));
    json_object_set_new(object, "listed_by",
                        json_string(listing->breach.rule ? "rule" : "operator"));
    if (listing->breach.rule) {
        json_object_set_new(object, "profile", json_string(listing->breach.profile->name));
        json_object_set_new(object, "rule", json_string(listing->breach.rule->text));
    }
    json_object_set_new(object, "since", time_json(listing->breach.time));
    if (listing->due != NEVER)
        json_object_set_new(object, "release_at", time_json(listing->due));
    return object;
}

void api_get_quarantine(struct api_call *call)
{
    const struct listing *listing;
    uint32_t cursor = 0;

    api_list_begin(call, "quarantine");
    while ((listing = policy_next_listing(call->api->policy, &cursor))) {
        if (listing->sanction == SANCTION_QUARANTINE)
            api_list_add(call, describe_listing(listing));
    }
    api_list_end(call, call->item_count);
}

/* A name from a source that is not configured is a slip: no request could ever bear it. */
static bool check_source(struct api_call *call, const struct client_name *client)
{
    const struct config_clients *clients = &call->api->config->clients;
    struct text value = {client->bytes, client->length};
    struct text source = text_cut(&value, '=');
    struct suggestion suggestion = suggest_for(source);

    for (size_t i = 0; i < clients->identify_by_count; i++) {
        if (clients->identify_by[i].source == NAME_FROM_ADDRESS)
            continue;
        if (text_equal(clients->identify_by[i].key, source))
            return true;
        suggest_offer(&suggestion, clients->identify_by[i].key);
    }
    return api_refuse(call, HTTP_BADREQUEST, "client", "clients.identify_by has no source %s%s",
                      quoted(source).bytes, suggest_hint(&suggestion));
}

static bool read_client(struct api_call *call, struct client_name *client)
{
    const char *text = json_string_value(json_object_get(call->arguments, "client"));

    if (!text)
        api_refuse(call, HTTP_BADREQUEST, "client", "\"client\" must be given, as a string");
    else if (!client_name_parse(text_of(text), client))
        api_refuse(call, HTTP_BADREQUEST, "client",
                   "%s is not a client; give an address, or a name such as x-tenant=acme",
                   quoted(text_of(text)).bytes);
    else
        return client->is_address || check_source(call, client);
    return false;
}

static bool read_duration(struct api_call *call, nanos *duration)
{
    const json_t *value = json_object_get(call->arguments, "for");
    const char *text = json_string_value(value);

    *duration = NEVER;
    if (!value || json_is_null(value))
        return true;
    if (text && duration_parse(text_of(text), duration) && *duration &&
        *duration <= LONGEST_STAY_DAYS * DAY)
        return true;
    return api_refuse(call, HTTP_BADREQUEST, "for",
                      "\"for\" must be a duration above 0 and up to %dd, such as \"90s\" or \"1h\"",
                      LONGEST_STAY_DAYS);
}

void api_post_quarantine(struct api_call *call)
{
    struct client_name client;
    nanos duration;

    if (!read_client(call, &client) || !read_duration(call, &duration))
        return;

    const struct listing *listing =
        policy_add_listing(call->api->policy, SANCTION_QUARANTINE, &client, call->now, duration);

    if (listing)
        api_reply(call, describe_listing(listing));
    else
        api_refuse(call, HTTP_SERVUNAVAIL, NULL, "the quarantine is full; raise limits.clients");
}

void api_delete_quarantine(struct api_call *call)
{
    struct client_name client;

    if (!read_client(call, &client))
        return;

    enum release_result result =
        policy_release(call->api->policy, SANCTION_QUARANTINE, &client, call->now);
    json_t *name = api_client_json(&client);

    if (result == RELEASE_UNKNOWN) {
        api_refuse(call, HTTP_NOTFOUND, "client", "%s is not in quarantine, and has no counts",
                   json_string_value(name));
    } else {
        api_reply(call,
                  json_pack("{sO sb}", "client", name, "was_listed", result == RELEASE_UNLISTED));
    }
    json_decref(name);
}
