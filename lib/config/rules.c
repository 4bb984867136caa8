/* One rule of a profile: its conditions and its actions. */
#include "config/rules.h"

#include "base/units.h"
#include "config/values.h"

#define MOST_WAIT       HOUR
#define MOST_SUSPENSION (3650 * DAY)

static const struct choice actions[] = {
    {"warn", ACTION_WARN},
    {"notify", ACTION_NOTIFY},
    {"delay", ACTION_DELAY},
    {"queue", ACTION_QUEUE},
    {"quarantine", ACTION_QUARANTINE},
    {"reject", ACTION_REJECT},
    {"suspend", ACTION_SUSPEND},
    {0},
};

struct rule_draft {
    struct config_rule *rule;
    const struct expr_scope *scope;
};

const char *action_name(enum action action)
{
    return choice_word(actions, action);
}

unsigned profile_actions(const struct config_profile *profile)
{
    unsigned taken = 0;

    for (size_t i = 0; i < profile->rule_count && !profile->is_dry_run; i++)
        taken |= profile->rules[i].actions;
    return taken;
}

/* It is compiled here only to find its faults while their line is known. */
static bool read_condition(struct loader *loader, const struct node *node,
                           const struct expr_scope *scope, const char **text)
{
    const struct expr *condition;

    if (!read_formula(loader, node, scope, EXPR_BOOLEAN, &condition))
        return false;
    *text = loader_copy(loader, node_text(node));
    return *text != NULL;
}

static bool read_when(struct loader *loader, const struct node *node, void *target)
{
    struct rule_draft *draft = target;

    return read_condition(loader, node, draft->scope, &draft->rule->text);
}

static bool read_argument(struct loader *loader, const struct node *node, struct text argument,
                          struct config_step *step)
{
    bool is_wait = step->action == ACTION_DELAY || step->action == ACTION_QUEUE;
    nanos most = is_wait ? MOST_WAIT : MOST_SUSPENSION;

    step->duration = NEVER;
    if (!is_wait && !argument.length)
        return true;
    if (!is_wait && step->action != ACTION_SUSPEND)
        return loader_expected(loader, node, "an action with nothing after it");
    if (duration_parse(argument, &step->duration) && step->duration >= MILLISECOND &&
        step->duration <= most)
        return true;
    return loader_expected(loader, node, "\"%s\" and a duration from 1ms to %s, as in \"%s 5s\"",
                           action_name(step->action), duration_string(most).bytes,
                           action_name(step->action));
}

static bool read_step(struct loader *loader, const struct node *node, void *target)
{
    struct config_rule *rule = target;
    struct config_step *step = &rule->steps[rule->step_count++];
    struct text argument = node_text(node);
    int action;

    if (!read_choice(loader, node, text_cut(&argument, ' '), actions, &action))
        return false;
    step->action = action;
    rule->actions |= ACTION_BIT(action);
    return read_argument(loader, node, text_trim(argument), step);
}

static const char *describe_steps(struct loader *loader, const struct config_rule *rule)
{
    char bytes[CONFIG_MAX_STEPS * (16 + UNITS_TEXT_SIZE)];
    struct writer writer = WRITER_ON(bytes);

    for (size_t i = 0; i < rule->step_count; i++) {
        writer_add(&writer, i ? TEXT(", ") : TEXT(""));
        writer_add(&writer, text_of(action_name(rule->steps[i].action)));
        if (rule->steps[i].duration != NEVER) {
            writer_add_char(&writer, ' ');
            duration_write(&writer, rule->steps[i].duration);
        }
    }
    return loader_copy(loader, writer_text(&writer));
}

bool read_actions(struct loader *loader, const struct node *node, struct config_rule *rule)
{
    if (!read_each(loader, node, CONFIG_MAX_STEPS, read_step, rule))
        return false;
    if (!rule->step_count)
        return loader_fail(loader, node->key_line, "\"then\" needs an action, such as \"reject\"");
    rule->then_text = describe_steps(loader, rule);
    return rule->then_text != NULL;
}

static bool read_then(struct loader *loader, const struct node *node, void *draft)
{
    return read_actions(loader, node, ((struct rule_draft *)draft)->rule);
}

static bool read_until(struct loader *loader, const struct node *node, void *target)
{
    struct rule_draft *draft = target;

    if (!(draft->rule->actions & ACTION_BIT(ACTION_QUARANTINE)))
        return loader_fail(loader, node->key_line,
                           "\"until\" ends a quarantine, so it needs \"then: quarantine\"");
    return read_condition(loader, node, draft->scope, &draft->rule->until_text);
}

bool read_rule(struct loader *loader, const struct node *node, const struct expr_scope *scope,
               struct config_rule *rule)
{
    static const struct key keys[] = {
        {"when", .read = read_when, .is_required = true},
        {"then", .read = read_then, .is_required = true},
        {"until", .read = read_until},
        {0},
    };

    return read_mapping(loader, node, keys, &(struct rule_draft){rule, scope});
}
