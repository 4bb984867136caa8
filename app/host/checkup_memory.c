/* Huge pages, on the nodes where the workers will ask for them. */
#include "dataplane/dataplane.h"
#include "dataplane/device.h"
#include "host/checkup.h"

#define CHECK      "huge pages"
#define PAGES_PATH "/sys/devices/system/node/node%d/hugepages/hugepages-%ldkB/%s_hugepages"
#define SMALLER_KB 2048L
#define LARGER_KB  1048576L

/* In megabytes, of the page size that has most: EAL is asked for all in one size. `which` is "nr"
 * or "free". */
static long megabytes_on(const struct host *host, int node, const char *which)
{
    long smaller = host_number(host, PAGES_PATH, node, SMALLER_KB, which) * SMALLER_KB;
    long larger = host_number(host, PAGES_PATH, node, LARGER_KB, which) * LARGER_KB;

    return MAX(MAX(smaller, larger), 0) / 1024;
}

static void mend(struct checkup *checkup, int node, long pages)
{
    checkup_mend(checkup, "echo 'w " PAGES_PATH " - - - - %ld' > /etc/tmpfiles.d/spillway%d.conf",
                 node, SMALLER_KB, "nr", pages, node);
    checkup_mend(checkup, "systemd-tmpfiles --create spillway%d.conf    # now, and at each boot",
                 node);
}

static void check_node(struct checkup *checkup, int node, long needed)
{
    long reserved = megabytes_on(checkup->host, node, "nr");
    long unused = megabytes_on(checkup->host, node, "free");
    long pages_in_use = host_number(checkup->host, PAGES_PATH, node, SMALLER_KB, "nr") -
                        host_number(checkup->host, PAGES_PATH, node, SMALLER_KB, "free");

    if (unused >= needed) {
        checkup_find(checkup, CHECK, CHECKUP_OK, "node %d has %ld MB free, and %ld MB are needed",
                     node, unused, needed);
        return;
    }
    if (reserved >= needed)
        checkup_find(checkup, CHECK, CHECKUP_WARNING,
                     "node %d has %ld MB, but only %ld MB free of the %ld MB needed; that is "
                     "right only if this gateway is running",
                     node, reserved, unused, needed);
    else
        checkup_find(checkup, CHECK, CHECKUP_WARNING,
                     "node %d has %ld MB of the %ld MB needed, so slower small pages would be used",
                     node, reserved, needed);
    mend(checkup, node, pages_in_use + howmany(needed * 1024, SMALLER_KB));
}

void checkup_memory(struct checkup *checkup)
{
    const struct config_cores *cores = &checkup->config->cores;
    size_t megabytes = howmany(dataplane_eal_bytes(checkup->config), 1UL << 20);
    size_t workers_on[HOST_MAX_NODES] = {0};

    if (!devices_include_pci(checkup->config)) {
        checkup_find(checkup, CHECK, CHECKUP_OK, "none are needed without a PCI device");
        return;
    }
    for (size_t i = 0; i < cores->worker_count; i++)
        workers_on[host_node_of_core(checkup->host, cores->workers[i])]++;
    for (int node = 0; node < HOST_MAX_NODES; node++) {
        if (workers_on[node])
            check_node(checkup, node,
                       (long)howmany(megabytes * workers_on[node], cores->worker_count));
    }
}
