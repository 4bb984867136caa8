/* Each link's device: its driver, its IOMMU group and its distance from the workers. */
#include <net/if.h>

#include "base/suggest.h"
#include "dataplane/device.h"
#include "host/checkup.h"

#define PCI_PATH        "/sys/bus/pci/devices/%s"
#define CLASS_NETWORK   0x02
#define CLASS_BRIDGE    0x06
#define VENDOR_MELLANOX 0x15b3

static long class_of(const struct host *host, const char *address)
{
    long class = host_number(host, PCI_PATH "/class", address);

    return class < 0 ? class : class >> 16;
}

static void mend_driver(struct checkup *checkup, const char *address)
{
    if (host_is_managed_through(checkup->host, address))
        checkup_mend(checkup, "# the kernel's own traffic uses %s: have another way in first",
                     address);
    checkup_mend(checkup, "driverctl set-override %s vfio-pci", address);
}

static void check_driver(struct checkup *checkup, const char *address)
{
    struct host_string driver = host_link(checkup->host, PCI_PATH "/driver", address);

    if (!strcmp(driver.bytes, "vfio-pci")) {
        checkup_find(checkup, "driver", CHECKUP_OK, "%s is bound to vfio-pci", address);
        return;
    }
    if (strstr(driver.bytes, "uio"))
        checkup_find(checkup, "driver", CHECKUP_WARNING,
                     "%s is bound to %s, which lets it write to any memory, and which the "
                     "service has no rights for",
                     address, driver.bytes);
    else
        checkup_find(checkup, "driver", CHECKUP_FAULT, "%s is bound to %s, not vfio-pci", address,
                     *driver.bytes ? driver.bytes : "no driver");
    mend_driver(checkup, address);
}

/* DPDK shares these cards with their kernel driver, so they need neither VFIO nor an IOMMU. */
static void check_shared_driver(struct checkup *checkup, const char *address)
{
    struct host_string driver = host_link(checkup->host, PCI_PATH "/driver", address);

    if (text_starts_with(text_of(driver.bytes), TEXT("mlx"))) {
        checkup_find(checkup, "driver", CHECKUP_OK, "%s is bound to %s, which DPDK shares", address,
                     driver.bytes);
        return;
    }
    checkup_find(checkup, "driver", CHECKUP_FAULT,
                 "%s is a Mellanox card, and must stay with its kernel driver", address);
    checkup_mend(checkup, "driverctl unset-override %s", address);
}

static bool is_link_device(const struct config *config, const char *address)
{
    for (size_t i = 0; i < config_links_with_mirrors(config); i++) {
        if (!strcmp(checkup_device_name(config->links[i].device).bytes, address))
            return true;
    }
    return false;
}

/* VFIO hands over a group only when the kernel drives none of its members. */
static bool holds_group_back(const struct checkup *checkup, const char *address)
{
    struct host_string driver = host_link(checkup->host, PCI_PATH "/driver", address);

    return *driver.bytes && strcmp(driver.bytes, "vfio-pci") != 0 &&
           strcmp(driver.bytes, "pci-stub") != 0 &&
           class_of(checkup->host, address) != CLASS_BRIDGE &&
           !is_link_device(checkup->config, address);
}

static void check_iommu(struct checkup *checkup, const char *address)
{
    const struct host *host = checkup->host;
    struct host_string group = host_link(host, PCI_PATH "/iommu_group", address);
    struct host_names members;

    if (!*group.bytes) {
        checkup_find(checkup, "IOMMU", CHECKUP_FAULT,
                     "%s is in no IOMMU group; VT-d or AMD-Vi must be on in the firmware too",
                     address);
        checkup_mend_at_boot(checkup, "iommu",
                             host_has_intel_cores(host) ? "intel_iommu=on iommu=pt" : "iommu=pt");
        return;
    }
    host_list(host, &members, "/sys/kernel/iommu_groups/%s/devices", group.bytes);
    for (size_t i = 0; i < members.count; i++) {
        if (!holds_group_back(checkup, members.names[i]))
            continue;
        checkup_find(checkup, "IOMMU", CHECKUP_FAULT,
                     "%s shares group %s with %s, which the kernel drives; give up that device "
                     "too, or move the card to another slot",
                     address, group.bytes, members.names[i]);
        mend_driver(checkup, members.names[i]);
        return;
    }
    checkup_find(checkup, "IOMMU", CHECKUP_OK, "%s is in group %s", address, group.bytes);
}

