#include "config/restart.h"

#include <stdio.h>

#include "config/cluster.h"
#include "config/values.h"

#define MOST_NAMES_BYTES 320

static void name_if(struct writer *names, bool has_changed, const char *name)
{
    if (!has_changed)
        return;
    writer_add(names, names->length ? TEXT(", ") : TEXT(""));
    writer_add(names, text_of(name));
}

static bool cores_differ(const struct config_cores *one, const struct config_cores *other)
{
    return one->control != other->control || one->worker_count != other->worker_count ||
           memcmp(one->workers, other->workers, one->worker_count * sizeof *one->workers) != 0;
}

static bool addresses_differ(const struct config_link *one, const struct config_link *other)
{
    if (one->address_count != other->address_count)
        return true;
    for (size_t i = 0; i < one->address_count; i++) {
        if (one->addresses[i].bits != other->addresses[i].bits ||
            !address_equal(&one->addresses[i].address, &other->addresses[i].address))
            return true;
    }
    return false;
}

/* The first of its keys that has changed, or NULL. Routes may. */
static const char *changed_key(const struct config_link *one, const struct config_link *other)
{
    if (!values_are_same(one->device, other->device))
        return "device";
    if (one->vlan != other->vlan)
        return "vlan";
    if (one->mtu != other->mtu)
        return "mtu";
    return addresses_differ(one, other) ? "addresses" : NULL;
}

static bool has_same_links(const struct config *next, const struct config *running)
{
    if (next->link_count != running->link_count || next->mirror_count != running->mirror_count)
        return false;
    for (size_t i = 0; i < config_links_with_mirrors(next); i++) {
        if (!values_are_same(next->links[i].name, running->links[i].name))
            return false;
    }
    return true;
}

static void name_links(struct writer *names, const struct config *next,
                       const struct config *running)
{
    if (!has_same_links(next, running)) {
        name_if(names, true, "links");
        return;
    }
    for (size_t i = 0; i < config_links_with_mirrors(next); i++) {
        const char *key = changed_key(&next->links[i], &running->links[i]);
        char name[CONFIG_MAX_NAME_BYTES + sizeof "links..addresses"];

        if (!key)
            continue;
        snprintf(name, sizeof name, "links.%s.%s", next->links[i].name, key);
        name_if(names, true, name);
    }
}

static void name_limits(struct writer *names, const struct config_limits *next,
                        const struct config_limits *running)
{
    name_if(names, next->connections != running->connections, "limits.connections");
    name_if(names, next->clients != running->clients, "limits.clients");
    name_if(names, next->buffers != running->buffers, "limits.buffers");
    name_if(names, next->handshakes != running->handshakes, "limits.handshakes");
    name_if(names, next->head_bytes != running->head_bytes, "limits.head_bytes");
    name_if(names, next->nonces != running->nonces, "limits.nonces");
}

/* These size the tables with which a mirror link is followed. */
static void name_mirror_limits(struct writer *names, const struct config *next,
                               const struct config *running)
{
    name_if(names, next->limits.queued != running->limits.queued, "limits.queued");
    name_if(names, next->limits.signed_body != running->limits.signed_body, "limits.signed_body");
    name_if(names, next->has_auth && !running->has_auth, "auth beside a mirror link");
}

bool config_can_replace(const struct config *next, const struct config *running,
                        struct error *error)
{
    char bytes[MOST_NAMES_BYTES];
    struct writer names = WRITER_ON(bytes);

    name_if(&names, cores_differ(&next->cores, &running->cores), "cores");
    name_if(&names, !values_are_same(next->control_socket, running->control_socket),
            "control.socket");
    name_if(&names, !endpoint_equal(&next->api.listen, &running->api.listen), "control.listen");
    name_if(&names, !values_are_same(next->state_directory, running->state_directory), "state");
    name_if(&names, !config_cluster_equal(next->cluster, running->cluster), "cluster");
    name_limits(&names, &next->limits, &running->limits);
    if (running->mirror_count)
        name_mirror_limits(&names, next, running);
    name_links(&names, next, running);
    return !names.length ||
           error_set(error, "only a restart can change %.*s%s", TEXT_ARGS(writer_text(&names)),
                     names.overflowed ? " and more" : "");
}
