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

bool clients_use_profile(const struct config_clients *clients, const struct config_profile *profile)
{
    for (size_t i = 0; i < clients->profile_count; i++) {
        if (clients->profiles[i] == profile)
            return true;
    }
    return false;
}

static bool use_profile(struct loader *loader, unsigned line, const struct config_profile *profile)
{
    struct config_clients *clients = &loader->config->clients;

    if (clients_use_profile(clients, profile))
        return true;
    if (clients->profile_count == CONFIG_MAX_CLIENT_PROFILES)
        return loader_fail(loader, line,
                           "a client may have at most %d profiles, and one of them must be kept "
                           "per client",
                           CONFIG_MAX_CLIENT_PROFILES);
    clients->profiles[clients->profile_count++] = profile;
    return true;
}

static bool read_profile_name(struct loader *loader, const struct node *node, void *target)
{
    const struct config *config = target;
    struct text name = node_text(node);
    struct suggestion suggestion = suggest_for(name);

    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "names from the top-level \"profiles\"");
    for (size_t i = 0; i < config->profile_count; i++) {
        if (text_equal_nocase(name, text_of(config->profiles[i].name)))
            return use_profile(loader, node->line, &config->profiles[i]);
        suggest_offer(&suggestion, text_of(config->profiles[i].name));
    }
    return loader_fail(loader, node->line, "unknown profile %s%s", quoted(name).bytes,
                       config->profile_count ? suggest_hint(&suggestion)
                                             : "; define it under the top-level \"profiles\"");
}

static bool read_profile_names(struct loader *loader, const struct node *node, void *unused)
{
    (void)unused;
    return read_each(loader, node, CONFIG_MAX_CLIENT_PROFILES, read_profile_name, loader->config);
}

static bool ensure_profile_per_client(struct loader *loader, unsigned line)
{
    const struct config_clients *clients = &loader->config->clients;

    for (size_t i = 0; i < clients->profile_count; i++) {
        if (clients->profiles[i]->per == PER_CLIENT)
            return true;
    }

    struct config_profile *profile = add_profile(loader->config);

    profile->name = "(default)"; /* which no config can name */
    return use_profile(loader, line, profile);
}

bool read_clients(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"identify_by", .read = read_identify_by},
        {"trusted_proxies", .read = read_trusted_proxies},
        {"names_from", .read = read_names_from},
        {"profiles", .read = read_profile_names},
        {"always", .read = read_profile_names},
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
    return read_mapping(loader, node, keys, clients) &&
           ensure_profile_per_client(loader, node->key_line);
}
