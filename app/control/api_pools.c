/* The servers of the pools. */
#include "base/suggest.h"
#include "control/api.h"
#include "control/servers.h"

/* Which servers a call is about. */
struct choice {
    struct endpoint endpoint;
    const struct config_service *service; /* NULL: any, as for the next */
    const char *pool;
};

static bool read_pool(struct api_call *call, struct choice *choice)
{
    const struct config *config = call->api->config;

    if (!api_read_text(call, "pool", &choice->pool))
        return false;
    if (!choice->pool)
        return true;

    struct suggestion suggestion = suggest_for(text_of(choice->pool));

    for (size_t i = 0; i < config->service_count; i++) {
        const struct config_service *service = &config->services[i];

        for (size_t place = 0; place < service->pool_count; place++) {
            if (choice->service && choice->service != service)
                break;
            if (strcmp(service->pools[place].name, choice->pool) == 0)
                return true;
            suggest_offer(&suggestion, text_of(service->pools[place].name));
        }
    }
    return api_refuse(call, HTTP_BADREQUEST, "pool", "there is no pool %s%s",
                      quoted(text_of(choice->pool)).bytes, suggest_hint(&suggestion));
}

static bool read_choice(struct api_call *call, struct choice *choice)
{
    const struct config *config = call->api->config;
    const char *text = json_string_value(api_argument(call, "server"));
    const void *service = NULL;

    if (!text)
        return api_refuse(call, HTTP_BADREQUEST, "server", "\"server\" must be given, as a string");
    if (!endpoint_parse(text_trim(text_of(text)), &choice->endpoint) ||
        !address_is_unicast(&choice->endpoint.address))
        return api_refuse(call, HTTP_BADREQUEST, "server",
                          "%s is not a host's address and a port, such as 10.1.0.2:8080 or "
                          "[2001:db8::2]:8080",
                          quoted(text_of(text)).bytes);
    if (!api_read_choice(call, "service", API_CHOICES(config->services, config->service_count),
                         &service))
        return false;
    choice->service = service;
    return read_pool(call, choice);
}

/* A server of the config is still known once it is removed, so that it can be added back. */
static bool is_chosen(const struct fleet *fleet, const struct fleet_server *server,
                      const struct choice *choice)
{
    const struct fleet_pool *pool = fleet_pool_of(fleet, server);

    return (server->is_configured || server->is_added) &&
           endpoint_equal(&server->way.endpoint, &choice->endpoint) &&
           (!choice->service || strcmp(choice->service->name, pool->service) == 0) &&
           (!choice->pool || strcmp(choice->pool, pool->name) == 0);
}

static bool await_workers(struct api_call *call, const char *state_of_change)
{
    return api_await_workers(call) || api_refuse(call, HTTP_SERVUNAVAIL, NULL,
                                                 "a worker does not answer; %s", state_of_change);
}

static uint32_t count_serving(const struct fleet *fleet, uint32_t pool)
{
    uint32_t count = 0;

    for (const struct fleet_server *server = fleet->servers;
         server < fleet->servers + fleet->server_count; server++)
        count += server->pool == pool && server->duty == DUTY_SERVING &&
                 fleet_health(server) != HEALTH_DOWN;
    return count;
}

/* The servers that a call has touched, by number. */
struct changes {
    uint32_t count;
    uint16_t numbers[FLEET_MOST_POOLS];
};

_Static_assert(FLEET_MOST_SERVERS <= UINT16_MAX, "a server's number fits");

static void touch(struct api *api, struct changes *changes, const struct fleet_server *server)
{
    changes->numbers[changes->count++] = (uint16_t)(server - api->fleet->servers);
    keeper_note_server(api->keeper, server);
}

static void reply_with_changes(struct api_call *call, const struct changes *changes)
{
    struct fleet *fleet = call->api->fleet;

    fleet_publish(fleet);
    if (!await_workers(call, "it will take the change when it does"))
        return;

    json_t *rows = json_array();

    for (uint32_t i = 0; i < changes->count; i++) {
        const struct fleet_server *server = &fleet->servers[changes->numbers[i]];
        json_t *row = server_json(fleet, server);

        json_object_set_new(row, "serving_in_pool",
                            json_integer(count_serving(fleet, server->pool)));
        json_array_append_new(rows, row);
    }
    api_reply_once_stored(
        call, json_pack("{so sI}", "servers", rows, "total", (json_int_t)changes->count));
}

static bool add_new(struct api_call *call, const struct choice *choice, struct changes *changes)
{
    struct api *api = call->api;
    const struct config_service *service = choice->service;
    const char *name = choice->pool ? choice->pool : "main";
    struct error error;

    if (!service && api->config->service_count > 1)
        return api_refuse(call, HTTP_BADREQUEST, "service",
                          "there are several services, so \"service\" must say which");
    if (!service)
        service = api->config->services;

    const struct fleet_pool *pool = fleet_find_pool(api->fleet, service->name, name);

    if (!pool)
        return api_refuse(call, HTTP_BADREQUEST, "pool",
                          "service \"%s\" has no %s pool; give it one in the config", service->name,
                          name);

    const struct fleet_server *server = fleet_add(api->fleet, pool, &choice->endpoint, &error);

    if (!server)
        return api_refuse(call, HTTP_BADREQUEST, "server", "%s", error.message);
    touch(api, changes, server);
    return true;
}

static void give_duty(struct api_call *call, enum duty duty)
{
    struct fleet *fleet = call->api->fleet;
    struct changes changes = {0};
    struct choice choice = {0};

    if (!read_choice(call, &choice) || !await_workers(call, "nothing has changed"))
        return;
    for (uint32_t i = 0; i < fleet->server_count; i++) {
        struct fleet_server *server = &fleet->servers[i];

        if (!is_chosen(fleet, server, &choice) ||
            (server->duty == DUTY_REMOVED && duty == DUTY_DRAINING))
            continue;
        fleet_set_duty(fleet, server, duty);
        touch(call->api, &changes, server);
    }
    if (!changes.count && duty != DUTY_SERVING)
        api_refuse(call, HTTP_NOTFOUND, "server", "%s is in no %spool",
                   endpoint_string(&choice.endpoint).bytes,
                   choice.service || choice.pool ? "such " : "");
    else if (changes.count || add_new(call, &choice, &changes))
        reply_with_changes(call, &changes);
}

void api_get_servers(struct api_call *call)
{
    json_t *rows = servers_json(call->api->fleet);
    json_int_t total = (json_int_t)json_array_size(rows);

    api_reply(call, json_pack("{so sI}", "servers", rows, "total", total));
}

void api_post_servers(struct api_call *call)
{
    give_duty(call, DUTY_SERVING);
}

void api_post_drains(struct api_call *call)
{
    give_duty(call, DUTY_DRAINING);
}

void api_delete_servers(struct api_call *call)
{
    give_duty(call, DUTY_REMOVED);
}
