#include "config/terms.h"

#include <stdlib.h>

#include "base/suggest.h"

static struct text keep(struct writer *bytes, struct text text)
{
    struct text copy = {bytes->bytes + bytes->length, text.length};

    writer_add(bytes, text);
    return copy;
}

static struct terms *allocate(const struct param *params, size_t count)
{
    size_t length = 0;

    for (size_t i = 0; i < count; i++)
        length += params[i].name.length + params[i].value.length;

    struct terms *terms = calloc(1, sizeof *terms + length);

    if (!terms)
        return NULL;

    struct writer bytes = {.bytes = terms->bytes, .capacity = length};

    for (size_t i = 0; i < count; i++) {
        terms->params[i].name = keep(&bytes, params[i].name);
        terms->params[i].value = keep(&bytes, params[i].value);
    }
    terms->param_count = count;
    return terms;
}

static bool evaluate_params(const struct terms *terms, struct expr_constant *constants,
                            struct error *error)
{
    for (size_t i = 0; i < terms->param_count; i++) {
        const struct param *param = &terms->params[i];
        struct expr_error fault;

        constants[i].name = param->name;
        if (!expr_compile_constant(param->value, &constants[i], &fault))
            return error_set(error, "%.*s %s: %s", TEXT_ARGS(param->name),
                             quoted(param->value).bytes, fault.cause.message);
    }
    return true;
}

static bool compile_condition(struct terms *terms, const char *text, const struct expr_scope *scope,
                              struct expr **condition, struct error *error)
{
    struct expr_error fault;

    *condition = expr_compile(text_of(text), scope, EXPR_BOOLEAN, &fault);
    if (!*condition)
        return error_set(error, "these params do not fit the rule %s: %s",
                         quoted(text_of(text)).bytes, fault.cause.message);
    terms->numbers_used |= (*condition)->numbers_used;
    return true;
}

/* Takes the lowest limits among the rules with any of `actions`. False if there is none. */
static bool find_quotas(struct terms *terms, const struct config_profile *profile, unsigned actions)
{
    for (size_t i = 0; i < profile->rule_count; i++) {
        const struct expr *when = terms->rules[i].when;

        if (!(profile->rules[i].actions & actions) || !when->is_limit ||
            when->limit.id >= COUNT_OF(terms->quotas) || !when->limit.quota)
            continue;

        uint64_t *quota = &terms->quotas[when->limit.id];

        *quota = *quota ? MIN(*quota, when->limit.quota) : when->limit.quota;
    }
    return terms->quotas[RULE_REQUESTS] || terms->quotas[RULE_COST];
}

static void add_guards(struct terms *terms, size_t rule)
{
    struct expr_limit limits[TERMS_MAX_GUARDS];
    size_t count =
        expr_guards(terms->rules[rule].when, limits, TERMS_MAX_GUARDS - terms->guard_count);

    if (!count)
        terms->unguarded_rules |= 1U << rule;
    for (size_t i = 0; i < count; i++)
        terms->guards[terms->guard_count++] =
            (struct terms_guard){limits[i].above, limits[i].id, 1U << rule};
}

static void find_calm(struct terms *terms, const struct config_profile *profile)
{
    const double most = 0x1p60; /* beyond any count, and safe to multiply a little */
    bool can_tell = !terms->unguarded_rules && !profile->window.requests &&
                    !(terms->numbers_used & 1ULL << RULE_CLIENTS);

    for (size_t number = 0; number < RULE_NUMBER_COUNT; number++)
        terms->calm[number] = (int64_t)most;
    for (size_t i = 0; i < terms->guard_count; i++) {
        uint32_t number = terms->guards[i].number;
        double unit = number == RULE_DURATION || number == RULE_CPU ? 1e6 : 1;
        double near = TERMS_NEAR * terms->guards[i].above * unit;

        can_tell &= number != RULE_GAP && number != RULE_QUARANTINED && near >= 0;
        if (near >= 0 && near < (double)terms->calm[number])
            terms->calm[number] = (int64_t)near;
    }
    if (!can_tell)
        terms->calm[RULE_REQUESTS] = -1;
}

static bool compile_rules(struct terms *terms, const struct config_profile *profile,
                          struct error *error)
{
    const unsigned advisory = ACTION_BIT(ACTION_WARN) | ACTION_BIT(ACTION_NOTIFY);
    struct expr_constant constants[CONFIG_MAX_PARAMS] = {0};
    struct expr_scope scope = expr_rule_scope(constants, terms->param_count);

    if (!evaluate_params(terms, constants, error))
        return false;
    for (size_t i = 0; i < profile->rule_count; i++) {
        const struct config_rule *rule = &profile->rules[i];

        if (!compile_condition(terms, rule->text, &scope, &terms->rules[i].when, error) ||
            (rule->until_text &&
             !compile_condition(terms, rule->until_text, &scope, &terms->rules[i].until, error)))
            return false;
        add_guards(terms, i);
    }
    find_calm(terms, profile);

    /* A warning at 400 is not the limit where a refusal comes at 600. */
    if (!profile->is_dry_run && !profile->window.requests &&
        !find_quotas(terms, profile, ~advisory))
        find_quotas(terms, profile, advisory);
    return true;
}

struct terms *terms_compile(const struct config_profile *profile, const struct param *params,
                            size_t count, struct error *error)
{
    struct terms *terms = allocate(params, count);

    if (!terms) {
        error_set(error, "out of memory");
        return NULL;
    }
    if (compile_rules(terms, profile, error))
        return terms;
    terms_free(terms);
    return NULL;
}

/* Returns the param's bit, or 0 if there is no such param. */
static uint64_t change_param(const struct config_profile *profile, struct param *params,
                             size_t count, const struct param *change, struct error *error)
{
    struct suggestion suggestion = suggest_for(change->name);

    for (size_t i = 0; i < count; i++) {
        if (text_equal_nocase(params[i].name, change->name)) {
            params[i].value = change->value;
            return 1ULL << i;
        }
        suggest_offer(&suggestion, params[i].name);
    }
    error_set(error, "profile \"%s\" offers no param %s%s",
              (profile->extends ? profile->extends : profile)->name, quoted(change->name).bytes,
              suggest_hint(&suggestion));
    return 0;
}

struct terms *terms_amend(const struct config_profile *profile, const struct terms *base,
                          const struct param *changes, size_t count, struct error *error)
{
    struct param params[CONFIG_MAX_PARAMS];
    uint64_t changed = 0;

    memcpy(params, base->params, sizeof params);
    for (size_t i = 0; i < count; i++) {
        uint64_t bit = change_param(profile, params, base->param_count, &changes[i], error);

        if (!bit)
            return NULL;
        changed |= bit;
    }

    struct terms *terms = terms_compile(profile, params, base->param_count, error);

    if (terms)
        terms->own_params = changed;
    return terms;
}

void terms_free(struct terms *terms)
{
    for (size_t i = 0; terms && i < COUNT_OF(terms->rules); i++) {
        expr_free(terms->rules[i].when);
        expr_free(terms->rules[i].until);
    }
    free(terms);
}
