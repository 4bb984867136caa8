#include "policy/oversight.h"

#include "policy/state.h"
#include "policy/subject.h"

struct policy_figures policy_figures(const struct policy *policy)
{
    struct policy_figures figures = {
        .capacity = policy->config->limits.clients,
        .listings = policy->quarantine.entries.count,
        .merges = policy->merges,
        .merge_lag = policy->merge_lag,
        .longest_merge_lag = policy->longest_merge_lag,
        .list_full = policy->quarantine.refused,
    };

    for (size_t i = 0; i < policy->config->clients.profile_count; i++) {
        figures.accounts = MAX(figures.accounts, book_count(&policy->books[i]));
        for (size_t j = 0; j < policy->judge_count; j++) {
            const struct ledger *ledger = &policy->judges[j]->ledgers[i];

            figures.book_full += counter_read(&ledger->book_full);
            figures.batch_full += counter_read(&ledger->batch_full);
            figures.uncounted += counter_read(&ledger->uncounted);
            figures.busy_reads += counter_read(&ledger->busy_reads);
        }
    }
    return figures;
}

const struct quarantine *policy_quarantine(const struct policy *policy)
{
    return &policy->quarantine;
}

void policy_watch(struct policy *policy, struct quarantine_watcher watcher)
{
    policy->quarantine.watcher = watcher;
}

const struct listing *policy_add_listing(struct policy *policy, const struct client_name *client,
                                         nanos now, nanos duration)
{
    struct subject subject = subject_of(&policy->key, client);

    return quarantine_add_by_operator(&policy->quarantine, &subject, now, duration);
}

static bool has_counts(const struct policy *policy, uint64_t id, nanos now)
{
    for (size_t i = 0; i < policy->config->clients.profile_count; i++) {
        struct usage usage = book_usage(&policy->books[i], id, now);

        if (!usage_is_zero(&usage))
            return true;
    }
    return false;
}

enum release_result policy_release(struct policy *policy, const struct client_name *client,
                                   nanos now)
{
    const struct config_clients *clients = &policy->config->clients;
    struct subject subject = subject_of(&policy->key, client);
    bool was_listed = false;

    for (int per = 0; per < PROFILE_PER_COUNT; per++)
        was_listed |= quarantine_remove(&policy->quarantine, subject.id, per);
    if (!was_listed && !has_counts(policy, subject.id, now))
        return RELEASE_UNKNOWN;
    /* A worker may still mark the client on its old counts, but under the old generation. */
    for (size_t i = 0; i < clients->profile_count; i++) {
        if (client->is_address || clients->profiles[i]->per == PER_CLIENT)
            book_clear(&policy->books[i], &subject, now);
    }
    return was_listed ? RELEASE_UNLISTED : RELEASE_CLEARED;
}
