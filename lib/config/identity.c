/* The keys of `clients` that say how a client gets its name. */
#include "config/identity.h"

#include "config/sections.h"
#include "config/values.h"
#include "http/syntax.h"

#define MAX_NAME_SOURCES    8
#define MAX_KEY_BYTES       64
#define MAX_TRUSTED_PROXIES 1024

#define SECRET 0x100 /* beside a source, in a choice */

static const struct choice source_choices[] = {
    {"address", NAME_FROM_ADDRESS},
    {"user", NAME_FROM_USER},
    {"header", NAME_FROM_HEADER},
    {"cookie", NAME_FROM_COOKIE},
    {"query", NAME_FROM_QUERY},
    {"host", NAME_FROM_HOST},
    {"mac", NAME_FROM_MAC},
    {"secret-header", NAME_FROM_HEADER | SECRET},
    {"secret-cookie", NAME_FROM_COOKIE | SECRET},
    {"secret-query", NAME_FROM_QUERY | SECRET},
    {0},
};

const char *name_source_word(const struct config_name_source *source)
{
    return choice_word(source_choices, (int)(source->source | (source->is_secret ? SECRET : 0)));
}

const struct config_name_source *name_source_for(const struct config_clients *clients,
                                                 struct text key)
{
    for (size_t i = 0; i < clients->identify_by_count; i++) {
        if (text_equal_nocase(clients->identify_by[i].key, key))
            return &clients->identify_by[i];
    }
    return NULL;
}

static bool read_source_name(struct loader *loader, const struct node *node, struct text name,
                             struct config_name_source *source)
{
    if (!http_is_token(name) || name.length > MAX_KEY_BYTES)
        return loader_expected(loader, node,
                               "%s:NAME, where NAME is up to %d letters, digits or marks such as "
                               "- _ .",
                               name_source_word(source), MAX_KEY_BYTES);
    if (text_equal_nocase(name, TEXT("user")) || text_equal_nocase(name, TEXT("account")))
        return loader_fail(loader, node->line,
                           "%s cannot identify clients: \"user\" and \"account\" are reserved for "
                           "proved names",
                           quoted(node->text).bytes);
    return loader_keep(loader, name, &source->name) &&
           loader_copy_as(loader, name, ascii_lower, &source->key);
}

static bool read_source(struct loader *loader, const struct node *node,
                        struct config_name_source *source)
{
    struct text name = node_text(node);
    int choice;

    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node,
                               "a source such as address or header:NAME, with no space in it");
    if (!read_choice(loader, node, text_trim(text_cut(&name, ':')), source_choices, &choice))
        return false;
    source->source = choice & ~SECRET;
    source->is_secret = choice & SECRET;
    if (source->source == NAME_FROM_HEADER || source->source == NAME_FROM_COOKIE ||
        source->source == NAME_FROM_QUERY)
        return read_source_name(loader, node, text_trim(name), source);
    if (name.length)
        return loader_expected(loader, node, "just \"%s\"", name_source_word(source));
    if (source->source != NAME_FROM_ADDRESS)
        source->key = text_of(name_source_word(source));
    return true;
}

static bool add_source(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;
    struct config_name_source source = {0};
    bool follows_address = name_source_for(clients, TEXT("")) != NULL;

    if (!read_source(loader, node, &source))
        return false;
    if (name_source_for(clients, source.key))
        return loader_fail(loader, node->line, "%s gives the same names as an earlier source",
                           quoted(node->text).bytes);
    clients->identify_by[clients->identify_by_count++] = source;
    clients->has_secrets |= source.is_secret;
    if (!follows_address)
        return true;
    return loader_warn(loader, node->line,
                       "%s is never used: \"address\" comes first, and is always present",
                       quoted(node->text).bytes);
}

bool read_identify_by(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;

    if (list_length(node))
        clients->identify_by_count = 0;
    return read_each(loader, node, MAX_NAME_SOURCES, add_source, clients);
}

static bool read_proxy(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;

    if (prefix_parse(node_text(node), &clients->trusted_proxies[clients->trusted_proxy_count++]))
        return true;
    return loader_expected(loader, node, "an address, or a range such as 10.9.0.0/16");
}

bool read_trusted_proxies(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;

    clients->trusted_proxies = loader_allocate(loader, list_length(node), sizeof(struct prefix));
    return clients->trusted_proxies &&
           read_each(loader, node, MAX_TRUSTED_PROXIES, read_proxy, clients);
}

bool read_names_from(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {{"anyone", true}, {"trusted_proxies", false}, {0}};
    struct config_clients *clients = target;

    if (!read_either(loader, node, choices, &clients->names_from_anyone))
        return false;
    if (clients->names_from_anyone || clients->trusted_proxy_count)
        return true;
    return loader_warn(loader, node->line,
                       "names count only from \"trusted_proxies\", and there are none, so no "
                       "request can name its own client");
}

bool identify_by_default(struct loader *loader, struct config_clients *clients)
{
    clients->identify_by = loader_allocate(loader, MAX_NAME_SOURCES, sizeof(*clients->identify_by));
    if (!clients->identify_by)
        return false;
    clients->identify_by[clients->identify_by_count++].source = NAME_FROM_ADDRESS;
    clients->names_from_anyone = true;
    return true;
}

bool review_unproved_names(struct loader *loader, const struct node *section)
{
    const struct config_clients *clients = &loader->config->clients;

    for (size_t i = 0; clients->names_from_anyone && i < clients->identify_by_count; i++) {
        const struct config_name_source *source = &clients->identify_by[i];

        if (source->source == NAME_FROM_ADDRESS)
            break;
        if (name_source_is_typed(source))
            return loader_warn(loader, node_find(section, "identify_by")->key_line,
                               "anyone can send %s %s, and escape a limit by changing it; add a "
                               "profile with \"per: address\" under \"always\", or set "
                               "\"names_from: trusted_proxies\"",
                               source->name.length ? name_source_word(source) : "header",
                               quoted(source->key).bytes);
    }
    return true;
}
