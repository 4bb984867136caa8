#include "config/lineups.h"
#include "config/sections.h"
#include "config/values.h"
#include "http/syntax.h"

#define MAX_NAME_SOURCES    8
#define MAX_SOURCE_BYTES    64
#define MAX_TRUSTED_PROXIES 1024

static bool read_header_name(struct loader *loader, const struct node *node, struct text name,
                             struct text *key)
{
    if (!http_is_token(name) || name.length > MAX_SOURCE_BYTES)
        return loader_expected(loader, node, "header:NAME, with a field name of at most %d bytes",
                               MAX_SOURCE_BYTES);
    if (text_equal_nocase(name, TEXT("user")) || text_equal_nocase(name, TEXT("account")))
        return loader_fail(loader, node->line,
                           "%s cannot identify clients: \"user\" and \"account\" are reserved for "
                           "proved names",
                           quoted(node->text).bytes);
    return loader_copy_as(loader, name, ascii_lower, key);
}

static bool read_name_source(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {
        {"address", NAME_FROM_ADDRESS},
        {"header", NAME_FROM_HEADER},
        {"user", CHOICE_UNSUPPORTED},
        {"cookie", CHOICE_UNSUPPORTED},
        {"query", CHOICE_UNSUPPORTED},
        {"host", CHOICE_UNSUPPORTED},
        {"secret-header", CHOICE_UNSUPPORTED},
        {"mac", CHOICE_UNSUPPORTED},
        {0},
    };
    struct config_clients *clients = target;
    struct config_name_source *source = &clients->identify_by[clients->identify_by_count++];
    struct text name = node_text(node);
    int kind;

    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "address or header:NAME, with no space in it");
    if (!read_choice(loader, node, text_trim(text_cut(&name, ':')), choices, &kind))
        return false;
    source->source = kind;
    if (kind == NAME_FROM_ADDRESS && name.length)
        return loader_expected(loader, node, "address or header:NAME");
    if (kind == NAME_FROM_HEADER && !read_header_name(loader, node, text_trim(name), &source->key))
        return false;
    for (const struct config_name_source *other = clients->identify_by; other < source; other++) {
        if (text_equal(other->key, source->key))
            return loader_fail(loader, node->line, "%s gives the same names as an earlier source",
                               quoted(node->text).bytes);
    }
    if (source == clients->identify_by || source[-1].source != NAME_FROM_ADDRESS)
        return true;
    return loader_warn(loader, node->line,
                       "%s is never used: \"address\" comes first, and is always present",
                       quoted(node->text).bytes);
}

static bool read_identify_by(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;

    if (list_length(node))
        clients->identify_by_count = 0;
    return read_each(loader, node, MAX_NAME_SOURCES, read_name_source, clients);
}

static bool read_proxy(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;

    if (prefix_parse(node_text(node), &clients->trusted_proxies[clients->trusted_proxy_count++]))
        return true;
    return loader_expected(loader, node, "an address, or a range such as 10.9.0.0/16");
}

static bool read_trusted_proxies(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;

    clients->trusted_proxies = loader_allocate(loader, list_length(node), sizeof(struct prefix));
    return clients->trusted_proxies &&
           read_each(loader, node, MAX_TRUSTED_PROXIES, read_proxy, clients);
}

static bool read_names_from(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {{"anyone", true}, {"trusted_proxies", false}, {0}};
    struct config_clients *clients = target;
    int anyone;

    if (!read_choice(loader, node, node_text(node), choices, &anyone))
        return false;
    clients->names_from_anyone = anyone;
    if (anyone || clients->trusted_proxy_count)
        return true;
    return loader_warn(loader, node->line,
                       "names count only from \"trusted_proxies\", and there are none, so every "
                       "client goes by its address");
}

static bool read_usual(struct loader *loader, const struct node *node, void *clients)
{
    return read_lineup(loader, node, &((struct config_clients *)clients)->usual);
}

static bool read_always(struct loader *loader, const struct node *node, void *clients)
{
    return read_lineup(loader, node, &((struct config_clients *)clients)->always);
}

static bool read_rate_limit_fields(struct loader *loader, const struct node *node, void *clients)
{
    return read_switch(loader, node, &((struct config_clients *)clients)->rate_limit_fields);
}

bool read_clients(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"identify_by", .read = read_identify_by},
        {"trusted_proxies", .read = read_trusted_proxies},
        {"names_from", .read = read_names_from},
        {"profiles", .read = read_usual},
        {"always", .read = read_always},
        {"rate_limit_fields", .read = read_rate_limit_fields},
        {"groups", .kind = KEY_IS_UNSUPPORTED},
        {"allow", .kind = KEY_IS_UNSUPPORTED},
        {"block", .kind = KEY_IS_UNSUPPORTED},
        {0},
    };
    struct config_clients *clients = &((struct config *)target)->clients;

    clients->identify_by = loader_allocate(loader, MAX_NAME_SOURCES, sizeof(*clients->identify_by));
    if (!clients->identify_by)
        return false;
    clients->identify_by[clients->identify_by_count++].source = NAME_FROM_ADDRESS;
    clients->names_from_anyone = true;
    clients->rate_limit_fields = true;
    return read_mapping(loader, node, keys, clients) &&
           lineup_complete(loader, node->key_line, &clients->usual) &&
           lineups_for_assignment(loader);
}
