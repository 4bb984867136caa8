/* The links section. */
#include "base/ascii.h"
#include "config/routing.h"
#include "config/sections.h"
#include "config/values.h"

#define MAX_DEVICE_BYTES 255
#define LEAST_V4_MTU     576  /* RFC 791 */
#define LEAST_V6_MTU     1280 /* RFC 8200 section 5 */

/* In `shape`, an x stands for a hexadecimal digit. */
static bool has_shape(struct text text, struct text shape)
{
    if (text.length != shape.length)
        return false;
    for (size_t i = 0; i < text.length; i++) {
        if (shape.bytes[i] == 'x' ? ascii_hex_value(text.bytes[i]) < 0
                                  : text.bytes[i] != shape.bytes[i])
            return false;
    }
    return true;
}

/* A PCI address gets one spelling, so that links on one port are seen to share it. */
static void write_device(struct writer *writer, struct text device)
{
    struct text arguments = device;
    struct text name = text_cut(&arguments, ',');
    bool lacks_domain = has_shape(name, TEXT("xx:xx.x"));

    if (lacks_domain)
        writer_add(writer, TEXT("0000:"));
    if (lacks_domain || has_shape(name, TEXT("xxxx:xx:xx.x"))) {
        for (size_t i = 0; i < name.length; i++)
            writer_add_char(writer, ascii_lower(name.bytes[i]));
        device = text_skip(device, name.length);
    }
    writer_add(writer, device);
}

static bool read_device(struct loader *loader, const struct node *node, void *target)
{
    struct config_link *link = target;
    char device[MAX_DEVICE_BYTES];
    struct writer writer = WRITER_ON(device);

    write_device(&writer, node_text(node));
    if (writer.overflowed || !ascii_is_visible(writer_text(&writer)))
        return loader_expected(loader, node,
                               "a PCI address, a DPDK vdev or a kernel interface, without spaces "
                               "and of at most %d bytes",
                               MAX_DEVICE_BYTES);
    link->device = loader_copy(loader, writer_text(&writer));
    return link->device != NULL;
}

/* A link-local address need be unique only on its own link. */
static const struct config_link *find_owner(const struct config *config,
                                            const struct config_link *link,
                                            const struct address *address)
{
    for (const struct config_link *other = config->links; other <= link; other++) {
        if (routing_link_owns(other, address) && (other == link || !routing_is_link_local(address)))
            return other;
    }
    return NULL;
}

static bool read_address(struct loader *loader, const struct node *node, void *target)
{
    struct config_link *link = target;
    struct prefix prefix;

    if (!prefix_parse(node_text(node), &prefix))
        return loader_expected(loader, node, "an address with its length, such as 192.0.2.1/24");
    if (!address_is_unicast(&prefix.address) || routing_is_loopback(&prefix.address) ||
        routing_is_network_edge(&prefix, &prefix.address))
        return loader_expected(loader, node, "an address that a host on a network can have");
    if (!address_is_v4(&prefix.address) && link->mtu < LEAST_V6_MTU)
        return loader_fail(loader, node->line, "%s needs an \"mtu\" of at least %d, not %u",
                           prefix_string(&prefix).bytes, LEAST_V6_MTU, link->mtu);

    const struct config_link *owner = find_owner(loader->config, link, &prefix.address);

    if (owner)
        return loader_fail(loader, node->line, "%s is already an address of link \"%s\"",
                           address_string(&prefix.address).bytes, owner->name);
    link->addresses[link->address_count++] = prefix;
    return true;
}

static bool read_addresses(struct loader *loader, const struct node *node, void *target)
{
    struct config_link *link = target;

    if (!list_length(node))
        return loader_fail(loader, node->line, "link \"%s\" needs at least one address",
                           link->name);
    link->addresses = loader_allocate(loader, list_length(node), sizeof(struct prefix));
    return link->addresses &&
           read_each(loader, node, CONFIG_MAX_LINK_ADDRESSES, read_address, link);
}

static bool read_gateway(struct loader *loader, const struct node *node,
                         const struct config_link *link, struct address *gateway)
{
    if (!address_parse(node_text(node), gateway) || !address_is_unicast(gateway))
        return loader_expected(loader, node, "the address of a gateway, such as 192.0.2.254");

    struct address_string shown = address_string(gateway);

    if (routing_link_owns(link, gateway))
        return loader_fail(loader, node->line, "gateway %s is the link's own address", shown.bytes);
    if (!routing_address_like(link, gateway))
        return loader_fail(loader, node->line, "link \"%s\" has no IPv%d address to reach %s from",
                           link->name, address_is_v4(gateway) ? 4 : 6, shown.bytes);
    if (!routing_network_of(link, gateway) && !routing_is_link_local(gateway))
        return loader_fail(loader, node->line,
                           "gateway %s is on none of the networks of link \"%s\"", shown.bytes,
                           link->name);
    return true;
}

static bool read_destination(struct loader *loader, const struct node *node,
                             struct config_route *route)
{
    bool is_v4 = address_is_v4(&route->gateway);