static void check_distance(struct checkup *checkup, const char *device)
{
    const struct config_cores *cores = &checkup->config->cores;
    int node = host_node_of_device(checkup->host, device);
    cpu_set_t distant;

    CPU_ZERO(&distant);
    for (size_t i = 0; node >= 0 && i < cores->worker_count; i++) {
        if (host_node_of_core(checkup->host, cores->workers[i]) != node)
            CPU_SET(cores->workers[i], &distant);
    }
    if (node < 0) {
        checkup_find(checkup, "NUMA", CHECKUP_OK, "%s belongs to no one node", device);
    } else if (!CPU_COUNT(&distant)) {
        checkup_find(checkup, "NUMA", CHECKUP_OK, "%s and the workers are on node %d", device,
                     node);
    } else {
        checkup_find(checkup, "NUMA", CHECKUP_WARNING,
                     "%s is on node %d and the workers on cores %s are not, so frames would "
                     "cross between nodes",
                     device, node, cores_as_ranges(&distant).bytes);
        checkup_mend_workers(checkup, node);
    }
}

static void check_pci(struct checkup *checkup, const char *address)
{
    long class = class_of(checkup->host, address);

    if (class != CLASS_NETWORK) {
        checkup_find(checkup, "driver", CHECKUP_FAULT, "%s %s", address,
                     class < 0 ? "is not in this machine" : "is not a network card");
        checkup_mend(checkup, "lspci -D -d ::0200    # lists those that the config may name");
        return;
    }
    if (host_number(checkup->host, PCI_PATH "/vendor", address) == VENDOR_MELLANOX) {
        check_shared_driver(checkup, address);
    } else {
        check_iommu(checkup, address);
        check_driver(checkup, address);
    }
    check_distance(checkup, address);
}

/* What only the running kernel can tell. */
static void check_interface_settings(struct checkup *checkup, const struct config_link *link)
{
    if (device_kernel_merges_frames(link->device)) {
        checkup_find(checkup, "offloads", link->is_mirror ? CHECKUP_WARNING : CHECKUP_FAULT,
                     "%s merges frames beyond what can be received", link->device);
        checkup_mend(checkup, "ethtool -K %s gro off lro off", link->device);
    }
    if (device_kernel_has_address(link)) {
        checkup_find(checkup, "addresses", CHECKUP_FAULT,
                     "the kernel also has an address of link \"%s\", and would reset connections",
                     link->name);
        checkup_mend(checkup, "ip address    # shows where; remove it with: ip address del");
    }
}

/* Such a name needs no quotes in a command. */
static bool is_plain_name(const char *name)
{
    for (const char *c = name; *c; c++) {
        char letter = ascii_lower(*c);

        if (!ascii_is_digit(*c) && (letter < 'a' || letter > 'z') && !strchr("._-", *c))
            return false;
    }
    return true;
}

static void check_interface(struct checkup *checkup, const struct config_link *link)
{
    const char *name = link->device;
    bool is_this_machine = !*checkup->host->root;

    /* /sys shows the network namespace that mounted it, which need not be ours. */
    long flags = is_this_machine ? device_kernel_flags(name)
                                 : host_number(checkup->host, "/sys/class/net/%s/flags", name);

    if (flags < 0) {
        checkup_find(checkup, "driver", CHECKUP_FAULT, "there is no network interface %s",
                     quoted(text_of(name)).bytes);
        checkup_mend(checkup, "ip link    # lists those that the config may name");
    } else if (!is_plain_name(name)) {
        checkup_find(checkup, "driver", CHECKUP_WARNING,
                     "%s was not examined, since its name is not safe in a command",
                     quoted(text_of(name)).bytes);
    } else if (!(flags & IFF_UP)) {
        checkup_find(checkup, "driver", CHECKUP_FAULT, "%s is down", name);
        checkup_mend(checkup, "ip link set %s up", name);
    } else {
        checkup_find(checkup, "driver", CHECKUP_OK,
                     "%s is up, and is reached through the kernel, at the kernel's speed", name);
        if (is_this_machine)
            check_interface_settings(checkup, link);
        check_distance(checkup, name);
    }
}

void checkup_devices(struct checkup *checkup)
{
    const struct config *config = checkup->config;

    for (size_t i = 0; i < config_links_with_mirrors(config); i++) {
        const struct config_link *link = &config->links[i];

        if (device_first_link(config, i) != i)
            continue;
        switch (device_kind(link->device)) {
        case DEVICE_PCI:
            check_pci(checkup, checkup_device_name(link->device).bytes);
            break;
        case DEVICE_KERNEL:
            check_interface(checkup, link);
            break;
        case DEVICE_VDEV:
            checkup_find(checkup, "driver", CHECKUP_OK, "%s is virtual, and DPDK makes it",
                         checkup_device_name(link->device).bytes);
            break;
        }
    }
}
