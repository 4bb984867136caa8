#include "dataplane/eal.h"

#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_log.h>
#include <rte_memory.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "dataplane/device.h"

#define MEGABYTE      (1UL << 20)
#define MAX_ARGUMENTS (16 + 2 * CONFIG_MAX_LINKS)

/* DPDK has one log for the process, so there is one of these. */
static struct {
    char line[256];
    bool is_unread;
} complaint;

static ssize_t note_complaint(void *cookie, const char *bytes, size_t length)
{
    struct text rest = {bytes, length};

    (void)cookie;
    if (!complaint.is_unread)
        snprintf(complaint.line, sizeof complaint.line, "%.*s", (int)text_cut(&rest, '\n').length,
                 bytes);
    complaint.is_unread = true;
    return (ssize_t)length;
}

const char *eal_complaint(int code)
{
    bool is_unread = complaint.is_unread;

    complaint.is_unread = false;
    return is_unread ? complaint.line : rte_strerror(abs(code));
}

int eal_socket(int node)
{
    return rte_eal_has_hugepages() ? node : SOCKET_ID_ANY;
}

/* A core outside our affinity may still be ours to take, as an isolated one is: so try it. */
static bool check_core(unsigned core, const char *key, struct error *error)
{
    cpu_set_t original;
    cpu_set_t wanted;

    CPU_ZERO(&wanted);
    CPU_SET(core, &wanted);
    sched_getaffinity(0, sizeof original, &original);
    if (sched_setaffinity(0, sizeof wanted, &wanted) != 0)
        return error_set(error, "cannot run on core %u, which cores.%s names; this machine has %ld",
                         core, key, sysconf(_SC_NPROCESSORS_ONLN));
    sched_setaffinity(0, sizeof original, &original);
    return true;
}

static bool check_cores(const struct config_cores *cores, struct error *error)
{
    for (size_t i = 0; i < cores->worker_count; i++) {
        if (!check_core(cores->workers[i], "workers", error))
            return false;
    }
    return check_core(cores->control, "control", error);
}

/* EAL cannot start a second time, so find out beforehand whether it would get its pages. */
static bool has_huge_pages(size_t bytes)
{
    static const int page_shifts[] = {21, 30};

    for (size_t i = 0; i < COUNT_OF(page_shifts); i++) {
        size_t length = roundup(bytes, 1UL << page_shifts[i]);
        int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB | page_shifts[i] << MAP_HUGE_SHIFT;
        void *pages = mmap(NULL, length, PROT_READ | PROT_WRITE, flags, -1, 0);

        if (pages != MAP_FAILED) {
            munmap(pages, length);
            return true;
        }
    }
    return false;
}

struct arguments {
    char *words[MAX_ARGUMENTS];
    int count;
    char lcores[16 * (CONFIG_MAX_WORKERS + 1)];
    char megabytes[24];
};

static void add(struct arguments *arguments, const char *word)
{
    arguments->words[arguments->count++] = (char *)word;
}

static void add_cores(struct arguments *arguments, const struct config_cores *cores)
{
    struct writer map = WRITER_ON(arguments->lcores);

    writer_add(&map, TEXT("--lcores=0@"));
    writer_add_unsigned(&map, cores->control);
    for (size_t i = 0; i < cores->worker_count; i++) {
        writer_add_char(&map, ',');
        writer_add_unsigned(&map, eal_worker_lcore(i));
        writer_add_char(&map, '@');
        writer_add_unsigned(&map, cores->workers[i]);
    }
    add(arguments, writer_string(&map));
}

static void add_memory(struct arguments *arguments, size_t bytes)
{
    if (has_huge_pages(bytes)) {
        add(arguments, "--in-memory");
        return;
    }

    /* On small pages an mbuf takes a page. What is not used of this is never touched. */
    snprintf(arguments->megabytes, sizeof arguments->megabytes, "-m%zu",
             2 * howmany(bytes, MEGABYTE));
    add(arguments, "--no-huge");
    add(arguments, "--no-shconf");
    add(arguments, "--iova-mode=va");
    add(arguments, arguments->megabytes);
}

/* Only the devices that the config names are taken over. */
static void add_pci_devices(struct arguments *arguments, const struct config *config)
{
    int before = arguments->count;

    for (size_t i = 0; i < config_links_with_mirrors(config); i++) {
        if (device_kind(config->links[i].device) == DEVICE_PCI &&
            device_first_link(config, i) == i) {
            add(arguments, "--allow");
            add(arguments, config->links[i].device);
        }
    }
    if (arguments->count == before)
        add(arguments, "--no-pci");
}

bool eal_start(const struct config *config, size_t bytes, struct error *error)
{
    struct arguments arguments = {0};

    if (!check_cores(&config->cores, error))
        return false;
    add(&arguments, "spillway");
    add(&arguments, "--no-telemetry");
    add_cores(&arguments, &config->cores);
    add_memory(&arguments, bytes);
    add_pci_devices(&arguments, config);
    if (!getenv("SPILLWAY_DPDK_LOG")) {
        add(&arguments, "--log-level=error");
        rte_openlog_stream(
            fopencookie(NULL, "w", (cookie_io_functions_t){.write = note_complaint}));
    }
    if (rte_eal_init(arguments.count, arguments.words) < 0)
        return error_set(error, "cannot start DPDK: %s", eal_complaint(rte_errno));
    return true;
}

void eal_stop(void)
{
    rte_eal_cleanup();
}
