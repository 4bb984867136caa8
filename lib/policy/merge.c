/* The control core's round: takes in what judges have counted and moved, then does what is due. */
#include "policy/state.h"

#define EXPIRY_BUDGET 8192 /* keeps a merge short when many memos fall due together */
#define MOST_UNMERGED 256  /* deltas in a ledger whose merge is put off; they stay in the cache */

/* Returns the longest that a count had waited. */
static nanos merge_family(struct policy *policy, struct family *family, nanos now)
{
    nanos longest = 0;

    for (size_t i = 0; i <= policy->worker_count; i++) {
        nanos lag = ledger_merge(&policy->judges[i]->ledgers[family->number], &family->book,
                                 family->watcher, now);

        longest = MAX(longest, lag);
    }
    return longest;
}

/* An operator has cleared the counts that it was made on. */
static bool is_void(const struct policy *policy, const struct motion *motion)
{
    const struct config_profile *profile = motion->listing.breach.profile;
    const struct book *book = profile->shared_service
                                  ? &policy->shares[profile->shared_service->index].strikes
                                  : &policy_family(policy, profile)->book;
    const struct account *account = book_find(book, motion->subject_id);

    return account && account_generation(account) > motion->generation;
}

static bool remember(struct policy *policy, const struct motion *motion)
{
    return memos_put(&policy->memos, motion->key, motion->fact, policy->memos.roster.capacity);
}

/* Several workers may each have been the first to see the breach. */
static bool give_notice(struct policy *policy, const struct motion *motion)
{
    const struct breach *breach = &motion->listing.breach;

    if (!notice_is_news(memos_recall(&policy->memos, motion->key), motion->fact,
                        &breach->profile->window))
        return true;
    if (!remember(policy, motion))
        return false;
    if (policy->watcher.notified)
        policy->watcher.notified(policy->watcher.context, breach);
    return true;
}

static void carry_out(void *context, const struct motion *motion)
{
    struct policy *policy = context;

    if (is_void(policy, motion))
        return;
    if (motion->kind == MEMO_LADDER)
        policy->memos_full += !remember(policy, motion);
    else if (motion->kind == MEMO_NOTICE)
        policy->memos_full += !give_notice(policy, motion);
    else if (motion->kind == MEMO_MEMBER)
        policy->memos_full += !members_carry_out(policy, motion);
    else if (motion->kind == MEMO_STRIKE)
        policy->memos_full += !shares_carry_out(policy, motion);
    else
        listings_add_by_rule(policy, motion);
}

void policy_carry_out_motions(struct policy *policy)
{
    for (size_t i = 0; i <= policy->worker_count; i++)
        motions_carry_out(&policy->judges[i]->motions, carry_out, policy);
}

struct stay_round {
    struct policy *policy;
    nanos now;
};

static void review_stay(void *context, const struct account *stay, bool is_new)
{
    const struct stay_round *round = context;

    (void)is_new;
    listings_review_stay(round->policy, stay, round->now);
}

static OUT_OF_LINE void merge_stays(struct policy *policy, nanos now)
{
    struct merge_watcher watcher = {review_stay, &(struct stay_round){policy, now}};

    for (size_t i = 0; i <= policy->worker_count; i++)
        ledger_merge(&policy->judges[i]->stays, &policy->listings.stays, &watcher, now);
    book_expire(&policy->listings.stays, now);
}

static OUT_OF_LINE void tune_types(struct policy *policy)
{
    for (size_t type = 0; type < policy->config->type_count; type++) {
        nanos unit = policy->config->types[type].tune_unit;
        struct sample_sums sums = {0};

        for (size_t i = 0; unit && i <= policy->worker_count; i++)
            samples_sum(&policy->judges[i]->samples[type], &sums);
        tuning_update(&policy->tunings[type], unit, &sums);
    }
}

static void forget_idle(struct policy *policy, nanos now)
{
    struct memo *memo;

    for (size_t i = 0; i < policy->family_count; i++)
        book_expire(&policy->families[i].book, now);
    for (size_t i = 0; i < policy->share_count; i++) {
        if (policy->shares[i].capacity)
            shares_expire(&policy->shares[i], now);
    }
    for (int budget = EXPIRY_BUDGET; budget && (memo = memos_first_due(&policy->memos, now));
         budget--)
        memos_remove(&policy->memos, memo);
    if (UNLIKELY(policy->retirement.newest))
        retirement_collect(&policy->retirement);
}

void policy_merge(struct policy *policy, nanos now)
{
    nanos longest = 0;

    if (policy->inquest)
        inquest_advance(policy, now);
    judge_publish(policy_own_judge(policy));
    for (size_t i = 0; i < policy->family_count; i++) {
        nanos lag = merge_family(policy, &policy->families[i], now);

        longest = MAX(longest, lag);
    }
    for (size_t i = 0; i < policy->share_count; i++) {
        if (policy->shares[i].capacity)
            shares_merge(policy, i, now);
    }
    policy_carry_out_motions(policy);
    if (policy->config->quarantine.min_stay.requests)
        merge_stays(policy, now);
    if (policy->tunings)
        tune_types(policy);
    /* Before expiry: a stay that fell due a while ago is reviewed on the counts of that time. */
    listings_review(policy, now);
    forget_idle(policy, now);

    policy->merges++;
    if (longest)
        policy->merge_lag = longest;
    policy->longest_merge_lag = MAX(policy->longest_merge_lag, longest);
}

/* A judge reads its own counts, merged or not. But accounts are dated and forgotten by the step,
 * and a book that may fill needs to know of every newcomer. */
static bool family_can_wait(const struct family *family, const struct ledger *ledger, nanos now)
{
    if (!ledger->open.count && !book_count(&family->book))
        return true;
    return now < ledger->step_end && ledger->open.count < MOST_UNMERGED &&
           book_count(&family->book) + 2 * MOST_UNMERGED < family->book.capacity;
}

static bool can_wait(const struct policy *policy, const struct judge *judge, nanos now)
{
    if (policy->tunings || policy->inquest || policy->share_count ||
        policy->config->quarantine.min_stay.requests || motions_pending(&judge->motions) ||
        memos_first_due(&policy->listings.memos, now) || memos_first_due(&policy->memos, now))
        return false;
    for (size_t i = 0; i < policy->family_count; i++) {
        if (!family_can_wait(&policy->families[i], &judge->ledgers[i], now))
            return false;
    }
    return true;
}

void policy_merge_if_needed(struct policy *policy, nanos now)
{
    if (!can_wait(policy, policy_own_judge(policy), now))
        policy_merge(policy, now);
}
