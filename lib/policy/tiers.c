/* An operator's changes to profiles, and to who has which. */
#include "policy/state.h"
#include "policy/subject.h"

const struct terms *policy_terms(const struct policy *policy, const struct config_profile *profile)
{
    /* Relaxed: only the control core writes them. */
    return atomic_load_explicit(&policy->profiles[profile->index].terms, memory_order_relaxed);
}

static void destroy_terms(void *terms)
{
    terms_free(terms);
}

/* NULL if they are the config's own, which go with it. */
static struct terms *operators_terms(const struct policy *policy, size_t index)
{
    const struct config_profile *profile = &policy->config->profiles[index];
    const struct terms *terms = policy_terms(policy, profile);

    return terms == profile->terms ? NULL : (struct terms *)terms;
}

void policy_free_terms(struct policy *policy)
{
    for (size_t i = 0; i < policy->config->profile_count; i++)
        terms_free(operators_terms(policy, i));
}

/* The new terms of its template, with the params that the tier had set itself in `old`. */
static struct terms *follow(const struct config_profile *tier, const struct terms *old,
                            const struct terms *template, struct error *error)
{
    struct param own[CONFIG_MAX_PARAMS];
    size_t count = 0;
    struct error cause;

    for (size_t i = 0; i < old->param_count; i++) {
        if (old->own_params >> i & 1)
            own[count++] = old->params[i];
    }

    struct terms *terms = terms_amend(tier, template, own, count, &cause);

    if (!terms)
        error_set(error, "in its tier \"%s\", %s", tier->name, cause.message);
    return terms;
}

/* `fresh` is by profile, and has the template's terms already. */
static bool compile_tiers(const struct policy *policy, const struct config_profile *template,
                          struct terms **fresh, struct error *error)
{
    for (size_t i = 0; i < policy->config->profile_count; i++) {
        const struct config_profile *tier = &policy->config->profiles[i];

        if (tier->extends != template)
            continue;
        fresh[i] = follow(tier, policy_terms(policy, tier), fresh[template->index], error);
        if (!fresh[i] || !compile_tiers(policy, tier, fresh, error))
            return false;
    }
    return true;
}

static void put_in_force(struct policy *policy, size_t index, const struct terms *terms)
{
    struct terms *old = operators_terms(policy, index);

    /* Release: hands over the compiled rules. */
    atomic_store_explicit(&policy->profiles[index].terms, terms, memory_order_release);
    if (old)
        policy_retire(policy, old, destroy_terms);
}

/* Takes over `terms`, and has the profile's tiers follow them. */
static bool replace_terms(struct policy *policy, const struct config_profile *profile,
                          struct terms *terms, struct error *error)
{
    struct terms *fresh[COUNT_OF(policy->profiles)] = {0};

    fresh[profile->index] = terms;

    bool is_whole = compile_tiers(policy, profile, fresh, error);

    for (size_t i = 0; i < policy->config->profile_count; i++) {
        if (fresh[i] && is_whole)
            put_in_force(policy, i, fresh[i]);
        else
            terms_free(fresh[i]);
    }
    return is_whole;
}

bool policy_set_params(struct policy *policy, const struct config_profile *profile,
                       const struct param *changes, size_t count, struct error *error)
{
    const struct terms *old = policy_terms(policy, profile);
    struct terms *terms = terms_amend(profile, old, changes, count, error);

    if (!terms)
        return false;

    uint64_t changed = terms->own_params;

    terms->own_params |= old->own_params;
    if (!replace_terms(policy, profile, terms, error))
        return false;
    policy->profiles[profile->index].operators_params |= changed;
    return true;
}

uint64_t policy_params_set(const struct policy *policy, const struct config_profile *profile)
{
    return policy->profiles[profile->index].operators_params;
}

bool policy_reset_params(struct policy *policy, const struct config_profile *profile,
                         struct error *error)
{
    const struct terms *base =
        profile->extends ? policy_terms(policy, profile->extends) : profile->terms;
    struct terms *terms = follow(profile, profile->terms, base, error);

    if (!terms || !replace_terms(policy, profile, terms, error))
        return false;
    policy->profiles[profile->index].operators_params = 0;
    return true;
}

bool policy_assign(struct policy *policy, const struct client_name *client,
                   const struct config_profile *profile, struct error *error)
{
    struct memos *assignments = &policy->assignments;
    uint32_t most = assignments->roster.capacity;
    uint64_t key = subject_of(&policy->key, client, PER_CLIENT).id;
    struct memo *memo = memos_find(assignments, key);

    if (!profile) {
        if (memo)
            memos_remove(assignments, memo);
        return true;
    }
    if (!profile->lineup.count)
        return error_set(error, "with those under \"always\", that would be more than %d profiles",
                         CONFIG_MAX_CLIENT_PROFILES);
    memo = memos_put(assignments, key, (struct recollection){profile->index, NEVER}, most);
    if (!memo)
        return error_set(error, "at most %u clients can be assigned a profile; use groups for more",
                         most);
    CONTAINER_OF(memo, struct assignment_memo, memo)->assignment =
        (struct assignment){*client, profile};
    return true;
}

const struct assignment *policy_next_assignment(const struct policy *policy, uint32_t *cursor)
{
    struct memo *memo = memos_next(&policy->assignments, cursor);

    return memo ? &CONTAINER_OF(memo, struct assignment_memo, memo)->assignment : NULL;
}
