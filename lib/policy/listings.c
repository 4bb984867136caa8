#include <stdlib.h>

#include "policy/state.h"

/* A flood that fills the list must not lock the operator out of it. */
#define OPERATOR_RESERVE 1024

#define RENEWAL_GRAIN (SECOND / 2)

struct entry {
    struct memo memo; /* is due when the listing is */
    uint64_t subject_id;
    uint64_t stay_began; /* the count in `stays` */
    struct listing listing;
};

bool listings_init(struct listings *listings, const struct config *config)
{
    const struct config_period *stay = &config->quarantine.min_stay;
    const struct shape stay_shape = {.width = LEAST_COLUMNS, .has_gauges = true};

    listings->capacity = config->limits.clients;
    return memos_init(&listings->memos, listings->capacity + OPERATOR_RESERVE,
                      sizeof(struct entry)) &&
           (!stay->requests ||
            book_init(&listings->stays, stay_shape, stay->time, listings->capacity));
}

static struct entry *entry_of(struct memo *memo)
{
    return memo ? CONTAINER_OF(memo, struct entry, memo) : NULL;
}

static void forget_reason(struct entry *entry)
{
    free((void *)entry->listing.breach.reason);
    entry->listing.breach.reason = NULL;
}

void listings_uninit(struct listings *listings)
{
    struct memo *memo;

    for (uint32_t cursor = 0; (memo = memos_next(&listings->memos, &cursor));)
        forget_reason(entry_of(memo));
    book_uninit(&listings->stays);
    memos_uninit(&listings->memos);
}

static void tell(const struct listings *listings, const struct entry *entry,
                 enum listing_change change, enum listing_agent agent)
{
    for (struct listing_follower *each = listings->followers; each; each = each->next)
        each->changed(each->context, &entry->listing, change, agent);
}

static uint64_t key_of(const struct entry *entry)
{
    return roster_id(&entry->memo.entry);
}

const struct listing *listings_find(const struct listings *listings, uint64_t key)
{
    const struct entry *entry = entry_of(memos_find(&listings->memos, key));

    return entry ? &entry->listing : NULL;
}

const struct listing *listings_next(const struct listings *listings, uint32_t *cursor)
{
    const struct entry *entry = entry_of(memos_next(&listings->memos, cursor));

    return entry ? &entry->listing : NULL;
}

static void count_listing(struct listings *listings, const struct listing *listing, int change)
{
    unsigned class = listing_class_number(listing_class_of(listing));
    uint32_t classes = atomic_load_explicit(&listings->classes, memory_order_relaxed);

    listings->counts[listing->sanction] += change;
    listings->class_counts[class] += change;
    /* Relaxed: the judge that asked for a listing goes by its own motion until a later release. */
    if ((listings->class_counts[class] != 0) != (classes >> class & 1))
        atomic_store_explicit(&listings->classes, classes ^ 1U << class, memory_order_relaxed);
}

static struct entry *put(struct listings *listings, uint64_t key, const struct listing *listing,
                         uint32_t most)
{
    bool is_new = !memos_find(&listings->memos, key);
    struct recollection fact = {.due = listing->due};
    struct entry *entry = entry_of(memos_put(&listings->memos, key, fact, most));

    if (!entry) {
        listings->refused++;
        return NULL;
    }
    if (is_new)
        count_listing(listings, listing, 1);
    else
        forget_reason(entry);
    entry->listing = *listing;
    return entry;
}

static void set_due(struct listings *listings, struct entry *entry, nanos due)
{
    entry->listing.due = due;
    memos_put(&listings->memos, key_of(entry), (struct recollection){.due = due}, 0);
}

static void remove_entry(struct listings *listings, struct entry *entry, enum listing_agent agent)
{
    tell(listings, entry, LISTING_ENDED, agent);
    forget_reason(entry);
    memos_remove(&listings->memos, &entry->memo);
    count_listing(listings, &entry->listing, -1);
}

bool listings_remove(struct listings *listings, uint64_t key, enum listing_agent agent)
{
    struct entry *entry = entry_of(memos_find(&listings->memos, key));

    if (entry)
        remove_entry(listings, entry, agent);
    return entry != NULL;
}

static void end_stay(struct policy *policy, struct entry *entry)
{
    if (policy->watcher.released)
        policy->watcher.released(policy->watcher.context, &entry->listing);
    remove_entry(&policy->listings, entry, LISTING_BY_RULE);
}

static uint64_t requests_under(const struct listings *listings, uint64_t key)
{
    const struct account *stay = book_find(&listings->stays, key);

    return stay ? account_gauges(stay, listings->stays.shape).count : 0;
}

void listings_add_by_rule(struct policy *policy, const struct motion *motion)
{
    struct listings *listings = &policy->listings;
    const struct listing *listing = &motion->listing;
    struct entry *entry = entry_of(memos_find(&listings->memos, motion->key));

    /* A suspension runs out on a judge's own clock, which may be before the review. */
    if (entry && listing->sanction == SANCTION_SUSPENSION &&
        entry->listing.due <= listing->breach.time)
        end_stay(policy, entry);
    else if (entry)
        return;
    entry = put(listings, motion->key, listing, listings->capacity);
    if (!entry)
        return;
    entry->subject_id = motion->subject_id;
    if (policy->config->quarantine.min_stay.requests)
        entry->stay_began = requests_under(listings, motion->key);
    tell(listings, entry, LISTING_BEGUN, LISTING_BY_RULE);
    if (policy->watcher.listed)
        policy->watcher.listed(policy->watcher.context, &entry->listing);
}

