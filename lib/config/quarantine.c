/* The quarantine section. */
#include "config/sections.h"
#include "config/values.h"

static bool read_min_stay(struct loader *loader, const struct node *node, void *target)
{
    return read_period(loader, node, 0, &((struct config_quarantine *)target)->min_stay);
}

static bool read_stay_silence(struct loader *loader, const struct node *node, void *target)
{
    return read_silence(loader, node, "min_stay", &((struct config_quarantine *)target)->min_stay);
}

static bool read_scope(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {
        {"client", SCOPE_CLIENT},
        {"service", SCOPE_SERVICE},
        {"type", SCOPE_TYPE},
        {0},
    };
    int scope;

    if (!read_choice(loader, node, node_text(node), choices, &scope))
        return false;
    ((struct config_quarantine *)target)->scope = scope;
    return true;
}

bool read_quarantine(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"min_stay", .read = read_min_stay},
        {"forget_after", .read = read_stay_silence},
        {"scope", .read = read_scope},
        {0},
    };
    struct config *config = target;

    config->quarantine.min_stay.time = MINUTE;
    return read_mapping(loader, node, keys, &config->quarantine);
}
