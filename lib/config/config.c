#include <stdio.h>
#include <stdlib.h>

#include "config/pools.h"
#include "config/sections.h"
#include "config/terms.h"

static const struct key sections[] = {
    {"cores", .read = read_cores},
    {"control", .read = read_control},
    {"state", .read = read_state},
    {"limits", .read = read_limits},
    {"links", .read = read_links},
    {"services", .read = read_services},
    {"request_types", .read = read_types},
    {"tracing", .read = read_tracing},
    {"profiles", .read = read_profiles},
    {"clients", .read = read_clients},
    {"quarantine", .read = read_quarantine},
    {"log", .read = read_log},
    {"notify", .read = read_notify},
    {"keys", .read = read_signing_keys},
    {"policies", .read = read_policies},
    {"cluster", .read = read_cluster},
    {0},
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
    return read_admissions(loader, node_find(root, "services")) && review_sessions(loader, root) &&
           review_pools(loader, node_find(root, "services")) && review_config(loader, root);
}

static struct config *compile(struct loader *loader, const struct node *root)
{
    loader->storage = calloc(1, sizeof(*loader->storage));
    if (!loader->storage) {
        error_set(loader->error, "%s: out of memory", loader->path);
        return NULL;
    }
    loader->config = &loader->storage->config;
    if (read_root(loader, root))
        return loader->config;
    config_free(loader->config);
    return NULL;
}

struct config *config_parse(struct text yaml, const char *path, enum config_use use,
                            struct error *error)
{
    return config_parse_with(yaml, path, use, NULL, error);
}

struct config *config_parse_with(struct text yaml, const char *path, enum config_use use,
                                 const struct config_files *files, struct error *error)
{
    const char *slash = strrchr(path, '/');
    struct config_path shown = config_path_shown(path);
    struct loader loader = {
        .path = shown.bytes,
        .directory = text_between(path, slash ? slash + 1 : path),
        .yaml = yaml,
        .files = files,
        .error = error,
    };
    struct config *config = NULL;
    struct arena tree = {0};
    struct node root;

    if (yaml.length > CONFIG_MAX_FILE_BYTES) {
        error_set(error, "%s: a config may be at most %d MiB", shown.bytes,
                  CONFIG_MAX_FILE_BYTES >> 20);
    } else if (document_parse(yaml, shown.bytes, &tree, &root, error)) {
        loader.is_live =
            use == CONFIG_LIVE || (use == CONFIG_AS_WRITTEN && node_find(&root, "links"));
        config = compile(&loader, &root);
    }
    arena_free(&tree);
    return config;
}

struct config_path config_path_shown(const char *path)
{
    struct config_path shown;
    size_t length = strlen(path);

    if (length < sizeof(shown.bytes))
        memcpy(shown.bytes, path, length + 1);
    else
        snprintf(shown.bytes, sizeof(shown.bytes), "...%s",
                 path + length - (sizeof(shown.bytes) - sizeof("...")));
    return shown;
}

void config_free(struct config *config)
{
    if (!config)
        return;

    struct config_storage *storage = CONTAINER_OF(config, struct config_storage, config);

    for (size_t i = 0; i < config->profile_count; i++)
        terms_free((struct terms *)config->profiles[i].terms);
    for (size_t i = 0; i < storage->formula_count; i++)
        expr_free(storage->formulas[i]);
    arena_free(&storage->arena);
    free(storage);
}
