/* The warnings that take more than one section to see. */
#include "config/capacity.h"
#include "config/lineups.h"
#include "config/sections.h"
#include "config/terms.h"

static bool limits_addresses(const struct config_clients *clients)
{
    for (size_t i = 0; i < clients->usual.count; i++) {
        const struct config_profile *profile = clients->usual.profiles[i];

        if (profile->per == PER_ADDRESS && profile->rule_count && !profile->is_dry_run)
            return true;
    }
    return false;
}

static bool review_names(struct loader *loader, const struct node *section)
{
    return limits_addresses(&loader->config->clients) || review_unproved_names(loader, section);
}

static bool is_in_use(const struct config *config, const struct config_profile *profile)
{
    for (size_t i = 0; i < config->clients.group_count; i++) {
        if (lineup_has(&config->clients.groups[i].lineup, profile))
            return true;
    }
    return lineup_has(&config->clients.usual, profile);
}

static bool quarantines(const struct config *config)
{
    for (size_t i = 0; i < config->profile_count; i++) {
        const struct config_profile *profile = &config->profiles[i];

        if (profile_actions(profile) & ACTION_BIT(ACTION_QUARANTINE) && is_in_use(config, profile))
            return true;
    }
    return false;
}

static bool review_quarantine_pools(struct loader *loader, const struct node *section)
{
    const struct config *config = loader->config;
    bool by_rule = quarantines(config);

    for (size_t i = 0; i < section->count; i++) {
        const struct config_pool *pools = config->services[i].pools;
        const struct config_capacity *capacity = config->services[i].capacity;
        bool by_share =
            capacity && profile_actions(&capacity->profile) & ACTION_BIT(ACTION_QUARANTINE);

        if ((by_rule || by_share) && pools[LANE_MAIN].server_count &&
            !pools[LANE_QUARANTINE].server_count &&
            !loader_warn(loader, section->items[i].key_line,
                         "a rule quarantines, but service \"%s\" has no quarantine pool, so its "
                         "main pool serves quarantined clients too",
                         config->services[i].name))
            return false;
    }
    return true;
}

/* A tier that nobody has yet is there to be assigned, and a template to be extended. */
static bool is_family_in_use(const struct config *config, size_t family)
{
    for (size_t i = 0; i < config->profile_count; i++) {
        if (config->profiles[i].family == family && is_in_use(config, &config->profiles[i]))
            return true;
    }
    return false;
}

static bool review_profiles(struct loader *loader, const struct node *section)
{
    const struct config *config = loader->config;

    for (size_t i = 0; i < section->count; i++) {
        if (!is_family_in_use(config, config->profiles[i].family) &&
            !loader_warn(loader, section->items[i].key_line,
                         "profile \"%s\" applies to nobody; list it in \"clients\", under "
                         "\"profiles\" or \"always\", or in a group",
                         config->profiles[i].name))
            return false;
    }
    return true;
}

static bool review_notices(struct loader *loader, const struct node *section)
{
    const struct config *config = loader->config;

    if (config->webhook || config->clients.has_webhooks || !loader->is_live)
        return true;
    for (size_t i = 0; i < section->count; i++) {
        if (profile_actions(&config->profiles[i]) & ACTION_BIT(ACTION_NOTIFY))
            return loader_warn(loader, section->items[i].key_line,
                               "profile \"%s\" notifies, but there is no webhook to call; set "
                               "\"notify: {webhook: URL}\"",
                               config->profiles[i].name);
    }
    return true;
}

static bool finds_heavy(const struct config *config)
{
    for (size_t i = 0; i < config->type_count; i++) {
        if (config->types[i].heavy)
            return true;
    }
    return false;
}

static bool has_tenants(const struct config_clients *clients)
{
    for (size_t i = 0; i < clients->group_count; i++) {
        if (clients->groups[i].tenant)
            return true;
    }
    return false;
}

/* What a profile counts on, and another section has to give. */
static bool review_needs(struct loader *loader, const struct node *section)
{
    const struct config *config = loader->config;
    bool lacks_heavy = !finds_heavy(config);
    bool lacks_tenants = !has_tenants(&config->clients);

    for (size_t i = 0; i < section->count; i++) {
        const struct config_profile *profile = &config->profiles[i];
        const char *lack = NULL;

        if (lacks_heavy && profile->terms->numbers_used & 1ULL << RULE_HEAVY)
            lack = "counts \"heavy\", which is always 0 until a request type has \"heavy\" limits";
        else if (lacks_tenants && profile->per == PER_TENANT)
            lack = "is kept per tenant, but no group has a \"tenant\", so each client counts alone";
        if (lack && !profile->extends &&
            !loader_warn(loader, section->items[i].key_line, "profile \"%s\" %s", profile->name,
                         lack))
            return false;
    }
    return true;
}

bool review_config(struct loader *loader, const struct node *root)
{
    const struct node *clients = node_find(root, "clients");
    const struct node *services = node_find(root, "services");
    const struct node *profiles = node_find(root, "profiles");

    return (!clients || review_names(loader, clients)) &&
           (!services || review_quarantine_pools(loader, services)) &&
           (!profiles || (review_profiles(loader, profiles) && review_notices(loader, profiles) &&
                          review_needs(loader, profiles))) &&
           review_kinds(loader);
}
