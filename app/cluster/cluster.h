/* The control loop's side of a cluster. Nothing here waits for NATS, except cluster_close().
 * Without a `cluster` block there is none, and every function accepts NULL. */
#pragma once

#include <jansson.h>

#include "policy/listing.h"

struct cluster;
struct policy;

/* Starts to connect. It fails for a file that cannot be used, but not for want of a server. */
struct cluster *cluster_open(const struct config *config, struct error *error);
void cluster_close(struct cluster *cluster);

/* The rest is for between these two. `heir` is the policy that is about to take over the counts, or
 * NULL. With no cluster, attending ends the listings that an earlier run had from other boxes. */
void cluster_attend(struct cluster *cluster, struct policy *policy);
void cluster_leave(struct cluster *cluster, struct policy *heir);

/* Takes in and sends a bounded amount. Call it after each merge. */
void cluster_tick(struct cluster *cluster);

/* For a cluster that is not NULL: an operator has released the client here. Returns the time that
 * the release goes by, which the next run gives to cluster_recall_release() before it attends. */
nanos cluster_release(struct cluster *cluster, enum sanction sanction,
                      const struct client_name *client);
void cluster_recall_release(struct cluster *cluster, enum sanction sanction,
                            const struct client_name *client, nanos time);

/* Adds `cluster` to `status`. */
void cluster_describe(const struct cluster *cluster, json_t *status);
