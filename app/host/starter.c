#include "host/starter.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/suggest.h"
#include "host/checkup.h"

#define CLASS_ETHERNET 0x0200
#define FIRST_WORKERS  4

static const char template[] =
    "# A first Spillway gateway. \"spillway doctor -c FILE\" holds it against the machine.\n"
    "\n"
    "cores: {control: 0, workers: [%s]}\n"
    "state: /var/lib/spillway\n"
    "log: {decisions: /var/log/spillway/decisions.jsonl}\n"
    "\n"
    "# A device is a PCI address or a kernel interface. The addresses are the gateway's own, so\n"
    "# do not give them to the kernel as well. Check them, and their prefix lengths.\n"
    "links:\n"
    "  outside:\n"
    "    device: %s\n"
    "    addresses: [\"%s\"]\n"
    "    # routes: {default: ROUTER}    # without it, a reply goes back the way it came\n"
    "  inside:\n"
    "    device: %s\n"
    "    addresses: [\"%s\"]\n"
    "\n"
    "services:\n"
    "  web:\n"
    "    listen: [\"%s\"]\n"
    "    pools:\n"
    "      main: [\"%s\"]\n"
    "      # quarantine: [ADDRESS:PORT]    # without it, main serves such requests last\n"
    "\n"
    "clients:\n"
    "  profiles: [standard]\n"
    "\n"
    "# \"spillway suggest\" fits weights and limits to a capture or an access log.\n"
    "profiles:\n"
    "  standard:\n"
    "    dry_run: true    # only logs what it would do, until you remove this line\n"
    "    window: 1m\n"
    "    params: {limit: 600}\n"
    "    rules:\n"
    "      - {when: cost > limit, then: quarantine, until: cost < limit / 2}\n";

static bool is_named(const struct starter_wishes *wishes, const char *device)
{
    return (wishes->outside && !strcmp(checkup_device_name(wishes->outside).bytes, device)) ||
           (wishes->inside && !strcmp(checkup_device_name(wishes->inside).bytes, device));
}

/* The cards that the kernel does not depend on, else an example. */
static void guess_devices(const struct host *host, struct host_names *devices,
                          struct starter_wishes *wishes)
{
    host_list(host, devices, "/sys/bus/pci/devices");
    for (size_t i = 0; i < devices->count; i++) {
        const char *address = devices->names[i];
        long class = host_number(host, "/sys/bus/pci/devices/%s/class", address);

        if (class < 0 || class >> 8 != CLASS_ETHERNET || is_named(wishes, address) ||
            host_is_managed_through(host, address))
            continue;
        if (!wishes->outside)
            wishes->outside = address;
        else if (!wishes->inside)
            wishes->inside = address;
    }
    if (!wishes->outside)
        wishes->outside = is_named(wishes, "eth1") ? "eth2" : "eth1";
    if (!wishes->inside)
        wishes->inside = is_named(wishes, "eth2") ? "eth1" : "eth2";
}

static bool read_endpoint(const char *option, const char *given, struct endpoint *endpoint,
                          struct error *error)
{
    if (endpoint_parse(text_of(given), endpoint))
        return true;
    return error_set(error, "--%s %s is not an address and a port, such as 192.0.2.1:80", option,
                     quoted(text_of(given)).bytes);
}

static struct host_string with_usual_prefix(const struct address *address)
{
    struct host_string string;

    snprintf(string.bytes, sizeof string.bytes, "%s/%d", address_string(address).bytes,
             address_is_v4(address) ? 24 : 64);
    return string;
}

/* Near the end of the server's network, where a router is least likely to be. */
static struct address beside(const struct address *server)
{
    struct address address = *server;

    address.bytes[15] = server->bytes[15] == 250 ? 251 : 250;
    return address;
}

static char *fill(const struct host *host, const struct starter_wishes *wishes,
                  const struct endpoint *listen, const struct endpoint *server)
{
    int node = host_node_of_device(host, checkup_device_name(wishes->outside).bytes);
    cpu_set_t workers = host_choose_workers(host, node, 0, FIRST_WORKERS);
    cpu_set_t online = host_online_cores(host);
    struct address inside = beside(&server->address);
    char *text;

    if (!CPU_COUNT(&workers))
        CPU_SET(CPU_ISSET(1, &online) ? 1 : 0, &workers);
    if (asprintf(&text, template, cores_one_by_one(&workers).bytes,
                 quoted(text_of(wishes->outside)).bytes, with_usual_prefix(&listen->address).bytes,
                 quoted(text_of(wishes->inside)).bytes, with_usual_prefix(&inside).bytes,
                 endpoint_string(listen).bytes, endpoint_string(server).bytes) < 0)
        return NULL;
    return text;
}

char *starter_text(const struct host *host, struct starter_wishes wishes, struct error *error)
{
    struct host_names devices;
    struct endpoint listen;
    struct endpoint server;

    if (!read_endpoint("listen", wishes.listen ? wishes.listen : "192.0.2.1:80", &listen, error) ||
        !read_endpoint("server", wishes.server ? wishes.server : "10.1.0.2:8080", &server, error))
        return NULL;
    guess_devices(host, &devices, &wishes);

    char *text = fill(host, &wishes, &listen, &server);

    if (!text) {
        error_set(error, "out of memory");
        return NULL;
    }

    struct config *config = config_parse(text_of(text), "the new config", CONFIG_LIVE, error);

    if (!config) {
        free(text);
        return NULL;
    }
    config_free(config);
    return text;
}
