#include "host/checkup.h"

#include <rte_pci.h>

json_t *checkup_run(const struct host *host, const struct config *config)
{
    struct checkup checkup = {host, config, json_array()};

    checkup_memory(&checkup);
    checkup_devices(&checkup);
    checkup_cores(&checkup);
    return checkup.findings;
}

void checkup_find(struct checkup *checkup, const char *check, enum checkup_result result,
                  const char *format, ...)
{
    static const char *const results[] = {"ok", "warning", "fault"};
    va_list values;

    va_start(values, format);

    json_t *finding = json_vsprintf(format, values);

    va_end(values);
    json_array_append_new(checkup->findings, json_pack("{ss ss so*}", "check", check, "result",
                                                       results[result], "finding", finding));
}

void checkup_mend(struct checkup *checkup, const char *format, ...)
{
    json_t *finding = json_array_get(checkup->findings, json_array_size(checkup->findings) - 1);
    va_list values;

    if (!json_object_get(finding, "mend"))
        json_object_set_new(finding, "mend", json_array());
    va_start(values, format);
    json_array_append_new(json_object_get(finding, "mend"), json_vsprintf(format, values));
    va_end(values);
}

void checkup_mend_at_boot(struct checkup *checkup, const char *topic, const char *kernel_words)
{
    checkup_mend(checkup,
                 "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX %s\"' "
                 "> /etc/default/grub.d/spillway-%s.cfg",
                 kernel_words, topic);
    checkup_mend(checkup, "update-grub    # and then reboot");
}

void checkup_mend_workers(struct checkup *checkup, int node)
{
    const struct config_cores *cores = &checkup->config->cores;
    cpu_set_t online = host_online_cores(checkup->host);
    unsigned control = CPU_ISSET(cores->control, &online) ? cores->control : 0;
    cpu_set_t workers = host_choose_workers(checkup->host, node, control, cores->worker_count);

    if (CPU_COUNT(&workers))
        checkup_mend(checkup, "# in the config:  cores: {control: %u, workers: [%s]}", control,
                     cores_one_by_one(&workers).bytes);
}

struct host_string checkup_device_name(const char *device)
{
    struct host_string name;
    struct rte_pci_addr address;

    snprintf(name.bytes, sizeof name.bytes, "%.*s", (int)strcspn(device, ","), device);
    if (rte_pci_addr_parse(name.bytes, &address) == 0)
        rte_pci_device_name(&address, name.bytes, sizeof name.bytes);
    return name;
}
