/* The servers that an operator has added, drained or removed. */
#include "control/shelf.h"

static const char *const duties[] = {
    [DUTY_SERVING] = "serving",
    [DUTY_DRAINING] = "draining",
    [DUTY_REMOVED] = "removed",
};

bool server_is_ordered(const struct fleet_server *server)
{
    return server->is_added || (server->is_configured && server->duty != DUTY_SERVING);
}

json_t *server_row(const struct fleet *fleet, const struct fleet_server *server)
{
    const struct fleet_pool *pool = fleet_pool_of(fleet, server);

    return json_pack("[s s s s i]", pool->service, pool->name,
                     endpoint_string(&server->way.endpoint).bytes, duties[server->duty],
                     (int)server->is_added);
}

static json_t *next_row(const struct estate *estate, uint32_t *cursor)
{
    const struct fleet *fleet = estate->fleet;

    while (*cursor < fleet->server_count) {
        const struct fleet_server *server = &fleet->servers[(*cursor)++];

        if (server_is_ordered(server))
            return server_row(fleet, server);
    }
    return NULL;
}

static bool take_row(void *fleet, sqlite3_stmt *row)
{
    char service[CONFIG_MAX_NAME_BYTES + 1];
    char name[CONFIG_MAX_NAME_BYTES + 1];
    bool is_added = sqlite3_column_int(row, 4);
    struct error cause = {"its pool is gone"};
    struct endpoint endpoint;
    unsigned duty;

    if (!shelf_read_string(row, 0, service, sizeof service) ||
        !shelf_read_string(row, 1, name, sizeof name) ||
        !endpoint_parse(store_column(row, 2), &endpoint) ||
        !shelf_read_word(row, 3, duties, COUNT_OF(duties), &duty))
        return false;

    const struct fleet_pool *pool = fleet_find_pool(fleet, service, name);
    struct fleet_server *server = NULL;

    if (pool)
        server = is_added ? fleet_add(fleet, pool, &endpoint, &cause)
                          : fleet_find(fleet, pool, &endpoint);
    if (server)
        fleet_set_duty(fleet, server, duty);
    if (server && duty != DUTY_SERVING)
        shelf_tell("server %s of %s/%s is %s by command, until `spillway server add`",
                   endpoint_string(&endpoint).bytes, service, name, duties[duty]);
    if (!server && is_added)
        shelf_tell("the stored server %s of %s/%s is dropped: %s", endpoint_string(&endpoint).bytes,
                   service, name, cause.message);
    return true;
}

static bool load(struct store *store, const struct estate *estate, struct error *error)
{
    const struct store_query query = {"SELECT * FROM servers ORDER BY rowid", .take_row = take_row,
                                      .context = estate->fleet};

    if (!store_run(store, &query, error))
        return false;
    fleet_publish(estate->fleet);
    return true;
}

const struct shelf server_shelf = {
    {"servers", "service, pool, address", .key_count = 3, .column_count = 6},
    load,
    next_row,
};
