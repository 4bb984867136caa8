/* The services section. */
#include <stdlib.h>

#include "config/capacity.h"
#include "config/pools.h"
#include "config/routing.h"
#include "config/sections.h"
#include "config/values.h"

#define MAX_SERVICES 256
#define MAX_HOSTS    256 /* of one service */

static bool read_service_host(struct loader *loader, const struct node *node, void *target)
{
    struct config_service *service = target;

    return read_host(loader, node, &service->hosts[service->host_count++]);
}

static int compare_hosts(const void *first, const void *second)
{
    const struct text *a = first;
    const struct text *b = second;

    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    return memcmp(a->bytes, b->bytes, a->length);
}

static bool read_hosts(struct loader *loader, const struct node *node, void *target)
{
    struct config_service *service = target;

    service->hosts = loader_allocate(loader, list_length(node), sizeof(struct text));
    if (!service->hosts || !read_each(loader, node, MAX_HOSTS, read_service_host, service))
        return false;
    qsort(service->hosts, service->host_count, sizeof(struct text), compare_hosts);
    return true;
}

/* Both lists are sorted. */
static const struct text *find_common_host(const struct config_service *a,
                                           const struct config_service *b)
{
    for (size_t i = 0, j = 0; i < a->host_count && j < b->host_count;) {
        int order = compare_hosts(&a->hosts[i], &b->hosts[j]);

        if (order == 0)
            return &a->hosts[i];
        i += order < 0;
        j += order > 0;
    }
    return NULL;
}

static bool check_sharing(struct loader *loader, const struct node *node,
                          const struct config_service *other, const struct config_service *service)
{
    struct quoted address = quoted(node->text);

    if (other == service)
        return loader_fail(loader, node->line, "%s is listed twice", address.bytes);
    if (!other->host_count && !service->host_count)
        return loader_fail(loader, node->line,
                           "services \"%s\" and \"%s\" both listen on %s; give one of them "
                           "\"hosts\" to tell them apart",
                           other->name, service->name, address.bytes);

    const struct text *host = find_common_host(other, service);

    return !host ||
           loader_fail(loader, node->line, "services \"%s\" and \"%s\" both serve host %s on %s",
                       other->name, service->name, quoted(*host).bytes, address.bytes);
}

static bool check_reachable(struct loader *loader, const struct node *node,
                            const struct address *address)
{
    const struct config *config = loader->config;

    if (!config->link_count)
        return true;
    if (routing_is_loopback(address))
        return loader_fail(loader, node->line,
                           "%s is a loopback address; the gateway listens only on its links",
                           quoted(node->text).bytes);
    for (size_t i = 0; i < config->link_count; i++) {
        if (routing_address_like(&config->links[i], address))
            return true;
    }
    return loader_fail(loader, node->line, "cannot listen on %s: no link has an IPv%d address",
                       quoted(node->text).bytes, address_is_v4(address) ? 4 : 6);
}

static struct config_listener *find_or_add_listener(struct loader *loader, const struct node *node,
                                                    const struct endpoint *endpoint)
{
    struct config *config = loader->config;

    for (size_t i = 0; i < config->listener_count; i++) {
        if (endpoint_equal(&config->listeners[i].endpoint, endpoint))
            return &config->listeners[i];
    }
    if (config->listener_count == CONFIG_MAX_LISTENERS) {
        loader_report(loader, node->line, "a config may have at most %d listen addresses",
                      CONFIG_MAX_LISTENERS);
        return NULL;
    }
    config->listeners = loader_extend(loader, config->listeners, config->listener_count,
                                      sizeof(struct config_listener));
    if (!config->listeners)
        return NULL;
    config->listeners[config->listener_count].endpoint = *endpoint;
    return &config->listeners[config->listener_count++];
}

