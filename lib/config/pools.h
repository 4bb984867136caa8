#pragma once

#include "config/keys.h"

/* `node` is NULL if the service has no `pools`. */
bool read_pools(struct loader *loader, const struct node *node, struct config_service *service);

/* Its target is a group. */
reader read_group_pool;

/* Refuses a pool that nothing leads to. `services` may be NULL. */
bool review_pools(struct loader *loader, const struct node *services);

/* Finds the way to each server, once all links and listen addresses are known. */
bool route_servers(struct loader *loader);

/* The same for one that has only its endpoint. Returns what stands in the way, or NULL. */
const char *route_server(const struct config *config, const char *pool_name,
                         struct config_server *server);
