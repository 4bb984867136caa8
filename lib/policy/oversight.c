#include "policy/oversight.h"

#include "policy/ladder.h"

static void add_judge_figures(const struct judge *judge, struct policy_figures *figures)
{
    for (size_t i = 0; i < judge->policy->family_count; i++) {
        const struct ledger *ledger = &judge->ledgers[i];

        figures->book_full += counter_read(&ledger->book_full);
        figures->batch_full += counter_read(&ledger->batch_full);
        figures->uncounted += counter_read(&ledger->uncounted);
        figures->peeks += counter_read(&ledger->peeks);
        figures->busy_reads += counter_read(&ledger->busy_reads);
    }
    figures->waiting += counter_read(&judge->queues.waiting);
    figures->motions_full += counter_read(&judge->motions.full);
    figures->queue_full += counter_read(&judge->queues.full);
    figures->tickets_full += counter_read(&judge->tickets_full);
}

struct policy_figures policy_figures(const struct policy *policy)
{
    struct policy_figures figures = {
        .capacity = policy->config->limits.clients,
        .merges = policy->merges,
        .merge_lag = policy->merge_lag,
        .longest_merge_lag = policy->longest_merge_lag,
        .list_full = policy->listings.refused,
        .memos_full = policy->memos_full,
    };

    memcpy(figures.listings, policy->listings.counts, sizeof figures.listings);
    for (size_t i = 0; i < policy->family_count; i++)
        figures.accounts = MAX(figures.accounts, book_count(&policy->families[i].book));
    for (size_t i = 0; i <= policy->worker_count; i++)
        add_judge_figures(policy->judges[i], &figures);
    return figures;
}

const struct config *policy_config(const struct policy *policy)
{
    return policy->config;
}

void policy_watch(struct policy *policy, struct policy_watcher watcher)
{
    policy->watcher = watcher;
}

void policy_follow_listings(struct policy *policy, struct listing_follower *follower)
{
    follower->next = policy->listings.followers;
    policy->listings.followers = follower;
}

void policy_unfollow_listings(struct policy *policy, struct listing_follower *follower)
{
    struct listing_follower **link = &policy->listings.followers;

    while (*link && *link != follower)
        link = &(*link)->next;
    if (*link)
        *link = follower->next;
}

void policy_retire(struct policy *policy, void *object, void (*destroy)(void *object))
{
    retirement_add(&policy->retirement, object, destroy);
}

double policy_weight_scale(const struct policy *policy, const struct config_type *type)
{
    return type->tune_unit ? tuning_scale(&policy->tunings[type->index]) : 1;
}

const struct listing *policy_next_listing(const struct policy *policy, uint32_t *cursor)
{
    return listings_next(&policy->listings, cursor);
}

const struct listing *policy_add_listing(struct policy *policy, enum sanction sanction,
                                         const struct client_name *client, nanos now,
                                         nanos duration)
{
    enum profile_per per = subject_named_by(policy->config, client);
    struct listing listing = {
        .sanction = sanction,
        .breach = {.client = *client, .per = per, .time = now},
        .due = duration < NEVER - now ? now + duration : NEVER,
    };
    uint64_t id = subject_of(&policy->key, client, per).id;

    return listings_add_by_operator(&policy->listings,
                                    listing_key(id, listing_class_of(&listing), 0), &listing);
}

/* Returns whether there was any, whatever its scope. */
static bool unlist(struct policy *policy, enum sanction sanction, enum profile_per per, uint64_t id)
{
    const struct config *config = policy->config;
    struct listing_class class = {sanction, per, .is_scoped = false};
    bool was_listed =
        listings_remove(&policy->listings, listing_key(id, class, 0), LISTING_BY_OPERATOR);

    class.is_scoped = true;
    for (size_t scope = 0; scope < MAX(config->service_count, config->type_count); scope++)
        was_listed |=
            listings_remove(&policy->listings, listing_key(id, class, scope), LISTING_BY_OPERATOR);
    return was_listed;
}

/* A client stands in for the tenant or account that it lacks, so it may be in any book. */
static bool may_keep(const struct family *family, enum profile_per per)
{
    return per == PER_CLIENT || per == family->template->per;
}

static bool has_counts(const struct policy *policy, uint64_t id, nanos now)
{
    for (size_t i = 0; i < policy->family_count; i++) {
        const struct book *book = &policy->families[i].book;

        if (book_balance(book, book_find(book, id), now).occupied)
            return true;
    }
    return false;
}

static void clear_account(struct policy *policy, struct family *family,
                          const struct subject *subject, nanos now)
{
    book_clear(&family->book, subject, now);
    for (size_t i = 0; i < family->template->rule_count; i++) {
        uint64_t key = ladder_key(family, &family->template->rules[i], subject->id);
        struct memo *ladder = memos_find(&policy->memos, key);

        if (ladder)
            memos_remove(&policy->memos, ladder);
    }
}

static enum release_result release_as(struct policy *policy, enum sanction sanction,
                                      const struct client_name *client, enum profile_per per,
                                      nanos now)
{
    struct subject subject = subject_of(&policy->key, client, per);
    bool was_listed = unlist(policy, sanction, per, subject.id);

    if (!was_listed && !has_counts(policy, subject.id, now))
        return RELEASE_UNKNOWN;
    for (size_t i = 0; i < policy->family_count; i++) {
        if (may_keep(&policy->families[i], per))
            clear_account(policy, &policy->families[i], &subject, now);
    }
    for (size_t i = 0; per == PER_CLIENT && i < policy->share_count; i++) {
        if (policy->shares[i].capacity)
            shares_clear(policy, &policy->shares[i], &subject, now);
    }
    return was_listed ? RELEASE_UNLISTED : RELEASE_CLEARED;
}

enum release_result policy_release(struct policy *policy, enum sanction sanction,
                                   const struct client_name *client, nanos now)
{
    enum release_result result = RELEASE_UNKNOWN;

    policy_carry_out_motions(policy);
    for (enum profile_per per = 0; per < PROFILE_PER_COUNT; per++) {
        enum release_result as_per = subject_name_fits(client, per)
                                         ? release_as(policy, sanction, client, per, now)
                                         : result;

        result = MAX(result, as_per);
    }
    /* A worker may since have moved on the old counts. That is void, but it goes by it till now. */
    policy_carry_out_motions(policy);
    return result;
}
