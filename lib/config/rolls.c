/* `allow`, `block`, a service's `admit` and a group's `match`. */
#include "config/rolls.h"

#include "base/mac.h"
#include "config/sections.h"
#include "config/values.h"
#include "http/syntax.h"

#define V6_CLIENT_BITS 64

/* One list while it is being read. */
struct draft {
    struct config_roll *roll;
    uint32_t rank;
    bool is_allow_list;
    bool has_warned;                    /* once is enough, for a list of thousands */
    struct config_admission *admission; /* or NULL */
};

bool roll_parse_range(struct text text, struct prefix *range)
{
    if (!prefix_parse(text, range))
        return false;
    if (!address_is_v4(&range->address) && !memchr(text.bytes, '/', text.length))
        range->bits = V6_CLIENT_BITS;
    for (unsigned bit = range->bits; bit < 128; bit++)
        range->address.bytes[bit / 8] &= ~(0x80U >> bit % 8);
    return true;
}

static bool warn_of_source(struct loader *loader, const struct node *node, struct text key)
{
    const struct config_clients *clients = &loader->config->clients;
    struct suggestion suggestion = suggest_for(key);

    for (size_t i = 0; i < clients->identify_by_count; i++) {
        if (clients->identify_by[i].key.length)
            suggest_offer(&suggestion, clients->identify_by[i].key);
    }
    return loader_warn(loader, node->line,
                       "%s has a name that no client can have: \"identify_by\" has no source %s%s",
                       quoted(node->key).bytes, quoted(key).bytes, suggest_hint(&suggestion));
}

static bool is_open_to_anyone(const struct config_clients *clients,
                              const struct config_name_source *source)
{
    return name_source_is_typed(source) && !source->is_secret && clients->names_from_anyone;
}

static bool check_name(struct loader *loader, const struct node *node, struct draft *draft)
{
    const struct config_clients *clients = &loader->config->clients;
    struct text value = node_text(node);
    struct text key = text_trim(text_cut(&value, '='));
    const struct config_name_source *source = name_source_for(clients, key);
    mac_word mac;

    if (!http_is_token(key) || !value.length)
        return loader_expected(loader, node,
                               "a name such as x-tenant=acme, an address, or a range such as "
                               "10.0.0.0/8");
    if (source && source->source == NAME_FROM_MAC && !mac_parse(text_trim(value), &mac))
        return loader_expected(loader, node, "a MAC address such as mac=02:00:5e:10:00:01");

    bool grants = draft->is_allow_list || draft->admission;

    if (draft->has_warned || (source && !(grants && is_open_to_anyone(clients, source))))
        return true;
    draft->has_warned = true;
    if (!source)
        return warn_of_source(loader, node, key);
    return loader_warn(loader, node->line,
                       "anyone can send the name %s, and get what %s gives it; use a secret "
                       "source, or set \"names_from: trusted_proxies\"",
                       quoted(node_text(node)).bytes, quoted(node->key).bytes);
}

static bool read_entry(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;
    struct config_roll *roll = draft->roll;
    struct prefix range;

    if (!roll_parse_range(node_text(node), &range) && !check_name(loader, node, draft))
        return false;
    if (roll->count == CONFIG_MAX_ROLL_ENTRIES)
        return loader_fail(loader, node->line, "%s brings the names and ranges to more than %d",
                           quoted(node->key).bytes, CONFIG_MAX_ROLL_ENTRIES);
    roll->entries = loader_extend(loader, roll->entries, roll->count, sizeof *roll->entries);
    if (!roll->entries)
        return false;
    roll->entries[roll->count] =
        (struct config_roll_entry){loader_copy(loader, node_text(node)), draft->rank};
    return roll->entries[roll->count++].text != NULL;
}

bool read_roll(struct loader *loader, const struct node *node, uint32_t rank,
               struct config_roll *roll)
{
    struct draft draft = {.roll = roll, .rank = rank};

    return read_each(loader, node, CONFIG_MAX_ROLL_ENTRIES, read_entry, &draft);
}

bool read_block_list(struct loader *loader, const struct node *node, void *target)
{
    return read_roll(loader, node, LIST_BLOCK, &((struct config_clients *)target)->listed);
}

bool read_allow_list(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;
    struct draft draft = {.roll = &clients->listed, .rank = LIST_ALLOW, .is_allow_list = true};

    return read_each(loader, node, CONFIG_MAX_ROLL_ENTRIES, read_entry, &draft);
}

static bool read_guest(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice words[] = {{"listed", true}, {"anyone", false}, {0}};
    struct config_admission *admission = ((struct draft *)target)->admission;
    int is_listed;

    if (node->kind != NODE_SCALAR || strpbrk(node->text.bytes, "=.:/"))
        return read_entry(loader, node, target);
    if (!read_choice(loader, node, node_text(node), words, &is_listed))
        return false;
    if (is_listed)
        admission->takes_listed = true;
    else
        admission->is_restricted = false;
    return true;
}

bool read_admissions(struct loader *loader, const struct node *services)
{
    for (size_t i = 0; services && i < services->count; i++) {
        const struct node *node = node_find(&services->items[i], "admit");
        struct config_admission *admission = &loader->config->services[i].admission;
        struct draft draft = {.roll = &admission->guests, .admission = admission};

        if (!node)
            continue;
        if (!list_length(node))
            return loader_fail(loader, node->key_line,
                               "\"admit\" is empty; give anyone, listed, or names and ranges");
        admission->is_restricted = true;
        if (!read_each(loader, node, CONFIG_MAX_ROLL_ENTRIES, read_guest, &draft))
            return false;
    }
    return true;
}
