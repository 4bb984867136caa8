/* The profiles section. */
#include "config/rules.h"
#include "config/sections.h"
#include "config/terms.h"
#include "config/values.h"

#define LEAST_WINDOW (100 * MILLISECOND)

static const struct choice pers[] = {
    {"client", PER_CLIENT},   {"address", PER_ADDRESS}, {"tenant", PER_TENANT},
    {"account", PER_ACCOUNT}, {"service", PER_SERVICE}, {0},
};

/* A profile while it is being read. */
struct draft {
    struct config_profile *profile;
    struct param params[CONFIG_MAX_PARAMS];
    struct expr_constant values[CONFIG_MAX_PARAMS];
    size_t param_count;
};

const char *profile_per_name(enum profile_per per)
{
    return choice_word(pers, per);
}

static struct config_profile *profile_of(void *draft)
{
    return ((struct draft *)draft)->profile;
}

static bool read_window(struct loader *loader, const struct node *node, void *draft)
{
    return read_period(loader, node, LEAST_WINDOW, &profile_of(draft)->window);
}

static bool read_window_silence(struct loader *loader, const struct node *node, void *draft)
{
    return read_silence(loader, node, "window", &profile_of(draft)->window);
}

static bool read_per(struct loader *loader, const struct node *node, void *draft)
{
    int per;

    if (!read_choice(loader, node, node_text(node), pers, &per))
        return false;
    profile_of(draft)->per = per;
    return true;
}

static bool read_dry_run(struct loader *loader, const struct node *node, void *draft)
{
    return read_switch(loader, node, &profile_of(draft)->is_dry_run);
}

static bool read_param(struct loader *loader, const struct node *node, struct draft *draft)
{
    struct expr_scope scope = expr_rule_scope(draft->values, draft->param_count);
    struct expr_constant *value = &draft->values[draft->param_count];
    struct expr_error cause;

    if (!expr_name_is_free(&scope, node->key))
        return loader_fail(loader, node->key_line,
                           "%s cannot name a param: use letters, digits and _, starting with a "
                           "letter, and no word that rules already know",
                           quoted(node->key).bytes);
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a number, a duration or a size");
    value->name = node->key;
    draft->params[draft->param_count++] = (struct param){node->key, node_text(node)};
    return expr_compile_constant(node_text(node), value, &cause) ||
           fail_on_formula(loader, node, &cause);
}

static bool read_params(struct loader *loader, const struct node *node, void *draft)
{
    if (!check_names(loader, node, CONFIG_MAX_PARAMS))
        return false;
    for (size_t i = 0; i < node->count; i++) {
        if (!read_param(loader, &node->items[i], draft))
            return false;
    }
    return true;
}

static bool read_next_rule(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;
    struct config_rule *rule = &draft->profile->rules[draft->profile->rule_count];
    struct expr_scope scope = expr_rule_scope(draft->values, draft->param_count);

    rule->index = draft->profile->rule_count++;
    return read_rule(loader, node, &scope, rule);
}

static bool read_rules(struct loader *loader, const struct node *node, void *draft)
{
    struct config_profile *profile = profile_of(draft);

    profile->rules = loader_allocate(loader, list_length(node), sizeof *profile->rules);
    return profile->rules && read_each(loader, node, CONFIG_MAX_RULES, read_next_rule, draft);
}

static bool read_its_applies(struct loader *loader, const struct node *node, void *draft)
{
    return read_applies(loader, node, profile_of(draft));
}

static const struct key profile_keys[] = {
    {"extends", .read = read_elsewhere}, /* it tells a tier, before this table is used */
    {"window", .read = read_window},
    {"forget_after", .read = read_window_silence},
    {"per", .read = read_per},
    {"dry_run", .read = read_dry_run},
    {"params", .read = read_params},
    {"rules", .read = read_rules},
    {"applies", .read = read_its_applies},
    {0},
};

static bool check_clients_measure(struct loader *loader, unsigned line,
                                  const struct config_profile *profile)
{
    if (profile->per == PER_CLIENT)
        return loader_fail(loader, line,
                           "\"clients\" is always 1 in a profile that is kept per client; set "
                           "\"per\" to tenant, account, address or service");
    return !profile->window.requests ||
           loader_fail(loader, line, "\"clients\" needs a window of time, not of requests");
}

static bool read_template(struct loader *loader, const struct node *node,
                          struct config_profile *profile)
{
    struct draft draft = {.profile = profile};
    struct error cause;

