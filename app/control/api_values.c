/* From a call's arguments to values. Each reader refuses a bad one by the name of its field. */
#include "base/suggest.h"
#include "base/units.h"
#include "control/api.h"
#include "policy/identity.h"
#include "policy/rolls.h"
#include "policy/subject.h"

#define LONGEST_DAYS 3650

_Static_assert(offsetof(struct config_service, name) == 0 &&
                   offsetof(struct config_type, name) == 0 &&
                   offsetof(struct config_profile, name) == 0,
               "api_read_choice() finds the name at the start");

const json_t *api_argument(const struct api_call *call, const char *field)
{
    const json_t *value = json_object_get(call->arguments, field);

    return json_is_null(value) ? NULL : value;
}

bool api_read_text(struct api_call *call, const char *field, const char **text)
{
    const json_t *value = api_argument(call, field);

    *text = json_string_value(value);
    return !value || *text ||
           api_refuse(call, HTTP_BADREQUEST, field, "\"%s\" must be a string", field);
}

bool api_read_number(struct api_call *call, const char *field, double most, double *number)
{
    const json_t *value = api_argument(call, field);

    *number = json_number_value(value);
    return !value || (json_is_number(value) && *number >= 0 && *number <= most) ||
           api_refuse(call, HTTP_BADREQUEST, field, "\"%s\" must be a number from 0 to %.0f", field,
                      most);
}

bool api_read_duration(struct api_call *call, const char *field, nanos *duration)
{
    const json_t *value = api_argument(call, field);
    const char *text = json_string_value(value);

    *duration = NEVER;
    if (!value || (text && duration_parse(text_of(text), duration) && *duration &&
                   *duration <= LONGEST_DAYS * DAY))
        return true;
    return api_refuse(call, HTTP_BADREQUEST, field,
                      "\"%s\" must be a duration above 0 and up to %dd, such as \"90s\" or \"1h\"",
                      field, LONGEST_DAYS);
}

bool api_read_limit(struct api_call *call, uint64_t *limit)
{
    const char *text = json_string_value(api_argument(call, "limit"));

    if (!text || (text_to_unsigned(text_of(text), API_MAX_CLIENTS, limit) && *limit))
        return true;
    return api_refuse(call, HTTP_BADREQUEST, "limit",
                      "\"limit\" must be a whole number from 1 to %d, not %s", API_MAX_CLIENTS,
                      quoted(text_of(text)).bytes);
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

/* Accounts come with keys, which may be added at any time. */
static bool check_collective(struct api_call *call, const struct client_name *name,
                             enum profile_per per)
{
    struct text value = {name->bytes, name->length};

    text_cut(&value, '=');
    return per == PER_ACCOUNT ||
           subject_represent(call->api->config, name, per, &(struct reading){0}) ||
           api_refuse(call, HTTP_BADREQUEST, "client", "the config has no %s %s",
                      profile_per_name(per), quoted(value).bytes);
}

bool api_read_client(struct api_call *call, enum profile_per widest, struct client_name *client)
{
    const struct config *config = call->api->config;
    const char *text = json_string_value(api_argument(call, "client"));

    if (!text) {
        api_refuse(call, HTTP_BADREQUEST, "client", "\"client\" must be given, as a string");
    } else if (!identity_parse(&config->clients, text_of(text), client)) {
        api_refuse(call, HTTP_BADREQUEST, "client",
                   "%s is not a client; give an address, or a name such as x-tenant=acme",
                   quoted(text_of(text)).bytes);
    } else {
        enum profile_per per = subject_named_by(config, client);

        if (per > PER_ADDRESS && per <= widest)
            return check_collective(call, client, per);
        return client->is_address || check_source(call, client);
    }
    return false;
}

bool api_read_choice(struct api_call *call, const char *field, struct api_choices choices,
                     const void **chosen)
{
    const char *text;

    if (!api_read_text(call, field, &text))
        return false;
    if (!text)
        return true;

    struct suggestion suggestion = suggest_for(text_of(text));

    for (size_t i = 0; i < choices.count; i++) {
        const char *const *name = (const void *)((const char *)choices.items + i * choices.size);

        *chosen = name;
        if (text_equal_nocase(text_of(*name), text_of(text)))
            return true;
        suggest_offer(&suggestion, text_of(*name));
    }
    return api_refuse(call, HTTP_BADREQUEST, field, "unknown %s %s%s", field,
                      quoted(text_of(text)).bytes, suggest_hint(&suggestion));
}

/* A client that goes by its address needs no other. */
static bool read_address(struct api_call *call, struct reading *reading)
{
    const char *text;

    if (!api_read_text(call, "address", &text))
        return false;
    if (text && !address_parse(text_of(text), &reading->address))
        return api_refuse(call, HTTP_BADREQUEST, "address", "%s is not an IP address",
                          quoted(text_of(text)).bytes);
    if (reading->client.is_address) {
        struct prefix sent;

        prefix_parse(text_trim(text_of(json_string_value(api_argument(call, "client")))), &sent);
        reading->address = sent.address;
    }
    reading->has_address = text || reading->client.is_address;
    return true;
}

bool api_read_reading(struct api_call *call, enum profile_per widest, struct reading *reading)
{
    const struct config *config = call->api->config;
    const void *service = config->services;
    const void *type = NULL;

    *reading = (struct reading){0};
    if (!api_read_client(call, widest, &reading->client) || !read_address(call, reading) ||
        !api_read_choice(call, "service", API_CHOICES(config->services, config->service_count),
                         &service) ||
        !api_read_choice(call, "type", API_CHOICES(config->types, config->type_count), &type))
        return false;
    reading->service = service;
    reading->type = type;
    policy_place(call->api->policy, reading);
    return true;
}