const struct listing *listings_add_by_operator(struct listings *listings, uint64_t key,
                                               const struct listing *listing)
{
    const struct entry *entry = put(listings, key, listing, listings->memos.roster.capacity);

    if (!entry)
        return NULL;
    tell(listings, entry, LISTING_BEGUN, LISTING_BY_OPERATOR);
    return &entry->listing;
}

bool listings_restore(struct policy *policy, uint64_t key, uint64_t subject_id,
                      const struct listing *listing)
{
    struct listings *listings = &policy->listings;
    const struct breach *breach = &listing->breach;
    bool is_by_rule = breach->rule || (breach->reason && *breach->reason->rule);
    struct listing_reason *reason = breach->reason ? malloc(sizeof *reason) : NULL;

    if (breach->reason && !reason)
        return false;

    struct entry *entry = put(listings, key, listing,
                              is_by_rule ? listings->capacity : listings->memos.roster.capacity);

    if (!entry) {
        free(reason);
        return false;
    }
    if (reason)
        *reason = *breach->reason;
    entry->listing.breach.reason = reason;
    entry->subject_id = subject_id;
    if (policy->config->quarantine.min_stay.requests)
        entry->stay_began = requests_under(listings, key);
    tell(listings, entry, LISTING_BEGUN, LISTING_BY_RECORD);
    return true;
}

void listings_continue_stay(const struct listing *copy, const struct listing *original)
{
    CONTAINER_OF(copy, struct entry, listing)->stay_began =
        CONTAINER_OF(original, struct entry, listing)->stay_began;
}

static bool has_way_out(const struct listing *listing)
{
    return listing->sanction == SANCTION_QUARANTINE && listing->breach.rule;
}

/* Also says whether time alone may yet change the answer. */
static bool may_leave(const struct policy *policy, const struct entry *entry, nanos time,
                      bool *has_counts)
{
    const struct breach *breach = &entry->listing.breach;
    const struct family *family = policy_family(policy, breach->profile);
    const struct conditions *rule =
        &policy_terms(policy, breach->profile)->rules[breach->rule->index];
    struct balance balance =
        book_balance(&family->book, book_find(&family->book, entry->subject_id), time);
    double numbers[RULE_NUMBER_COUNT];

    *has_counts = balance.occupied;
    family_numbers(family, &balance, 0, time, numbers);
    /* Without `until`, the question is whether it would be listed afresh. */
    numbers[RULE_QUARANTINED] = rule->until != NULL;
    return rule->until ? expr_holds(rule->until, numbers) : !expr_holds(rule->when, numbers);
}

/* The end of the next stay that is worth a look. Past counts fall only from one step to the next,
 * so catching up with any jump in time takes at most a window's worth of reviews. */
static nanos next_due(const struct policy *policy, const struct listing *listing, bool has_counts,
                      nanos now)
{
    nanos step_length = listing->breach.profile->window.time / WINDOW_STEPS;
    nanos stay = policy_stay(policy, listing->breach.profile);
    nanos unchanged_for = now - listing->due;

    if (has_counts)
        unchanged_for = MIN(unchanged_for, step_length - 1 - listing->due % step_length);
    return listing->due + (unchanged_for / stay + 1) * stay;
}

static void review(struct policy *policy, struct entry *entry, nanos now)
{
    const struct listing *listing = &entry->listing;
    const struct config_service *shared =
        has_way_out(listing) ? listing->breach.profile->shared_service : NULL;
    bool has_counts = true;
    bool is_free = true;

    if (shared)
        is_free = shares_are_kept(policy, &policy->shares[shared->index], entry->subject_id,
                                  listing->due);
    else if (has_way_out(listing))
        is_free = may_leave(policy, entry, listing->due, &has_counts);
    if (is_free) {
        end_stay(policy, entry);
        return;
    }
    set_due(&policy->listings, entry, next_due(policy, listing, has_counts, now));
    tell(&policy->listings, entry, LISTING_RENEWED, LISTING_BY_RULE);
}

void listings_review(struct policy *policy, nanos now)
{
    for (struct memo *due; (due = memos_first_due(&policy->listings.memos, now));)
        review(policy, entry_of(due), now);
}

void listings_review_stay(struct policy *policy, const struct account *stay, nanos now)
{
    struct listings *listings = &policy->listings;
    const struct config_period *min_stay = &policy->config->quarantine.min_stay;
    struct entry *entry = entry_of(memos_find(&listings->memos, roster_id(&stay->entry)));
    struct gauges sent = account_gauges(stay, listings->stays.shape);

    if (!entry || !has_way_out(&entry->listing))
        return;
    /* The account was closed in a silence, and has started over. */
    if (sent.count < entry->stay_began)
        entry->stay_began = 0;

    bool is_served = sent.count - entry->stay_began >= min_stay->requests;
    nanos was_due = entry->listing.due;

    if (is_served)
        entry->stay_began = sent.count;
    set_due(listings, entry, is_served ? MIN(sent.moment, now) : sent.moment + min_stay->time);

    /* Each request puts it off a little. One that is served is about to be reviewed. */
    if (!is_served && entry->listing.due / RENEWAL_GRAIN != was_due / RENEWAL_GRAIN)
        tell(listings, entry, LISTING_RENEWED, LISTING_BY_RULE);
}
