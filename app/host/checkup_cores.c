/* Whether each worker has a core to itself. */
#include "host/checkup.h"

static int node_of_first_device(const struct checkup *checkup)
{
    const char *device = checkup->config->links[0].device;

    return host_node_of_device(checkup->host, checkup_device_name(device).bytes);
}

static bool check_presence(struct checkup *checkup, const cpu_set_t *workers)
{
    cpu_set_t online = host_online_cores(checkup->host);
    cpu_set_t wanted = *workers;
    cpu_set_t missing;

    CPU_SET(checkup->config->cores.control, &wanted);
    CPU_AND(&missing, &wanted, &online);
    CPU_XOR(&missing, &missing, &wanted);
    if (!CPU_COUNT(&missing))
        return true;
    checkup_find(checkup, "cores", CHECKUP_FAULT, "the config names %s, and this machine has %s",
                 cores_as_ranges(&missing).bytes, cores_as_ranges(&online).bytes);
    checkup_mend_workers(checkup, node_of_first_device(checkup));
    return false;
}

static void check_sharing(struct checkup *checkup)
{
    const struct config_cores *cores = &checkup->config->cores;
    cpu_set_t taken = host_siblings(checkup->host, cores->control);

    for (size_t i = 0; i < cores->worker_count; i++) {
        cpu_set_t siblings = host_siblings(checkup->host, cores->workers[i]);

        if (CPU_ISSET(cores->workers[i], &taken)) {
            checkup_find(checkup, "cores", CHECKUP_WARNING,
                         "the worker on %u shares a physical core with another of our threads",
                         cores->workers[i]);
            checkup_mend_workers(checkup, node_of_first_device(checkup));
            return;
        }
        CPU_OR(&taken, &taken, &siblings);
    }
    checkup_find(checkup, "cores", CHECKUP_OK, "each worker has a physical core of its own");
}

static void check_isolation(struct checkup *checkup, const cpu_set_t *workers)
{
    cpu_set_t isolated = host_cores(checkup->host, "/sys/devices/system/cpu/isolated");
    cpu_set_t wanted;
    char words[3 * sizeof(struct host_string) + 64];

    /* The setting replaces an earlier one, so it keeps what is isolated now. */
    CPU_OR(&wanted, workers, &isolated);
    if (CPU_EQUAL(&wanted, &isolated)) {
        checkup_find(checkup, "isolation", CHECKUP_OK, "the kernel schedules nothing else on %s",
                     cores_as_ranges(workers).bytes);
        return;
    }

    struct host_string ranges = cores_as_ranges(&wanted);

    CPU_XOR(&wanted, &wanted, &isolated);
    checkup_find(checkup, "isolation", CHECKUP_WARNING,
                 "other tasks and interrupts may hold up the workers on %s",
                 cores_as_ranges(&wanted).bytes);
    if (CPU_ISSET(0, workers)) {
        checkup_mend(checkup, "# the kernel needs core 0: move that worker first");
        return;
    }
    snprintf(words, sizeof words, "isolcpus=managed_irq,domain,%s nohz_full=%s rcu_nocbs=%s",
             ranges.bytes, ranges.bytes, ranges.bytes);
    checkup_mend_at_boot(checkup, "cores", words);
}

void checkup_cores(struct checkup *checkup)
{
    const struct config_cores *cores = &checkup->config->cores;
    cpu_set_t workers;

    CPU_ZERO(&workers);
    for (size_t i = 0; i < cores->worker_count; i++)
        CPU_SET(cores->workers[i], &workers);
    if (!check_presence(checkup, &workers))
        return;
    check_sharing(checkup);
    check_isolation(checkup, &workers);
}
