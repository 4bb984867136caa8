/* The data plane's part of `status`. Safe to call while the workers run. */
#pragma once

#include <jansson.h>

#include "dataplane/dataplane.h"

void dataplane_describe(const struct dataplane *dataplane, json_t *status);

/* The sum over all workers of the counter that `first` is in the first worker. */
uint64_t dataplane_total(const struct dataplane *dataplane, const struct counter *first);