    if (!read_mapping(loader, node, profile_keys, &draft))
        return false;
    profile->terms = terms_compile(profile, draft.params, draft.param_count, &cause);
    if (!profile->terms)
        return loader_fail(loader, node->key_line, "%s", cause.message);
    return !(profile->terms->numbers_used & 1 << RULE_CLIENTS) ||
           check_clients_measure(loader, node_find(node, "rules")->key_line, profile);
}

static bool check_tier_keys(struct loader *loader, const struct node *node)
{
    if (!check_keys(loader, node, profile_keys))
        return false;
    for (const struct node *item = node->items; item < node->items + node->count; item++) {
        if (item != node_find(node, "extends") && item != node_find(node, "params"))
            return loader_fail(loader, item->key_line,
                               "a profile that extends another may set \"params\" and nothing "
                               "else, so not %s; make that a param of its template",
                               quoted(item->key).bytes);
    }
    return true;
}

/* The template has been read. */
static bool read_tier(struct loader *loader, const struct node *node, struct config_profile *tier)
{
    const struct node *params = node_find(node, "params");
    const struct config_profile *template = tier->extends;
    struct config_profile copy = *template;
    struct draft draft = {.profile = tier};
    struct error cause;

    if (!check_tier_keys(loader, node) || (params && !read_params(loader, params, &draft)))
        return false;
    copy.name = tier->name;
    copy.index = tier->index;
    copy.extends = template;
    *tier = copy;
    tier->terms = terms_amend(tier, template->terms, draft.params, draft.param_count, &cause);
    node = params ? params : node;
    return tier->terms ||
           loader_fail(loader, node->line, "column %u: %s", node->column, cause.message);
}

static bool fail_on_cycle(struct loader *loader, const struct node *node,
                          const struct config_profile *first)
{
    char bytes[256];
    struct writer cycle = WRITER_ON(bytes);
    const struct config_profile *profile = first;

    do {
        writer_add(&cycle, text_of(profile->name));
        writer_add(&cycle, TEXT(" extends "));
        profile = profile->extends;
    } while (profile != first);
    writer_add(&cycle, text_of(first->name));
    return loader_fail(loader, node->line, "column %u: the templates form a cycle: %s",
                       node->column, writer_string(&cycle));
}

/* Reads a profile after its templates. One with a template but no terms is being read already. */
static bool read_profile(struct loader *loader, const struct node *section, size_t index)
{
    struct config_profile *profile = &loader->config->profiles[index];
    const struct node *node = &section->items[index];
    const struct node *extends = node_find(node, "extends");

    if (profile->terms)
        return true;
    if (!extends)
        return read_template(loader, node, profile);
    if (profile->extends)
        return fail_on_cycle(loader, extends, profile);
    return read_profile_name(loader, extends, &profile->extends) && profile->extends &&
           read_profile(loader, section, profile->extends->index) &&
           read_tier(loader, node, profile);
}

struct config_profile *add_profile(struct config *config, const char *name)
{
    struct config_profile *profile = &config->profiles[config->profile_count];

    profile->name = name;
    profile->index = profile->family = config->profile_count++;
    profile->window.time = MINUTE;
    profile->per = PER_CLIENT;
    return profile;
}

bool read_profiles(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    if (!check_names(loader, node, CONFIG_MAX_PROFILES))
        return false;
    config->profiles = loader_allocate(loader, node->count + 1, sizeof(struct config_profile));
    if (!config->profiles)
        return false;
    for (size_t i = 0; i < node->count; i++) {
        if (!add_profile(config, loader_copy(loader, node->items[i].key))->name)
            return false;
    }
    for (size_t i = 0; i < node->count; i++) {
        if (!read_profile(loader, node, i))
            return false;
    }
    return true;
}

bool read_profile_name(struct loader *loader, const struct node *node,
                       const struct config_profile **profile)
{
    const struct config *config = loader->config;
    struct text name = node_text(node);
    struct suggestion suggestion = suggest_for(name);

    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a name from the top-level \"profiles\"");
    for (size_t i = 0; i < config->profile_count; i++) {
        *profile = &config->profiles[i];
        if (text_equal_nocase(name, text_of(config->profiles[i].name)))
            return true;
        suggest_offer(&suggestion, text_of(config->profiles[i].name));
    }
    return loader_fail(loader, node->line, "unknown profile %s%s", quoted(name).bytes,
                       config->profile_count ? suggest_hint(&suggestion)
                                             : "; define it under the top-level \"profiles\"");
}
