/* Starting DPDK from a config, with no EAL arguments for the user to learn. */
#pragma once

#include "config/config.h"

/* The calling thread becomes lcore 0, on the control core, and worker N is lcore N + 1. Huge pages
 * are used if there are enough for `bytes`. Works once in a process.
 *
 * DPDK's log is kept out of sight, unless SPILLWAY_DPDK_LOG is set. */
bool eal_start(const struct config *config, size_t bytes, struct error *error);
void eal_stop(void);

static inline unsigned eal_worker_lcore(size_t worker)
{
    return (unsigned)worker + 1;
}

/* The socket to ask DPDK's allocator for. Without huge pages it has just one heap. */
int eal_socket(int node);

/* DPDK's first complaint since this was last called, or else the text of `code`, an errno. */
const char *eal_complaint(int code);
