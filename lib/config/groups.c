/* `clients.groups`. */
#include "config/lineups.h"
#include "config/pools.h"
#include "config/sections.h"
#include "config/values.h"

static bool read_match(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = &loader->config->clients;
    const struct config_group *group = target;

    return read_roll(loader, node, (uint32_t)(group - clients->groups), &clients->grouped);
}

static bool read_own_profiles(struct loader *loader, const struct node *node, void *target)
{
    struct config_lineup *lineup = &((struct config_group *)target)->lineup;

    lineup->count = 0;
    return read_lineup(loader, node, lineup);
}

static bool read_group_kind(struct loader *loader, const struct node *node, void *target)
{
    struct config_group *group = target;
    struct loader_kind *kind = read_kind(loader, node);

    if (!kind)
        return false;
    kind->has_group = true;
    group->kind = kind->name;
    group->kind_bit = kind->bit;
    return true;
}

static bool read_webhook(struct loader *loader, const struct node *node, void *group)
{
    loader->config->clients.has_webhooks = true;
    return read_url(loader, node, &((struct config_group *)group)->webhook);
}

static bool read_group(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"match", .read = read_match, .is_required = true},
        {"profiles", .read = read_own_profiles},
        KEY_NAME("tenant", struct config_group, tenant),
        {"kind", .read = read_group_kind},
        {"pool", .read = read_group_pool},
        {"webhook", .read = read_webhook},
        {0},
    };
    struct config_clients *clients = target;
    struct config_group *group = &clients->groups[clients->group_count++];

    /* To be given a tenant or a kind is not to escape the usual limits. */
    group->lineup = clients->usual;
    return read_mapping(loader, node, keys, group) &&
           lineup_complete(loader, node->line, &group->lineup);
}

bool read_groups(struct loader *loader, const struct node *node, void *target)
{
    struct config_clients *clients = target;

    clients->groups = loader_allocate(loader, list_length(node), sizeof *clients->groups);
    return clients->groups && read_each(loader, node, CONFIG_MAX_GROUPS, read_group, clients);
}
