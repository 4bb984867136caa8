#include "control/appraisal.h"

#include <math.h>

#include "base/units.h"
#include "control/values.h"

#define GREATEST_EXACT 0x1p53

/* Times are in seconds. NULL for an endless one, such as the gap before a second request. */
static json_t *measure_json(enum rule_number number, double value)
{
    unsigned type = expr_rule_symbol(number)->type;

    if (type == EXPR_BOOLEAN)
        return json_boolean(value != 0);
    if (type == EXPR_DURATION || !(fabs(value) < GREATEST_EXACT))
        return json_real(value);
    return json_integer((json_int_t)floor(value));
}

static json_t *step_json(const struct config_step *step)
{
    const char *name = action_name(step->action);

    if (!step->duration || step->duration == NEVER)
        return json_string(name);
    return json_sprintf("%s %s", name, duration_string(step->duration).bytes);
}

static json_t *rule_json(const struct config_rule *rule, const struct conditions *conditions)
{
    const struct expr *when = conditions->when;
    json_t *steps = json_array();
    json_t *reads = json_array();

    for (size_t i = 0; i < rule->step_count; i++)
        json_array_append_new(steps, step_json(&rule->steps[i]));
    for (enum rule_number number = 0; number < RULE_NUMBER_COUNT; number++) {
        if (when->numbers_used >> number & 1)
            json_array_append_new(reads, json_string(expr_rule_symbol(number)->name));
    }
    return json_pack("{ss so ss* so so*}", "when", rule->text, "then", steps, "until",
                     rule->until_text, "reads", reads, "limit",
                     when->is_limit ? measure_json(when->limit.id, when->limit.above) : NULL);
}

static json_t *params_json(const struct terms *terms)
{
    json_t *params = json_object();

    for (const struct param *param = terms->params; param < terms->params + terms->param_count;
         param++)
        json_object_setn_new(params, param->name.bytes, param->name.length,
                             json_stringn(param->value.bytes, param->value.length));
    return params;
}

json_t *profile_json(const struct config_profile *profile, const struct terms *terms)
{
    json_t *object = json_pack("{ss ss* ss}", "profile", profile->name, "extends",
                               profile->extends ? profile->extends->name : NULL, "per",
                               profile_per_name(profile->per));
    json_t *rules = json_array();

    window_add_json(object, &profile->window);
    json_object_set_new(object, "dry_run", json_boolean(profile->is_dry_run));
    if (profile->applies)
        json_object_set_new(object, "applies_to", json_string(profile->applies->text));
    json_object_set_new(object, "params", params_json(terms));
    for (size_t i = 0; i < profile->rule_count; i++)
        json_array_append_new(rules, rule_json(&profile->rules[i], &terms->rules[i]));
    json_object_set_new(object, "rules", rules);
    return object;
}

static json_t *usage_json(const struct profile_appraisal *appraisal)
{
    uint64_t kept = appraisal->terms->numbers_used | 1 << RULE_REQUESTS | 1 << RULE_COST;
    json_t *usage = json_object();

    for (enum rule_number number = 0; number < RULE_NUMBER_COUNT; number++) {
        if (kept >> number & 1)
            json_object_set_new(usage, expr_rule_symbol(number)->name,
                                measure_json(number, appraisal->numbers[number]));
    }
    return usage;
}

static void add_state(json_t *rule, const struct rule_appraisal *appraisal)
{
    json_object_set_new(rule, "holds", json_boolean(appraisal->holds));
    json_object_set_new(rule, "action", step_json(appraisal->step));
    if (appraisal->holds && appraisal->clears_in != NEVER)
        json_object_set_new(rule, "clears_in_seconds", seconds_json(appraisal->clears_in));
}

static json_t *profile_appraisal_json(const struct profile_appraisal *appraisal)
{
    const struct config_profile *profile = appraisal->profile;
    json_t *object = profile_json(profile, appraisal->terms);

    json_object_set_new(object, "applies", json_boolean(appraisal->applies));
    json_object_set_new(object, "subject", client_json(&appraisal->subject));
    json_object_set_new(object, "usage", usage_json(appraisal));
    for (size_t i = 0; i < profile->rule_count; i++)
        add_state(json_array_get(json_object_get(object, "rules"), i), &appraisal->rules[i]);
    return object;
}

json_t *appraisal_json(const struct appraisal *appraisal)
{
    json_t *profiles = json_array();

    for (size_t i = 0; i < appraisal->profile_count; i++)
        json_array_append_new(profiles, profile_appraisal_json(&appraisal->profiles[i]));
    return profiles;
}
