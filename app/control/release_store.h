/* An operator's releases, in a cluster. Other boxes may have yet to hear of one when this box dies,
 * and would then list the client here again. */
#pragma once

#include "cluster/cluster.h"
#include "control/scribe.h"

/* Tells the cluster of a release, and stores it. Either may be NULL. */
void release_store_add(struct scribe *scribe, struct cluster *cluster, enum sanction sanction,
                       const struct client_name *client);

/* Before cluster_attend(). Either may be NULL. */
bool release_store_load(struct store *store, struct cluster *cluster, struct error *error);
