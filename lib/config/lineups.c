#include "config/lineups.h"

#include "config/sections.h"
#include "config/terms.h"

bool lineup_has(const struct config_lineup *lineup, const struct config_profile *profile)
{
    for (size_t i = 0; i < lineup->count; i++) {
        if (lineup->profiles[i] == profile)
            return true;
    }
    return false;
}

/* False if there is no room. */
static bool append(struct config_lineup *lineup, const struct config_profile *profile)
{
    if (lineup_has(lineup, profile))
        return true;
    if (lineup->count == CONFIG_MAX_CLIENT_PROFILES)
        return false;
    lineup->profiles[lineup->count++] = profile;
    return true;
}

static bool fail_on_count(struct loader *loader, unsigned line)
{
    return loader_fail(loader, line,
                       "a client may have at most %d profiles, and one of them must be kept per "
                       "client",
                       CONFIG_MAX_CLIENT_PROFILES);
}

static bool read_member(struct loader *loader, const struct node *node, void *lineup)
{
    const struct config_profile *profile;

    return read_profile_name(loader, node, &profile) &&
           (append(lineup, profile) || fail_on_count(loader, node->line));
}

bool read_lineup(struct loader *loader, const struct node *node, void *target)
{
    return read_each(loader, node, CONFIG_MAX_CLIENT_PROFILES, read_member, target);
}

static bool has_profile_per_client(const struct config_lineup *lineup)
{
    for (size_t i = 0; i < lineup->count; i++) {
        if (lineup->profiles[i]->per == PER_CLIENT)
            return true;
    }
    return false;
}

/* NULL when memory runs out. */
static const struct config_profile *ruleless_profile(struct loader *loader)
{
    if (!loader->ruleless_profile) {
        /* No config can spell this name. */
        struct config_profile *profile = add_profile(loader->config, "(default)");

        profile->terms = terms_compile(profile, NULL, 0, loader->error);
        loader->ruleless_profile = profile->terms ? profile : NULL;
    }
    return loader->ruleless_profile;
}

/* Leaves the lineup empty if it would be too long. False when memory runs out. */
static bool complete(struct loader *loader, struct config_lineup *lineup)
{
    const struct config_lineup *always = &loader->config->clients.always;
    bool fits = true;

    for (size_t i = 0; i < always->count; i++)
        fits &= append(lineup, always->profiles[i]);
    if (!has_profile_per_client(lineup)) {
        if (!ruleless_profile(loader))
            return false;
        fits &= append(lineup, loader->ruleless_profile);
    }
    if (!fits)
        lineup->count = 0;
    return true;
}

bool lineup_complete(struct loader *loader, unsigned line, struct config_lineup *lineup)
{
    return complete(loader, lineup) && (lineup->count || fail_on_count(loader, line));
}

bool lineups_for_assignment(struct loader *loader)
{
    struct config *config = loader->config;

    for (size_t i = 0; i < config->profile_count; i++) {
        struct config_profile *profile = &config->profiles[i];

        profile->lineup = (struct config_lineup){{profile}, 1};
        if (!complete(loader, &profile->lineup))
            return false;
    }
    return true;
}
