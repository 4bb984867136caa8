/* A service's sessions. */
#include "config/sections.h"
#include "config/values.h"

#define LONGEST_LIFETIME (3650 * DAY)

bool read_sessions(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_SWITCH("required", struct config_sessions, is_required),
        KEY_DURATION(struct config_sessions, lifetime, SECOND, LONGEST_LIFETIME),
        {0},
    };
    struct config_sessions *sessions = target;

    *sessions = (struct config_sessions){.lifetime = HOUR, .is_required = true};
    loader->config->has_sessions = true;
    if (!read_mapping(loader, node, keys, sessions))
        return false;
    return !loader->is_live || loader->config->state_directory ||
           loader_fail(loader, node->key_line,
                       "\"sessions\" needs a directory for its secret; add one at the top, such as "
                       "\"state: /var/lib/spillway\"");
}

static bool is_token_source(const struct config_name_source *source)
{
    return (source->source == NAME_FROM_HEADER &&
            text_equal(source->key, TEXT("spillway-session"))) ||
           (source->source == NAME_FROM_QUERY && text_equal(source->name, TEXT("session")));
}

bool review_sessions(struct loader *loader, const struct node *root)
{
    const struct config_clients *clients = &loader->config->clients;
    const struct node *section = node_find(root, "clients");
    const struct node *sources = section ? node_find(section, "identify_by") : NULL;

    for (size_t i = 0; loader->config->has_sessions && sources && i < clients->identify_by_count;
         i++) {
        const struct config_name_source *source = &clients->identify_by[i];

        if (is_token_source(source) && !source->is_secret)
            return loader_fail(loader, sources->key_line,
                               "%s holds session tokens, which must not show in clients' names; "
                               "identify by \"user\"",
                               quoted(source->name).bytes);
    }
    return true;
}
