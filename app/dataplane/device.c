#include "dataplane/device.h"

#include <errno.h>
#include <ifaddrs.h>
#include <linux/capability.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <rte_dev.h>
#include <rte_ethdev.h>
#include <rte_pci.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dataplane/eal.h"

/* One queue: with more, net_af_packet does not keep a flow on one. */
#define AF_PACKET_ARGUMENTS                                                                        \
    "net_af_packet_link%zu,iface=%s,qpairs=1,blocksz=%u,framesz=%u,framecnt=%u"

struct ring_shape {
    unsigned block_bytes; /* whole pages, and whole frames */
    unsigned frame_bytes;
    unsigned frames;
};

static struct ring_shape ring_shape_of(const struct config_link *link)
{
    if (link->is_mirror)
        return (struct ring_shape){6 * DEVICE_MIRROR_FRAME_BYTES, DEVICE_MIRROR_FRAME_BYTES,
                                   6 * 512};
    return (struct ring_shape){65536, 2048, 4096};
}

struct device_name {
    char bytes[RTE_ETH_NAME_MAX_LEN];
};

/* Without the arguments that follow a comma. */
static struct device_name name_of(const char *device)
{
    struct device_name name;

    snprintf(name.bytes, sizeof name.bytes, "%.*s", (int)strcspn(device, ","), device);
    return name;
}

enum device_kind device_kind(const char *device)
{
    struct rte_pci_addr address;

    if (rte_pci_addr_parse(name_of(device).bytes, &address) == 0)
        return DEVICE_PCI;
    if (strchr(device, ','))
        return DEVICE_VDEV;
    return text_starts_with(text_of(device), TEXT("net_")) && !if_nametoindex(device)
               ? DEVICE_VDEV
               : DEVICE_KERNEL;
}

size_t device_first_link(const struct config *config, size_t index)
{
    size_t first = 0;

    while (strcmp(config->links[first].device, config->links[index].device) != 0)
        first++;
    return first;
}

bool devices_include_pci(const struct config *config)
{
    for (size_t i = 0; i < config_links_with_mirrors(config); i++) {
        if (device_kind(config->links[i].device) == DEVICE_PCI)
            return true;
    }
    return false;
}

static bool ask_interface(const char *device, unsigned long question, struct ifreq *answer)
{
    if (strlen(device) >= sizeof answer->ifr_name)
        return false;

    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    snprintf(answer->ifr_name, sizeof answer->ifr_name, "%s", device);

    bool answered = ioctl(fd, question, answer) == 0;

    close(fd);
    return answered;
}

unsigned device_kernel_mtu(const char *device)
{
    struct ifreq answer = {0};

    return ask_interface(device, SIOCGIFMTU, &answer) ? (unsigned)answer.ifr_mtu : 0;
}

long device_kernel_flags(const char *device)
{
    struct ifreq answer = {0};

    return ask_interface(device, SIOCGIFFLAGS, &answer) ? (uint16_t)answer.ifr_flags : -1;
}

bool device_kernel_merges_frames(const char *device)
{
    struct ethtool_value setting = {.cmd = ETHTOOL_GGRO};
    struct ifreq question = {.ifr_data = (void *)&setting};

    return ask_interface(device, SIOCETHTOOL, &question) && setting.data;
}

static bool has_network_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    uint32_t needed = CAP_TO_MASK(CAP_NET_RAW) | CAP_TO_MASK(CAP_NET_ADMIN);

    return syscall(SYS_capget, &header, sets) == 0 && (sets[0].effective & needed) == needed;
}

static bool check_interface(const char *device, struct error *error)
{
    struct ifreq answer = {0};

    if (!ask_interface(device, SIOCGIFHWADDR, &answer))
        return error_set(error, "there is no network interface \"%s\"; `ip link` lists them",
                         device);
    if (!has_network_capabilities())
        return error_set(
            error, "no permission to open %s: run as root, or with CAP_NET_RAW and CAP_NET_ADMIN",
            device);
    if (answer.ifr_hwaddr.sa_family != ARPHRD_ETHER)
        return error_set(error, "%s is not an Ethernet interface", device);
    if (!(device_kernel_flags(device) & IFF_UP))
        return error_set(error, "%s is down; run `ip link set %s up`", device, device);
    return true;
}