    if (text_equal_nocase(node->key, TEXT("default")))
        return prefix_parse(is_v4 ? TEXT("0.0.0.0/0") : TEXT("::/0"), &route->destination);
    if (!prefix_parse(node->key, &route->destination))
        return loader_fail(loader, node->key_line,
                           "a route leads to \"default\" or a prefix such as 10.0.0.0/8, not %s",
                           quoted(node->key).bytes);
    if (address_is_v4(&route->destination.address) != is_v4)
        return loader_fail(loader, node->line, "the route to %s needs an IPv%d gateway, not %s",
                           quoted(node->key).bytes, is_v4 ? 6 : 4,
                           address_string(&route->gateway).bytes);
    return true;
}

static bool read_route(struct loader *loader, const struct node *node, void *target)
{
    struct config_link *link = target;
    struct config_route route;

    if (!read_gateway(loader, node, link, &route.gateway) ||
        !read_destination(loader, node, &route))
        return false;
    for (size_t i = 0; i < link->route_count; i++) {
        const struct prefix *other = &link->routes[i].destination;

        if (other->bits == route.destination.bits &&
            prefix_contains(other, &route.destination.address))
            return loader_fail(loader, node->line, "link \"%s\" already has a route to %s",
                               link->name, prefix_string(other).bytes);
    }
    if (link->route_count == CONFIG_MAX_LINK_ROUTES)
        return loader_fail(loader, node->line, "a link may have at most %d routes",
                           CONFIG_MAX_LINK_ROUTES);
    link->routes = loader_extend(loader, link->routes, link->route_count, sizeof(route));
    if (!link->routes)
        return false;
    link->routes[link->route_count++] = route;
    return true;
}

static bool read_routes(struct loader *loader, const struct node *node, void *link)
{
    if (node->kind != NODE_MAPPING && node->kind != NODE_EMPTY)
        return loader_expected(loader, node, "a mapping such as {default: 192.0.2.254}");
    for (size_t i = 0; i < node->count; i++) {
        const struct node *gateways = &node->items[i];

        if (!list_length(gateways))
            return loader_fail(loader, gateways->line, "the route to %s needs a gateway",
                               quoted(gateways->key).bytes);
        if (!read_each(loader, gateways, 2, read_route, link)) /* one for each family */
            return false;
    }
    return true;
}

static const struct key link_keys[] = {
    {"device", .read = read_device, .is_required = true},
    KEY_SWITCH("mirror", struct config_link, is_mirror),
    KEY_NUMBER(struct config_link, vlan, 1, 4094),
    KEY_NUMBER(struct config_link, mtu, LEAST_V4_MTU, CONFIG_MAX_MTU),
    {"addresses", .read = read_addresses},
    {"routes", .read = read_routes},
    {0},
};

static bool check_device_sharing(struct loader *loader, const struct node *node,
                                 const struct config_link *link)
{
    for (const struct config_link *other = loader->config->links; other < link; other++) {
        if (strcmp(other->device, link->device) != 0)
            continue;
        if (link->is_mirror || other->vlan == link->vlan)
            return loader_fail(loader, node->key_line,
                               "links \"%s\" and \"%s\" share device %s; %s", other->name,
                               link->name, quoted(text_of(link->device)).bytes,
                               link->is_mirror ? "a mirror needs a device of its own"
                                               : "give each its own \"vlan\"");
    }
    return true;
}

static bool warn_of_idle_keys(struct loader *loader, const struct node *node,
                              const struct config_link *link)
{
    static const char *const keys[] = {"vlan", "mtu", "addresses", "routes"};

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        const struct node *idle = node_find(node, keys[i]);

        if (idle && !loader_warn(loader, idle->key_line,
                                 "\"%s\" has no effect on link \"%s\": a mirror watches every "
                                 "frame and sends none",
                                 keys[i], link->name))
            return false;
    }
    return true;
}

static bool read_link(struct loader *loader, const struct node *node, struct config_link *link)
{
    link->name = loader_copy(loader, node->key);
    link->mtu = CONFIG_MAX_MTU;
    if (!link->name || !read_mapping(loader, node, link_keys, link))
        return false;
    if (!link->is_mirror && !link->address_count)
        return loader_fail(loader, node->key_line,
                           "\"%s\" needs the key \"addresses\", or \"mirror: true\"", link->name);
    return check_device_sharing(loader, node, link) &&
           (!link->is_mirror || warn_of_idle_keys(loader, node, link));
}

/* Reads the mirrors, or else the other links. */
static bool read_links_of_kind(struct loader *loader, const struct node *node, bool mirrors)
{
    struct config *config = loader->config;

    for (size_t i = 0; i < node->count; i++) {
        const struct node *item = &node->items[i];
        const struct node *flag = node_find(item, "mirror");
        bool is_mirror = false;

        if (flag && !read_switch(loader, flag, &is_mirror))
            return false;
        if (is_mirror != mirrors)
            continue;
        if (!read_link(loader, item, &config->links[config_links_with_mirrors(config)]))
            return false;
        config->link_count += !mirrors;
        config->mirror_count += mirrors;
    }
    return true;
}

bool read_links(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    if (!check_names(loader, node, CONFIG_MAX_LINKS))
        return false;
    if (loader->is_live && !node->count)
        return loader_fail(loader, node->key_line,
                           "a gateway needs \"links\": the devices and addresses that it uses");
    config->links = loader_allocate(loader, node->count, sizeof(struct config_link));
    return config->links && read_links_of_kind(loader, node, false) &&
           read_links_of_kind(loader, node, true);
}
