/* What /sys and /proc say about a machine. Nothing here needs root, or changes anything. */
#pragma once

#include <sched.h>

#include "base/common.h"

#define HOST_MAX_NODES 64
#define HOST_MAX_NAMES 256

struct host {
    const char *root; /* "" for this machine, else a directory with copies of another's files */
};

/* `host_link(...).bytes` lives to the end of the full expression. */
struct host_string {
    char bytes[1024];
};

struct host_names {
    char names[HOST_MAX_NAMES][32];
    size_t count;
};

/* These three take a path. The string of one that is missing is empty, and its number -1. */
PRINTF_LIKE(2, 3) long host_number(const struct host *host, const char *format, ...);
PRINTF_LIKE(2, 3) cpu_set_t host_cores(const struct host *host, const char *format, ...);
PRINTF_LIKE(2, 3) /* the last part of where a symbolic link points */
struct host_string host_link(const struct host *host, const char *format, ...);

/* A directory's first entries, in order. */
PRINTF_LIKE(3, 4)
void host_list(const struct host *host, struct host_names *names, const char *format, ...);

cpu_set_t host_online_cores(const struct host *host);

/* The hardware threads that share a core with `core`, itself among them. */
cpu_set_t host_siblings(const struct host *host, unsigned core);

/* 0 on a machine without NUMA. */
int host_node_of_core(const struct host *host, unsigned core);

/* Of a PCI address or a kernel interface; -1 if it has none. */
int host_node_of_device(const struct host *host, const char *device);

/* Up to `most` cores for workers: on `node` unless that is -1, one thread of each, and none that
 * shares the control core. */
cpu_set_t host_choose_workers(const struct host *host, int node, unsigned control, size_t most);

/* Whether the kernel's default route leaves by this PCI device, so that it is likely the way in. */
bool host_is_managed_through(const struct host *host, const char *pci_address);

bool host_has_intel_cores(const struct host *host);

/* As the kernel writes them, 1-4,6; or as a YAML list holds them, 1, 2, 3, 4, 6. */
struct host_string cores_as_ranges(const cpu_set_t *cores);
struct host_string cores_one_by_one(const cpu_set_t *cores);