static bool check_pci(const char *device, struct error *error)
{
    struct device_name name = name_of(device);
    char path[128];

    snprintf(path, sizeof path, "/sys/bus/pci/devices/%s", name.bytes);
    if (access(path, F_OK) != 0)
        return error_set(error, "there is no PCI device %s; `lspci -D` lists them", name.bytes);
    return true;
}

/* net_af_packet locks its rings in memory. */
static bool check_locked_memory(size_t bytes, struct error *error)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_MEMLOCK, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_MEMLOCK, &limit);
    }

    void *trial = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);

    if (trial == MAP_FAILED)
        return error_set(error,
                         "no permission to lock %zu MB for the kernel interfaces: run as root or "
                         "with CAP_IPC_LOCK, or raise `ulimit -l`",
                         bytes >> 20);
    munmap(trial, bytes);
    return true;
}

bool devices_check(const struct config *config, struct error *error)
{
    size_t locked_bytes = 0;

    for (size_t i = 0; i < config_links_with_mirrors(config); i++) {
        const struct config_link *link = &config->links[i];
        enum device_kind kind = device_kind(link->device);
        struct ring_shape ring = ring_shape_of(link);

        if ((kind == DEVICE_KERNEL && !check_interface(link->device, error)) ||
            (kind == DEVICE_PCI && !check_pci(link->device, error)))
            return error_set(error, "link \"%s\": %s", link->name, error->message);
        if (kind == DEVICE_KERNEL && device_first_link(config, i) == i)
            locked_bytes += 2UL * ring.frame_bytes * ring.frames; /* a ring each way */
    }
    return !locked_bytes || check_locked_memory(locked_bytes, error);
}

static bool is_address_of(const struct config_link *link, const struct sockaddr *socket_address)
{
    struct address address;

    if (socket_address->sa_family == AF_INET)
        address = address_from_v4(((const struct sockaddr_in *)socket_address)->sin_addr.s_addr);
    else if (socket_address->sa_family == AF_INET6)
        memcpy(&address, &((const struct sockaddr_in6 *)socket_address)->sin6_addr, sizeof address);
    else
        return false;
    for (size_t i = 0; i < link->address_count; i++) {
        if (address_equal(&link->addresses[i].address, &address))
            return true;
    }
    return false;
}

bool device_kernel_has_address(const struct config_link *link)
{
    struct ifaddrs *all;
    bool found = false;

    if (device_kind(link->device) != DEVICE_KERNEL || getifaddrs(&all) != 0)
        return false;
    for (const struct ifaddrs *one = all; one && !found; one = one->ifa_next)
        found = one->ifa_addr && is_address_of(link, one->ifa_addr);
    freeifaddrs(all);
    return found;
}

/* A driver may name its ports after the device or otherwise. */
static bool find_port(const char *device, uint16_t *port_id)
{
    struct device_name name = name_of(device);
    struct rte_eth_dev_info info;
    uint16_t id;

    RTE_ETH_FOREACH_DEV(id)
    {
        if (rte_eth_dev_info_get(id, &info) == 0 &&
            !strcmp(rte_dev_name(info.device), name.bytes)) {
            *port_id = id;
            return true;
        }
    }
    return false;
}

bool device_open(const struct config_link *link, size_t index, uint16_t *port_id,
                 struct error *error)
{
    enum device_kind kind = device_kind(link->device);
    const char *arguments = link->device;
    char af_packet[128];

    if (kind == DEVICE_KERNEL) {
        struct ring_shape ring = ring_shape_of(link);

        snprintf(af_packet, sizeof af_packet, AF_PACKET_ARGUMENTS, index, link->device,
                 ring.block_bytes, ring.frame_bytes, ring.frames);
        arguments = af_packet;
    }
    if (find_port(arguments, port_id))
        return true;
    if (kind == DEVICE_PCI)
        return error_set(error,
                         "DPDK cannot use PCI device %s (%s); it must be a network card that is "
                         "bound to vfio-pci, with permission to open it",
                         link->device, eal_complaint(ENODEV));

    eal_complaint(0);

    int result = rte_dev_probe(arguments);

    if (result != 0 || !find_port(arguments, port_id))
        return error_set(error, "cannot open device %s: %s", link->device,
                         eal_complaint(result ? result : ENODEV));
    return true;
}
