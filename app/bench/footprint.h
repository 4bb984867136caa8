/* How much memory the gateway on a rig has, apart from the network around it. */
#pragma once

#include "bench/rig.h"

/* The process's resident bytes, huge pages included, once the far side's connections are freed and
 * its two pools deducted. The gateway is not told, and keeps its own connections. Afterward the rig
 * is good only for rig_destroy(). 0 if the kernel does not say. */
size_t footprint_of_gateway(struct rig *rig);