static bool add_listener(struct loader *loader, const struct node *node,
                         const struct config_service *service, bool is_tls)
{
    struct endpoint endpoint;

    if (!read_endpoint(loader, node, &endpoint) ||
        !check_reachable(loader, node, &endpoint.address))
        return false;

    struct config_listener *listener = find_or_add_listener(loader, node, &endpoint);

    if (!listener)
        return false;
    if (listener->service_count && listener->is_tls != is_tls)
        return loader_fail(loader, node->line,
                           "%s cannot be both TLS and plain, and service \"%s\" has it as %s",
                           quoted(node->text).bytes, listener->services[0]->name,
                           listener->is_tls ? "TLS" : "plain");
    listener->is_tls = is_tls;
    listener->tells_scheme |= service->tls != NULL;
    for (size_t i = 0; i < listener->service_count; i++) {
        if (!check_sharing(loader, node, listener->services[i], service))
            return false;
    }
    listener->services = loader_extend(loader, listener->services, listener->service_count,
                                       sizeof(const struct config_service *));
    if (!listener->services)
        return false;
    listener->services[listener->service_count++] = service;
    return true;
}

static bool read_listener(struct loader *loader, const struct node *node, void *target)
{
    const struct config_service *service = target;

    return add_listener(loader, node, service, service->tls != NULL);
}

static bool read_plain_listener(struct loader *loader, const struct node *node, void *service)
{
    return add_listener(loader, node, service, false);
}

static bool read_listen_plain(struct loader *loader, const struct node *node, void *service)
{
    return read_each(loader, node, CONFIG_MAX_LISTENERS, read_plain_listener, service);
}

static bool read_listen(struct loader *loader, const struct node *node, void *service)
{
    return read_each(loader, node, CONFIG_MAX_LISTENERS, read_listener, service);
}

static const struct key service_keys[] = {
    {"hosts", .read = read_hosts},
    {"tls", .read = read_tls},
    {"proxy_protocol", .read = read_proxy_protocol},
    {"listen", .read = read_listen},
    {"listen_plain", .read = read_listen_plain},
    {"pools", .read = read_elsewhere},
    {"admit", .read = read_elsewhere},
    {"capacity", .read = read_capacity},
    KEY_READ("sessions", read_sessions, struct config_service, sessions),
    {"auth", .read = read_auth},
    {"billing", .read = read_billing},
    {0},
};

/* A gateway whose links are all mirrors only watches. */
static bool is_serving(const struct loader *loader)
{
    return loader->is_live && loader->config->link_count;
}

static bool read_service(struct loader *loader, const struct node *node,
                         struct config_service *service)
{
    const struct node *listen = node_find(node, "listen");

    service->name = loader_copy(loader, node->key);
    if (!service->name || !read_mapping(loader, node, service_keys, service) ||
        !read_pools(loader, node_find(node, "pools"), service) ||
        !settle_tls(loader, node, service))
        return false;
    if (is_serving(loader) && !(listen && list_length(listen)))
        return loader_fail(loader, node->key_line, "service \"%s\" needs a \"listen\" address",
                           service->name);
    if (is_serving(loader) && !service->pools[LANE_MAIN].server_count)
        return loader_fail(loader, node->key_line,
                           "service \"%s\" needs \"pools\" with a \"main\" pool", service->name);
    return true;
}

bool read_services(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    if (!check_names(loader, node, MAX_SERVICES))
        return false;
    if (is_serving(loader) && !node->count)
        return loader_fail(loader, node->key_line,
                           "a gateway needs \"services\": where it listens, and its servers");
    config->service_count = MAX(node->count, 1);
    config->services = loader_allocate(loader, config->service_count, sizeof(*config->services));
    if (!config->services)
        return false;
    config->services[0].name = "default";
    if (!node->count)
        return read_pools(loader, NULL, config->services);
    for (size_t i = 0; i < node->count; i++) {
        config->services[i].index = i;
        if (!read_service(loader, &node->items[i], &config->services[i]))
            return false;
    }
    return route_servers(loader);
}
