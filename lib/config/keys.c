#include "config/keys.h"

#include "base/ascii.h"
#include "config/values.h"

static void store(void *field, size_t width, uint64_t value)
{
    if (width == sizeof(uint16_t))
        *(uint16_t *)field = (uint16_t)value;
    else if (width == sizeof(uint32_t))
        *(uint32_t *)field = (uint32_t)value;
    else
        *(uint64_t *)field = value;
}

static bool read_amount(struct loader *loader, const struct node *node, const struct key *key,
                        amount_reader *read, void *field)
{
    uint64_t amount;

    if (!read(loader, node, key->least, key->most, &amount))
        return false;
    store(field, key->width, amount);
    return true;
}

static bool read_key(struct loader *loader, const struct node *node, const struct key *key,
                     void *field)
{
    switch (key->kind) {
    case KEY_IS_SWITCH:
        return read_switch(loader, node, field);
    case KEY_IS_PATH:
        return read_path(loader, node, field);
    case KEY_IS_NAME:
        return read_name(loader, node, field);
    case KEY_IS_URL:
        return read_url(loader, node, field);
    case KEY_IS_NUMBER:
        return read_amount(loader, node, key, read_number, field);
    case KEY_IS_SIZE:
        return read_amount(loader, node, key, read_size, field);
    case KEY_IS_DURATION:
        return read_amount(loader, node, key, read_duration, field);
    default:
        return key->read(loader, node, field);
    }
}

static bool fail_on_unknown(struct loader *loader, const struct node *entry, const struct key *keys)
{
    struct suggestion suggestion = suggest_for(entry->key);
    const char *hint;

    for (const struct key *key = keys; key->name; key++)
        suggest_offer(&suggestion, text_of(key->name));
    hint = suggest_hint(&suggestion);

    /* Within { }, YAML cuts `max(1, 2)` at the comma, and takes `mtu:1500` for one word. */
    if (entry->kind == NODE_EMPTY && memchr(entry->key.bytes, ')', entry->key.length))
        hint = "; put a formula that holds a comma in quotes";
    else if (entry->kind == NODE_EMPTY && memchr(entry->key.bytes, ':', entry->key.length))
        hint = "; put a space after the colon";
    return loader_fail(loader, entry->key_line, "unknown key %s%s", quoted(entry->key).bytes, hint);
}

/* The document has no exact repeats, but here letter case does not count either. */
static bool check_unique(struct loader *loader, const struct node *mapping,
                         const struct node *entry)
{
    const struct node *first = node_find(mapping, entry->key.bytes);

    return first == entry ||
           loader_fail(loader, entry->key_line, "duplicate key %s; the first is on line %u",
                       quoted(entry->key).bytes, first->key_line);
}

static bool check_known(struct loader *loader, const struct node *entry, const struct key *keys)
{
    for (const struct key *key = keys; key->name; key++) {
        if (text_equal_nocase(entry->key, text_of(key->name)))
            return true;
    }
    return fail_on_unknown(loader, entry, keys);
}

static bool is_mapping(const struct node *node)
{
    return node->kind == NODE_MAPPING || node->kind == NODE_EMPTY;
}

bool check_keys(struct loader *loader, const struct node *node, const struct key *keys)
{
    if (!is_mapping(node))
        return loader_expected(loader, node, "a mapping, with keys such as \"%s\"", keys->name);
    for (size_t i = 0; i < node->count; i++) {
        if (!check_known(loader, &node->items[i], keys) ||
            !check_unique(loader, node, &node->items[i]))
            return false;
    }
    return true;
}

bool read_mapping(struct loader *loader, const struct node *node, const struct key *keys,
                  void *target)
{
    if (!check_keys(loader, node, keys))
        return false;
    for (const struct key *key = keys; key->name; key++) {
        const struct node *value = node_find(node, key->name);

        if (!value && key->is_required)
            return loader_fail(loader, node->key_line, "%s needs the key \"%s\"",
                               quoted(node->key).bytes, key->name);
        if (value && !read_key(loader, value, key, (char *)target + key->offset))
            return false;
    }
    return true;
}

size_t list_length(const struct node *node)
{
    return node->kind == NODE_LIST ? node->count : node->kind != NODE_EMPTY;
}

bool check_count(struct loader *loader, const struct node *node, size_t count, size_t most)
{
    return count <= most ||
           loader_fail(loader, node->key_line, "%s has %zu entries; the most is %zu",
                       quoted(node->key).bytes, count, most);
}

bool read_each(struct loader *loader, const struct node *node, size_t most, reader *read,
               void *target)
{
    const struct node *items = node->kind == NODE_LIST ? node->items : node;
    size_t count = list_length(node);

    if (!check_count(loader, node, count, most))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!read(loader, &items[i], target))
            return false;
    }
    return true;
}

/* An empty list could mean all or none, and either would surprise someone. */
bool read_some(struct loader *loader, const struct node *node, size_t most, reader *read,
               void *target)
{
    if (!list_length(node))
        return loader_fail(loader, node->key_line, "%s is empty; leave it out to mean any",
                           quoted(node->key).bytes);
    return read_each(loader, node, most, read, target);
}

static bool is_safe_name(struct text name)
{
    return ascii_is_word(name, "_-.") && name.length <= CONFIG_MAX_NAME_BYTES;
}

bool read_name(struct loader *loader, const struct node *node, const char **name)
{
    if (!is_safe_name(node_text(node)))
        return loader_expected(loader, node, "a name of 1 to %d of A-Z a-z 0-9 _ - .",
                               CONFIG_MAX_NAME_BYTES);
    *name = loader_copy(loader, node_text(node));
    return *name != NULL;
}

bool read_elsewhere(struct loader *loader, const struct node *node, void *target)
{
    (void)loader;
    (void)node;
    (void)target;
    return true;
}

bool check_names(struct loader *loader, const struct node *node, size_t most)
{
    if (!is_mapping(node))
        return loader_expected(loader, node, "a mapping from names to their settings");
    for (size_t i = 0; i < node->count; i++) {
        const struct node *entry = &node->items[i];

        if (!is_safe_name(entry->key))
            return loader_fail(loader, entry->key_line,
                               "%s cannot be a name: use 1 to %d of A-Z a-z 0-9 _ - .",
                               quoted(entry->key).bytes, CONFIG_MAX_NAME_BYTES);
        if (!check_unique(loader, node, entry))
            return false;
    }
    return check_count(loader, node, node->count, most);
}
