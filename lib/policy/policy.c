#include "policy/policy.h"

#include "base/memory.h"
#include "policy/state.h"

static bool policy_init(struct policy *policy, const int *nodes, size_t judge_count)
{
    const struct config *config = policy->config;

    if (!quarantine_init(&policy->quarantine, config->limits.clients, config->min_stay))
        return false;
    for (size_t i = 0; i < config->clients.profile_count; i++) {
        nanos window = config->clients.profiles[i]->window;

        if (!book_init(&policy->books[i], window, config->limits.clients))
            return false;
    }
    for (; policy->judge_count < judge_count; policy->judge_count++) {
        policy->judges[policy->judge_count] = judge_create(policy, nodes[policy->judge_count]);
        if (!policy->judges[policy->judge_count])
            return false;
    }
    return true;
}

struct policy *policy_create(const struct config *config, const struct hash_key *key,
                             const int *nodes, size_t judge_count, struct error *error)
{
    struct policy *policy = memory_reserve(sizeof *policy, MEMORY_ANY_NODE, MEMORY_RESIDENT);

    if (policy) {
        policy->config = config;
        policy->key = *key;
        if (policy_init(policy, nodes, judge_count))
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
    for (size_t i = 0; i < policy->judge_count; i++)
        judge_destroy(policy->judges[i]);
    for (size_t i = 0; i < COUNT_OF(policy->books); i++)
        book_uninit(&policy->books[i]);
    quarantine_uninit(&policy->quarantine);
    memory_release(policy);
}

struct judge *policy_judge(struct policy *policy, size_t index)
{
    return policy->judges[index];
}

struct marked_book {
    struct quarantine *quarantine;
    const struct config_profile *profile;
    const struct book *book;
};

static void list_marked(void *context, const struct subject *subject, const struct mark *mark)
{
    const struct marked_book *marked = context;

    quarantine_add_by_rule(marked->quarantine, subject, marked->profile, mark->cause, marked->book,
                           mark->time);
}

/* Returns the longest that a count had waited. */
static nanos merge_book(struct policy *policy, size_t index, nanos now)
{
    struct book *book = &policy->books[index];
    struct marked_book marked = {&policy->quarantine, policy->config->clients.profiles[index],
                                 book};
    struct mark_handler handler = {list_marked, &marked};
    nanos longest = 0;

    for (size_t i = 0; i < policy->judge_count; i++) {
        nanos lag = ledger_merge(&policy->judges[i]->ledgers[index], book, &handler, now);

        longest = MAX(longest, lag);
    }
    return longest;
}

void policy_merge(struct policy *policy, nanos now)
{
    size_t book_count = policy->config->clients.profile_count;
    nanos longest = 0;

    for (size_t i = 0; i < book_count; i++) {
        nanos lag = merge_book(policy, i, now);

        longest = MAX(longest, lag);
    }
    /* Before expiry: a stay that fell due a while ago is reviewed on the counts of that time. */
    quarantine_review(&policy->quarantine, now);
    for (size_t i = 0; i < book_count; i++)
        book_expire(&policy->books[i], now);

    policy->merges++;
    if (longest)
        policy->merge_lag = longest;
    policy->longest_merge_lag = MAX(policy->longest_merge_lag, longest);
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
