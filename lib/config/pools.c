#include "config/pools.h"

#include "config/health.h"
#include "config/values.h"

#define MOST_CONCURRENT (1 << 24)
#define MOST_QUEUED     65536

static const char *const lane_names[LANE_COUNT] = {"main", "quarantine"};

static bool read_server(struct loader *loader, const struct node *node, void *target)
{
    struct config_pool *pool = target;
    struct config_server *server = &pool->servers[pool->server_count];

    if (!read_endpoint(loader, node, &server->endpoint))
        return false;
    for (const struct config_server *other = pool->servers; other < server; other++) {
        if (endpoint_equal(&other->endpoint, &server->endpoint))
            return loader_fail(loader, node->line, "server %s is in the pool twice",
                               endpoint_string(&server->endpoint).bytes);
    }
    if (loader->config->server_count == CONFIG_MAX_SERVERS)
        return loader_fail(loader, node->line, "all pools together may have at most %d servers",
                           CONFIG_MAX_SERVERS);
    server->index = loader->config->server_count++;
    loader->server_lines[server->index] = node->line;
    pool->server_count++;
    return true;
}

static bool read_servers(struct loader *loader, const struct node *node, void *target)
{
    struct config_pool *pool = target;

    if (!list_length(node))
        return loader_fail(loader, node->line, "%s needs at least one server",
                           quoted(node->key).bytes);
    pool->servers = loader_allocate(loader, list_length(node), sizeof(struct config_server));
    return pool->servers && read_each(loader, node, CONFIG_MAX_SERVERS, read_server, pool);
}

static bool read_pool(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"servers", .read = read_servers, .is_required = true},
        KEY_DURATION(struct config_pool, timeout, CONFIG_LEAST_TIMEOUT, CONFIG_MOST_TIMEOUT),
        KEY_DURATION(struct config_pool, connect_timeout, CONFIG_LEAST_TIMEOUT,
                     CONFIG_MOST_TIMEOUT),
        KEY_NUMBER(struct config_pool, max_concurrent, 1, MOST_CONCURRENT),
        KEY_NUMBER(struct config_pool, max_quarantined, 1, MOST_CONCURRENT),
        KEY_NUMBER(struct config_pool, queue, 0, MOST_QUEUED),
        {"health", .read = read_health},
        {0},
    };
    struct config_pool *pool = target;

    pool->max_quarantined = 2;
    pool->queue = 1024;
    pool->timeout = 60 * SECOND;
    pool->connect_timeout = 3 * SECOND;
    if (node->kind == NODE_MAPPING)
        return read_mapping(loader, node, keys, pool);
    return read_servers(loader, node, pool);
}

/* Refuses a key that would do nothing. */
static bool check_guests(struct loader *loader, const struct node *pools)
{
    if (!node_find(pools, "quarantine"))
        return true;
    for (size_t i = 0; i < pools->count; i++) {
        const struct node *guests = node_find(&pools->items[i], "max_quarantined");

        if (guests)
            return loader_fail(loader, guests->key_line,
                               "\"max_quarantined\" is for a service without a quarantine pool; "
                               "give that pool \"max_concurrent\" instead");
    }
    return true;
}

static const struct key lane_keys[] = {
    {"main", .read = read_pool, .offset = LANE_MAIN * sizeof(struct config_pool)},
    {"quarantine", .read = read_pool, .offset = LANE_QUARANTINE * sizeof(struct config_pool)},
    {0},
};

static struct config_pool *find_pool(const struct config_service *service, struct text name)
{
    for (size_t i = 0; i < service->pool_count; i++) {
        if (text_equal_nocase(name, text_of(service->pools[i].name)))
            return &service->pools[i];
    }
    return NULL;
}

static bool read_named_pool(struct loader *loader, const struct node *node,
                            struct config_service *service)
{
    struct config_pool *pool = find_pool(service, node->key);

    if (!pool) {
        pool = &service->pools[service->pool_count++];
        pool->name = loader_copy(loader, node->key);
    }
    return pool->name && read_pool(loader, node, pool);
}

/* With a main pool, another name may be a group's: review_pools() will tell. */
static bool read_all_pools(struct loader *loader, const struct node *node,
                           struct config_service *service)
{
    if (!node_find(node, "main"))
        return read_mapping(loader, node, lane_keys, service->pools);
    if (!check_names(loader, node, CONFIG_MAX_SERVERS))
        return false;
    for (size_t i = 0; i < node->count; i++) {
        if (!read_named_pool(loader, &node->items[i], service))
            return false;
    }
    return true;
}

bool read_pools(struct loader *loader, const struct node *node, struct config_service *service)
{
    service->pools =
        loader_allocate(loader, LANE_COUNT + (node ? node->count : 0), sizeof *service->pools);
    if (!service->pools)
        return false;
    for (; service->pool_count < LANE_COUNT; service->pool_count++)
        service->pools[service->pool_count].name = lane_names[service->pool_count];
    if (node && !(read_all_pools(loader, node, service) && check_guests(loader, node)))
        return false;
    service->first_pool = loader->config->pool_count;
    loader->config->pool_count += service->pool_count;
    return true;
}

bool read_group_pool(struct loader *loader, const struct node *node, void *target)
{
    const struct config *config = loader->config;
    struct config_group *group = target;
    struct suggestion suggestion = suggest_for(node_text(node));
    bool is_found = false;

    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "the name of one of a service's \"pools\"");
    group->pools = loader_allocate(loader, config->service_count, sizeof *group->pools);
    for (size_t i = 0; group->pools && i < config->service_count; i++) {
        const struct config_service *service = &config->services[i];
        struct config_pool *pool = find_pool(service, node_text(node));

        if (pool && pool >= service->pools + LANE_COUNT) {
            group->pools[i] = (uint16_t)(pool - service->pools);
            pool->has_group = is_found = true;
        }
    }
    if (is_found || !group->pools)
        return is_found;
    for (size_t i = 0; i < config->service_count; i++) {
        for (size_t place = LANE_COUNT; place < config->services[i].pool_count; place++)
            suggest_offer(&suggestion, text_of(config->services[i].pools[place].name));
    }
    return loader_fail(loader, node->line,
                       "no service has a pool %s beside \"main\" and \"quarantine\"%s",
                       quoted(node_text(node)).bytes, suggest_hint(&suggestion));
}

static bool fail_on_stray_pool(struct loader *loader, const struct node *node)
{
    struct suggestion suggestion = suggest_for(node->key);

    suggest_offer(&suggestion, text_of(lane_names[LANE_QUARANTINE]));

    const char *hint = suggestion.nearest.length
                           ? suggest_hint(&suggestion)
                           : "; a pool of another name must be some group's \"pool\"";

    return loader_fail(loader, node->key_line, "unknown key %s%s", quoted(node->key).bytes, hint);
}

bool review_pools(struct loader *loader, const struct node *services)
{
    for (size_t i = 0; services && i < services->count; i++) {
        const struct config_service *service = &loader->config->services[i];
        const struct node *pools = node_find(&services->items[i], "pools");

        for (size_t place = 0; place < service->pool_count; place++) {
            if (!review_health(loader, pools, service, &service->pools[place]))
                return false;
            if (place >= LANE_COUNT && !service->pools[place].has_group)
                return fail_on_stray_pool(loader, node_find(pools, service->pools[place].name));
        }
    }
    return true;
}
