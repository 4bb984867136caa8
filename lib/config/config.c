#include <stdlib.h>

#include "config/sections.h"

static const struct key sections[] = {
    {"cores", .read = read_cores},           {"control", .read = read_control},
    {"state", .read = read_state},           {"limits", .read = read_limits},
    {"links", .read = read_links},           {"services", .read = read_services},
    {"request_types", .read = read_types},   {"profiles", .read = read_profiles},
    {"clients", .read = read_clients},       {"quarantine", .read = read_quarantine},
    {"log", .kind = KEY_IS_UNSUPPORTED},     {"notify", .kind = KEY_IS_UNSUPPORTED},
    {"keys", .kind = KEY_IS_UNSUPPORTED},    {"policies", .kind = KEY_IS_UNSUPPORTED},
    {"cluster", .kind = KEY_IS_UNSUPPORTED}, {0},
};

static bool read_root(struct loader *loader, const struct node *root)
{
    /* Most likely the wrong file, or one cut short: running on defaults would hide that. */
    if (root->kind == NODE_EMPTY)
        return loader_fail(loader, 1, "the config is empty; the least is \"services: {api: {}}\"");
    if (!check_keys(loader, root, sections))
        return false;
    for (const struct key *section = sections; section->read; section++) {
        const struct node missing = {.key = text_of(section->name), .line = 1, .key_line = 1};
        const struct node *node = node_find(root, section->name);

        if (!section->read(loader, node ? node : &missing, loader->config))
            return false;
    }
    return review_config(loader, root);
}

static struct config *compile(const struct node *root, const char *path, enum config_use use,
                              struct error *error)
{
    struct config_storage *storage = calloc(1, sizeof(*storage));

    if (!storage) {
        error_set(error, "%s: out of memory", path);
        return NULL;
    }

    struct loader loader = {
        .storage = storage,
        .config = &storage->config,
        .path = path,
        .is_live = use == CONFIG_LIVE || (use == CONFIG_AS_WRITTEN && node_find(root, "links")),
        .error = error,
    };

    if (read_root(&loader, root))
        return &storage->config;
    config_free(&storage->config);
    return NULL;
}

struct config *config_parse(struct text yaml, const char *path, enum config_use use,
                            struct error *error)
{
    struct config *config = NULL;
    struct arena tree = {0};
    struct node root;

    if (yaml.length > CONFIG_MAX_FILE_BYTES)
        error_set(error, "%s: a config may be at most %d MiB", path, CONFIG_MAX_FILE_BYTES >> 20);
    else if (document_parse(yaml, path, &tree, &root, error))
        config = compile(&root, path, use, error);
    arena_free(&tree);
    return config;
}

void config_free(struct config *config)
{
    if (!config)
        return;

    struct config_storage *storage = CONTAINER_OF(config, struct config_storage, config);

    for (size_t i = 0; i < storage->formula_count; i++)
        expr_free(storage->formulas[i]);
    arena_free(&storage->arena);
    free(storage);
}
