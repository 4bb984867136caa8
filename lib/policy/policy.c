/* A policy's life. What the control core does with it is in merge.c and oversight.c. */
#include "policy/proving.h"
#include "policy/reading.h"
#include "policy/state.h"

#define MOST_ASSIGNMENTS 65536

static bool init_families(struct policy *policy)
{
    const struct config *config = policy->config;

    policy->families = memory_reserve(config->profile_count * sizeof *policy->families,
                                      MEMORY_ANY_NODE, MEMORY_RESIDENT);
    if (!policy->families)
        return false;
    for (size_t i = 0; i < config->profile_count; i++) {
        struct family *family = &policy->families[policy->family_count];

        if (config->profiles[i].extends)
            continue;
        policy->profiles[i].family = family;
        if (!family_init(family, &config->profiles[i], policy->family_count++,
                         config->limits.clients))
            return false;
    }
    for (size_t i = 0; i < config->profile_count; i++) {
        policy->profiles[i].family = policy->profiles[config->profiles[i].family].family;
        atomic_init(&policy->profiles[i].terms, config->profiles[i].terms);
    }
    return true;
}

static bool init_tunings(struct policy *policy)
{
    const struct config *config = policy->config;
    bool is_any_tuned = false;

    for (size_t i = 0; i < config->type_count; i++)
        is_any_tuned |= config->types[i].tune_unit != 0;
    if (!is_any_tuned)
        return true;
    policy->tunings = memory_reserve(config->type_count * sizeof *policy->tunings, MEMORY_ANY_NODE,
                                     MEMORY_RESIDENT);
    for (size_t i = 0; policy->tunings && i < config->type_count; i++)
        tuning_init(&policy->tunings[i]);
    return policy->tunings != NULL;
}

static bool init_shares(struct policy *policy)
{
    const struct config *config = policy->config;
    size_t count = config->service_count;

    while (count && !config->services[count - 1].capacity)
        count--;
    policy->shares =
        memory_reserve(count * sizeof *policy->shares, MEMORY_ANY_NODE, MEMORY_RESIDENT);
    if (!policy->shares)
        return false;
    policy->share_count = count;
    for (size_t i = 0; i < count; i++) {
        const struct config_capacity *capacity = config->services[i].capacity;

        if (capacity && !shares_init(&policy->shares[i], capacity, config->limits.clients))
            return false;
    }
    return true;
}

static bool policy_init(struct policy *policy, const int *nodes)
{
    const struct config *config = policy->config;

    if (!init_families(policy) || !init_tunings(policy) || !init_shares(policy) ||
        !rolls_init(policy) || !inquest_init(policy) || !listings_init(&policy->listings, config) ||
        !memos_init(&policy->memos, 2 * config->limits.clients, sizeof(struct memo)) ||
        !memos_init(&policy->assignments, MOST_ASSIGNMENTS, sizeof(struct assignment_memo)) ||
        !retirement_init(&policy->retirement, policy->worker_count))
        return false;
    for (size_t i = 0; i <= policy->worker_count; i++) {
        policy->judges[i] =
            judge_create(policy, i, i < policy->worker_count ? nodes[i] : MEMORY_ANY_NODE);
        if (!policy->judges[i])
            return false;
    }
    return true;
}

struct policy *policy_create(const struct config *config, const struct hash_key *key,
                             const int *nodes, size_t worker_count, struct error *error)
{
    struct policy *policy = memory_reserve(sizeof *policy, MEMORY_ANY_NODE, MEMORY_RESIDENT);

    if (policy) {
        policy->config = config;
        policy->key = name_key_from(key);
        policy->secret = *key;
        policy->worker_count = worker_count;
        if (!policy_init_proofs(policy, error)) {
            policy_destroy(policy);
            return NULL;
        }
        if (policy_init(policy, nodes))
            return policy;
    }
    policy_destroy(policy);
    error_set(error, "not enough memory to keep counts for %u clients; lower limits.clients",
              config->limits.clients);
    return NULL;
}

void policy_destroy(struct policy *policy)
{
    if (!policy)
        return;
    for (size_t i = 0; i <= policy->worker_count && policy->judges[i]; i++)
        judge_destroy(policy->judges[i]);
    retirement_uninit(&policy->retirement);
    memos_uninit(&policy->assignments);
    memos_uninit(&policy->memos);
    listings_uninit(&policy->listings);
    for (size_t i = 0; i < policy->share_count; i++)
        shares_uninit(&policy->shares[i]);
    memory_release(policy->shares);
    rolls_uninit(policy);
    inquest_uninit(policy);
    memory_release(policy->tunings);
    policy_free_terms(policy);
    for (size_t i = 0; i < policy->family_count; i++)
        book_uninit(&policy->families[i].book);
    memory_release(policy->families);
    policy_uninit_proofs(policy);
    memory_release(policy);
}

struct judge *policy_judge(struct policy *policy, size_t worker)
{
    return policy->judges[worker];
}

struct judge *policy_own_judge(struct policy *policy)
{
    return policy->judges[policy->worker_count];
}

void policy_set_wall_clock(struct policy *policy, nanos now, nanos wall)
{
    nanos offset = wall - now;
    nanos drift = policy_wall_clock(policy, now) - wall;

    /* Two readings of two clocks never agree, and a store takes the line from every worker. */
    if (MIN(drift, -drift) > MILLISECOND)
        atomic_store_explicit(&policy->wall_offset, offset, memory_order_relaxed);
}

void policy_use_sessions(struct policy *policy, const struct sessions *sessions)
{
    for (size_t i = 0; i <= policy->worker_count; i++)
        reader_use_sessions(policy->judges[i]->reader, sessions);
}

const char *verdict_name(enum verdict_kind kind)
{
    static const char *const names[VERDICT_KINDS] = {
        [VERDICT_MAIN] = "main",
        [VERDICT_QUARANTINE] = "quarantine",
        [VERDICT_REJECTED] = "rejected",
    };

    return names[kind];
}

const char *access_name(enum access access)
{
    static const char *const names[] = {
        [ACCESS_ALLOWED] = "allowed",
        [ACCESS_BLOCKED] = "blocked",
        [ACCESS_UNLISTED] = "not admitted",
    };

    return names[access];
}
