/* The `keys` section. What a key's names and material must be is in auth/signing_key.c, since keys
 * also come by command. */
#include "config/sections.h"
#include "config/values.h"

static bool read_word(struct loader *loader, const struct node *node, void *target)
{
    struct text word = node_text(node);

    if (!word.length)
        return loader_expected(loader, node, "a name");
    return loader_keep(loader, word, target);
}

static bool read_public_key_file(struct loader *loader, const struct node *node, void *target)
{
    struct config_key *key = target;

    if (key->path)
        return loader_fail(loader, node->key_line,
                           "a key has a \"secret_file\" or a \"public_key_file\", not both");
    key->spec.is_public = true;
    return read_path(loader, node, &key->path);
}

static bool read_signing_key(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_READ("id", read_word, struct config_key, spec.id),
        KEY_READ("user", read_word, struct config_key, spec.user),
        KEY_READ("account", read_word, struct config_key, spec.account),
        KEY_READ("issuer", read_word, struct config_key, spec.issuer),
        KEY_READ("algorithm", read_word, struct config_key, spec.algorithm),
        KEY_PATH("secret_file", struct config_key, path),
        {"public_key_file", .read = read_public_key_file},
        {0},
    };
    struct config *config = target;
    struct config_key *key = &config->keys[config->key_count++];

    key->line = node->line;
    if (!read_mapping(loader, node, keys, key))
        return false;
    if (!key->spec.id.length)
        return loader_fail(loader, node->line, "a key needs an \"id\"");
    return key->path || loader_fail(loader, node->line,
                                    "key %s needs a \"secret_file\" or a \"public_key_file\"",
                                    quoted(key->spec.id).bytes);
}

bool read_signing_keys(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    config->keys = loader_allocate(loader, list_length(node), sizeof *config->keys);
    return config->keys && read_each(loader, node, CONFIG_MAX_KEYS, read_signing_key, config);
}

bool config_fill_key(struct config *config, size_t index, struct text material)
{
    struct config_storage *storage = CONTAINER_OF(config, struct config_storage, config);
    const char *copy = arena_copy(&storage->arena, material);

    config->keys[index].spec.material = (struct text){copy, copy ? material.length : 0};
    return copy != NULL;
}
