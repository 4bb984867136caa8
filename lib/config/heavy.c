/* A request type's `heavy`. */
#include "base/units.h"
#include "config/sections.h"
#include "config/values.h"

bool component_name_is_valid(struct text name)
{
    for (size_t i = 0; i < name.length; i++) {
        if (name.bytes[i] < ' ' || name.bytes[i] > '~')
            return false;
    }
    return name.length && name.length <= CONFIG_MAX_COMPONENT_BYTES;
}

static bool says(const struct node *node, const char *word)
{
    return text_equal_nocase(node_text(node), text_of(word));
}

/* Adds it if it is new. */
static struct config_component *component_named(struct loader *loader, unsigned line,
                                                struct config_heavy *heavy, struct text name)
{
    for (size_t i = 0; i < heavy->component_count; i++) {
        if (text_equal_nocase(heavy->components[i].name, name))
            return &heavy->components[i];
    }
    if (!component_name_is_valid(name)) {
        loader_report(loader, line, "%s cannot name a component: use 1 to %d ASCII characters",
                      quoted(name).bytes, CONFIG_MAX_COMPONENT_BYTES);
        return NULL;
    }
    if (heavy->component_count == CONFIG_MAX_COMPONENTS) {
        loader_report(loader, line,
                      "a type may have %d components beside \"total\"; %s is one more",
                      CONFIG_MAX_COMPONENTS - 1, quoted(name).bytes);
        return NULL;
    }

    struct config_component *component = &heavy->components[heavy->component_count++];

    component->limit = heavy->learns_all ? CONFIG_LIMIT_LEARNED : NEVER;
    return loader_keep(loader, name, &component->name) ? component : NULL;
}

static bool read_limit(struct loader *loader, const struct node *node, struct config_heavy *heavy)
{
    struct config_component *component = component_named(loader, node->key_line, heavy, node->key);

    if (!component)
        return false;
    if (component->limit != NEVER)
        return loader_fail(loader, node->key_line, "duplicate key %s; letter case does not count",
                           quoted(node->key).bytes);
    component->limit = CONFIG_LIMIT_LEARNED;
    if (says(node, "learn") || (duration_parse(node_text(node), &component->limit) &&
                                component->limit >= MICROSECOND && component->limit <= HOUR))
        return true;
    return loader_expected(loader, node, "\"learn\", or a duration from 1us to 1h with its unit");
}

static bool read_component_limits(struct loader *loader, const struct node *node, void *target)
{
    struct config_heavy *heavy = target;

    if (says(node, "learn")) {
        heavy->learns_all = true;
        heavy->components[CONFIG_TOTAL].limit = CONFIG_LIMIT_LEARNED;
        return true;
    }
    if (node->kind != NODE_MAPPING)
        return loader_expected(loader, node, "\"learn\", or a mapping such as {db: 2s, total: 5s}");
    for (size_t i = 0; i < node->count; i++) {
        if (!read_limit(loader, &node->items[i], heavy))
            return false;
    }
    return true;
}

static bool read_failing_component(struct loader *loader, const struct node *node, void *heavy)
{
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "true, false, or a list of components");

    struct config_component *component =
        component_named(loader, node->line, heavy, node_text(node));

    if (component)
        component->counts_errors = true;
    return component != NULL;
}

static bool is_judged(const struct config_component *component)
{
    return component->limit != NEVER || component->counts_errors;
}

static bool read_errors(struct loader *loader, const struct node *node, void *target)
{
    struct config_heavy *heavy = target;

    if (node->kind == NODE_LIST)
        return read_each(loader, node, CONFIG_MAX_COMPONENTS, read_failing_component, heavy);
    if (!read_switch(loader, node, &heavy->counts_all_errors))
        return loader_expected(loader, node, "true, false, or a list of components such as [db]");
    for (size_t i = 0; i < heavy->component_count; i++) {
        struct config_component *component = &heavy->components[i];

        component->counts_errors = heavy->counts_all_errors && is_judged(component);
    }
    return true;
}

static unsigned judged_count(const struct config_heavy *heavy)
{
    return (unsigned)heavy->component_count - !is_judged(&heavy->components[CONFIG_TOTAL]);
}

static bool read_need(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {
        {"any", NEED_NUMBER},
        {"majority", NEED_MAJORITY},
        {"all", NEED_ALL},
        {0},
    };
    struct config_heavy *heavy = target;
    struct text word = node_text(node);
    uint64_t number = 1;
    int need = NEED_NUMBER;

    if (word.length && ascii_is_digit(word.bytes[0])) {
        uint64_t most = heavy->learns_all ? CONFIG_MAX_COMPONENTS : MAX(judged_count(heavy), 1);

        if (!read_number(loader, node, 1, most, &number))
            return false;
    } else if (!read_choice(loader, node, word, choices, &need)) {
        return false;
    }
    heavy->need = need;
    heavy->need_number = (unsigned)number;
    return true;
}

bool read_heavy(struct loader *loader, const struct node *node, void *type)
{
    static const struct key keys[] = {
        {"limits", .read = read_component_limits},
        {"errors", .read = read_errors},
        {"need", .read = read_need},
        {0},
    };
    struct config_heavy *heavy = loader_allocate(loader, 1, sizeof *heavy);

    if (!heavy)
        return false;
    *heavy = (struct config_heavy){
        .components[CONFIG_TOTAL] = {.name = TEXT("total"), .limit = NEVER},
        .component_count = 1,
        .need_number = 1,
    };
    ((struct config_type *)type)->heavy = heavy;
    if (!read_mapping(loader, node, keys, heavy))
        return false;
    return judged_count(heavy) ||
           loader_fail(loader, node->key_line,
                       "\"heavy\" needs \"limits\": \"learn\", or a mapping such as {total: 5s}");
}
