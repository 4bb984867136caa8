#include "host/host.h"

#include <dirent.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/text.h"

struct path {
    char bytes[PATH_MAX];
};

PRINTF_LIKE(2, 0)
static struct path path_of(const struct host *host, const char *format, va_list values)
{
    struct path path;
    size_t used = (size_t)snprintf(path.bytes, sizeof path.bytes, "%s", host->root);

    if (used < sizeof path.bytes)
        vsnprintf(path.bytes + used, sizeof path.bytes - used, format, values);
    return path;
}

/* Declares `path` from the arguments that follow `format`. */
#define TAKE_PATH(path, host, format)                                                              \
    va_list values;                                                                                \
    va_start(values, format);                                                                      \
    struct path path = path_of(host, format, values);                                              \
    va_end(values)

static struct host_string first_line(const char *path)
{
    struct host_string line = {""};
    FILE *file = fopen(path, "re");

    if (!file)
        return line;
    if (!fgets(line.bytes, sizeof line.bytes, file))
        line.bytes[0] = '\0';
    fclose(file);
    line.bytes[strcspn(line.bytes, "\r\n")] = '\0';
    return line;
}

long host_number(const struct host *host, const char *format, ...)
{
    TAKE_PATH(path, host, format);
    struct host_string line = first_line(path.bytes);
    char *end;
    long number = strtol(line.bytes, &end, 0);

    return end == line.bytes ? -1 : number;
}

cpu_set_t host_cores(const struct host *host, const char *format, ...)
{
    TAKE_PATH(path, host, format);
    struct host_string line = first_line(path.bytes);
    cpu_set_t cores;

    CPU_ZERO(&cores);
    for (struct text rest = text_of(line.bytes); rest.length;) {
        struct text range = text_cut(&rest, ',');
        uint64_t first;
        uint64_t last;

        if (!text_to_unsigned(text_cut(&range, '-'), UINT16_MAX, &first))
            continue;
        if (!text_to_unsigned(range, UINT16_MAX, &last))
            last = first;
        for (uint64_t core = first; core <= last && core < CPU_SETSIZE; core++)
            CPU_SET(core, &cores);
    }
    return cores;
}

struct host_string host_link(const struct host *host, const char *format, ...)
{
    TAKE_PATH(path, host, format);
    struct host_string target = {""};
    struct host_string name = {""};

    if (readlink(path.bytes, target.bytes, sizeof target.bytes - 1) > 0)
        snprintf(name.bytes, sizeof name.bytes, "%s", basename(target.bytes));
    return name;
}

void host_list(const struct host *host, struct host_names *names, const char *format, ...)
{
    TAKE_PATH(path, host, format);
    struct dirent **entries = NULL;
    int count = scandir(path.bytes, &entries, NULL, alphasort);

    names->count = 0;
    for (int i = 0; i < count; i++) {
        const char *name = entries[i]->d_name;

        if (name[0] != '.' && strlen(name) < sizeof *names->names && names->count < HOST_MAX_NAMES)
            memcpy(names->names[names->count++], name, strlen(name) + 1);
        free(entries[i]);
    }
    free(entries);
}

cpu_set_t host_online_cores(const struct host *host)
{
    return host_cores(host, "/sys/devices/system/cpu/online");
}

cpu_set_t host_siblings(const struct host *host, unsigned core)
{
    cpu_set_t siblings =
        host_cores(host, "/sys/devices/system/cpu/cpu%u/topology/thread_siblings_list", core);

    CPU_SET(core, &siblings);
    return siblings;
}

int host_node_of_core(const struct host *host, unsigned core)
{
    for (int node = 0; node < HOST_MAX_NODES; node++) {
        cpu_set_t cores = host_cores(host, "/sys/devices/system/node/node%d/cpulist", node);

        if (CPU_ISSET(core, &cores))
            return node;
    }
    return 0;
}

int host_node_of_device(const struct host *host, const char *device)
{
    long node = host_number(host, "/sys/bus/pci/devices/%s/numa_node", device);

    if (node < 0)
        node = host_number(host, "/sys/class/net/%s/device/numa_node", device);
    return node < HOST_MAX_NODES ? (int)node : -1;
}

cpu_set_t host_choose_workers(const struct host *host, int node, unsigned control, size_t most)
{
    cpu_set_t online = host_online_cores(host);
    cpu_set_t taken = host_siblings(host, control);
    cpu_set_t chosen;

    CPU_ZERO(&chosen);
    for (unsigned core = 0; core < CPU_SETSIZE && (size_t)CPU_COUNT(&chosen) < most; core++) {
        if (!CPU_ISSET(core, &online) || CPU_ISSET(core, &taken) ||
            (node >= 0 && host_node_of_core(host, core) != node))
            continue;

        cpu_set_t siblings = host_siblings(host, core);

        CPU_OR(&taken, &taken, &siblings);
        CPU_SET(core, &chosen);
    }
    return chosen;
}

static bool has_line_with(const struct host *host, const char *name, const char *words)
{
    struct path path;
    char line[256];
    bool is_found = false;

    snprintf(path.bytes, sizeof path.bytes, "%s%s", host->root, name);

    FILE *file = fopen(path.bytes, "re");

    if (!file)
        return false;
    while (!is_found && fgets(line, sizeof line, file))
        is_found = strstr(line, words) != NULL;
    fclose(file);
    return is_found;
}

static bool leads_to_default_route(const struct host *host, const char *interface)
{
    char route[64];

    snprintf(route, sizeof route, "%s\t00000000\t", interface);

    /* A bond or a bridge holds the routes of its members. */
    return has_line_with(host, "/proc/net/route", route) ||
           *host_link(host, "/sys/class/net/%s/master", interface).bytes;
}

bool host_is_managed_through(const struct host *host, const char *pci_address)
{
    struct host_names interfaces;

    host_list(host, &interfaces, "/sys/class/net");
    for (size_t i = 0; i < interfaces.count; i++) {
        const char *name = interfaces.names[i];

        /* The interface of a virtio device lies one level deeper. */
        bool is_its =
            host_number(host, "/sys/bus/pci/devices/%s/net/%s/ifindex", pci_address, name) >= 0 ||
            host_number(host, "/sys/bus/pci/devices/%s/%s/net/%s/ifindex", pci_address,
                        host_link(host, "/sys/class/net/%s/device", name).bytes, name) >= 0;

        if (is_its && leads_to_default_route(host, name))
            return true;
    }
    return false;
}

bool host_has_intel_cores(const struct host *host)
{
    return has_line_with(host, "/proc/cpuinfo", "GenuineIntel");
}

struct host_string cores_as_ranges(const cpu_set_t *cores)
{
    struct host_string string;
    struct writer writer = WRITER_ON(string.bytes);

    for (unsigned core = 0; core < CPU_SETSIZE; core++) {
        bool continues = core > 0 && CPU_ISSET(core - 1, cores);

        if (!CPU_ISSET(core, cores) || (continues && CPU_ISSET(core + 1, cores)))
            continue;
        if (writer.length)
            writer_add_char(&writer, continues ? '-' : ',');
        writer_add_unsigned(&writer, core);
    }
    writer_string(&writer);
    return string;
}

struct host_string cores_one_by_one(const cpu_set_t *cores)
{
    struct host_string string;
    struct writer writer = WRITER_ON(string.bytes);

    for (unsigned core = 0; core < CPU_SETSIZE; core++) {
        if (!CPU_ISSET(core, cores))
            continue;
        if (writer.length)
            writer_add(&writer, TEXT(", "));
        writer_add_unsigned(&writer, core);
    }
    writer_string(&writer);
    return string;
}
