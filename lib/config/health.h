/* A pool's `health`. */
#pragma once

#include "config/keys.h"

/* Its target is a pool. */
reader read_health;

/* Once the whole service is known. `pools` is its node of that name. */
bool review_health(struct loader *loader, const struct node *pools,
                   const struct config_service *service, struct config_pool *pool);
