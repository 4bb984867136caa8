/* The profiles and quarantine sections. */
#include "config/sections.h"
#include "config/values.h"
#include "expr/scopes.h"

#define MAX_PROFILES 256
#define MAX_PARAMS   64
#define LEAST_WINDOW (100 * MILLISECOND)
#define MOST_PERIOD  (366 * DAY)

/* A profile while it is being read. The values of its params are needed only until its rules are
 * compiled. */
struct draft {
    struct config_profile *profile;
    struct config_rule *rule;
    struct expr_constant params[MAX_PARAMS];
    size_t param_count;
};

static bool read_window(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;

    return read_period(loader, node, LEAST_WINDOW, MOST_PERIOD, &draft->profile->window);
}

static bool read_per(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {
        {"client", PER_CLIENT},          {"address", PER_ADDRESS},
        {"tenant", CHOICE_UNSUPPORTED},  {"account", CHOICE_UNSUPPORTED},
        {"service", CHOICE_UNSUPPORTED}, {0},
    };
    struct draft *draft = target;
    int per;

    if (!read_choice(loader, node, node_text(node), choices, &per))
        return false;
    draft->profile->per = per;
    return true;
}

static bool read_param(struct loader *loader, const struct node *node, struct draft *draft)
{
    struct expr_scope scope = expr_rule_scope(draft->params, draft->param_count);
    struct expr_constant *param = &draft->params[draft->param_count++];
    struct error cause;

    if (!expr_name_is_free(&scope, node->key))
        return loader_fail(loader, node->key_line,
                           "%s cannot name a param: use letters, digits and _, starting with a "
                           "letter, and no word that rules already know",
                           quoted(node->key).bytes);
    if (node->kind != NODE_SCALAR)
        return loader_expected(loader, node, "a number, a duration or a size");
    param->name = node->key;
    return expr_compile_constant(node_text(node), param, &cause) ||
           fail_on_formula(loader, node, &cause);
}

static bool read_params(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;
    struct config_profile *profile = draft->profile;

    if (!check_names(loader, node, MAX_PARAMS))
        return false;
    profile->params = loader_allocate(loader, node->count, sizeof *profile->params);
    if (!profile->params)
        return false;
    for (size_t i = 0; i < node->count; i++) {
        struct config_param *param = &profile->params[profile->param_count++];

        if (!read_param(loader, &node->items[i], draft))
            return false;
        param->name = loader_copy(loader, node->items[i].key);
        param->text = loader_copy(loader, node_text(&node->items[i]));
        if (!param->name || !param->text)
            return false;
    }
    return true;
}

static bool read_condition(struct loader *loader, const struct node *node,
                           const struct draft *draft, const struct expr **condition)
{
    struct expr_scope scope = expr_rule_scope(draft->params, draft->param_count);

    return read_formula(loader, node, &scope, EXPR_BOOLEAN, condition);
}

static bool read_when(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;

    if (!read_condition(loader, node, draft, &draft->rule->when))
        return false;
    draft->rule->text = loader_copy(loader, node_text(node));
    return draft->rule->text != NULL;
}

static bool read_then(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {
        {"quarantine", ACTION_QUARANTINE}, {"reject", ACTION_REJECT},
        {"warn", CHOICE_UNSUPPORTED},      {"notify", CHOICE_UNSUPPORTED},
        {"delay", CHOICE_UNSUPPORTED},     {"queue", CHOICE_UNSUPPORTED},
        {"suspend", CHOICE_UNSUPPORTED},   {0},
    };
    struct draft *draft = target;
    int action;

    if (list_length(node) > 1)
        return loader_fail(loader, node->line,
                           "a list of actions in \"then\" is not supported yet");
    if (node->kind == NODE_LIST && node->count)
        node = &node->items[0];

    struct text argument = node_text(node);

    if (!read_choice(loader, node, text_cut(&argument, ' '), choices, &action))
        return false;
    draft->rule->action = action;
    return !argument.length || loader_expected(loader, node, "an action with nothing after it");
}

static bool read_until(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;

    if (draft->rule->action != ACTION_QUARANTINE)
        return loader_fail(loader, node->key_line,
                           "\"until\" ends a quarantine, so it needs \"then: quarantine\"");
    if (!read_condition(loader, node, draft, &draft->rule->until))
        return false;
    draft->rule->until_text = loader_copy(loader, node_text(node));
    return draft->rule->until_text != NULL;
}

static bool read_rule(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"when", .read = read_when, .is_required = true},
        {"then", .read = read_then, .is_required = true},
        {"until", .read = read_until},
        {0},
    };
    struct draft *draft = target;

    draft->rule = &draft->profile->rules[draft->profile->rule_count++];
    return read_mapping(loader, node, keys, draft);
}

static bool read_rules(struct loader *loader, const struct node *node, void *target)
{
    struct draft *draft = target;

    draft->profile->rules = loader_allocate(loader, list_length(node), sizeof(struct config_rule));
    return draft->profile->rules && read_each(loader, node, CONFIG_MAX_RULES, read_rule, draft);
}

static bool read_profile(struct loader *loader, const struct node *node,
                         struct config_profile *profile)
{
    static const struct key keys[] = {
        {"window", .read = read_window},
        {"per", .read = read_per},
        {"params", .read = read_params},
        {"rules", .read = read_rules},
        {"applies", .kind = KEY_IS_UNSUPPORTED},
        {"extends", .kind = KEY_IS_UNSUPPORTED},
        {0},
    };
    struct draft draft = {.profile = profile};

    profile->name = loader_copy(loader, node->key);
    return profile->name && read_mapping(loader, node, keys, &draft);
}

struct config_profile *add_profile(struct config *config)
{
    struct config_profile *profile = &config->profiles[config->profile_count];

    profile->index = config->profile_count++;
    profile->window = MINUTE;
    profile->per = PER_CLIENT;
    return profile;
}

bool read_profiles(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    if (!check_names(loader, node, MAX_PROFILES))
        return false;
    config->profiles = loader_allocate(loader, node->count + 1, sizeof(struct config_profile));
    if (!config->profiles)
        return false;
    for (size_t i = 0; i < node->count; i++) {
        if (!read_profile(loader, &node->items[i], add_profile(config)))
            return false;
    }
    return true;
}

static bool read_min_stay(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    return read_period(loader, node, 0, MOST_PERIOD, &config->min_stay);
}

static bool read_scope(struct loader *loader, const struct node *node, void *unused)
{
    static const struct choice choices[] = {
        {"client", 0},
        {"service", CHOICE_UNSUPPORTED},
        {"type", CHOICE_UNSUPPORTED},
        {0},
    };
    int scope;

    (void)unused;
    return read_choice(loader, node, node_text(node), choices, &scope);
}

bool read_quarantine(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"min_stay", .read = read_min_stay},
        {"scope", .read = read_scope},
        {0},
    };
    struct config *config = target;

    config->min_stay = MINUTE;
    return read_mapping(loader, node, keys, config);
}
