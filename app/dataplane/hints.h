/* Sentences on what is amiss and how to mend it. Both add to a JSON array. */
#pragma once

#include <jansson.h>

#include "dataplane/dataplane.h"

/* What is known at start, and stays so. */
void hints_on_setup(const struct dataplane *dataplane, json_t *hints);

/* What the traffic has shown. */
void hints_on_traffic(const struct dataplane *dataplane, json_t *hints);
