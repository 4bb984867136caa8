/* The rings between workers. Each belongs to the worker that empties it, and lies on its node. */
#pragma once

#include "dataplane/worker.h"

/* False when memory is short. */
bool handoff_connect(struct worker *const *workers, size_t worker_count, const struct port *ports,
                     size_t port_count);

/* Frees a stopped worker's rings, and the frames in them. */
void handoff_disconnect(struct worker *worker);

/* NULL when memory is short. */
struct rte_ring *handoff_make_ring(int node);

/* With the frames in it. Accepts NULL. */
void handoff_free_ring(struct rte_ring *ring);

/* Frees the frames in a ring. Accepts NULL. */
void handoff_empty_ring(struct rte_ring *ring);
