/* A book that keeps its shape is handed over as it is. Any other is transcribed. */
#include "config/lookup.h"
#include "policy/inheritance.h"

/* That of its template's namesake, else of one of its tiers'. NULL if all of them are new. */
static struct family *forebear_of(const struct succession *succession, const struct family *family)
{
    const struct config *old = succession->policy->config;
    const struct config *config = succession->heir->config;
    const struct config_profile *namesake = config_profile_named(old, family->template->name);

    for (size_t i = 0; !namesake && i < config->profile_count; i++) {
        if (config->profiles[i].family == family->template->index)
            namesake = config_profile_named(old, config->profiles[i].name);
    }
    return namesake ? policy_family(succession->policy, namesake) : NULL;
}

/* Whether its accounts know how many requests are under way. */
static bool has_level(const struct family *family)
{
    return family->counts_ends && family->book.shape.has_gauges;
}

static bool has_same_steps(const struct book *one, const struct book *other)
{
    return one->step_length == other->step_length &&
           one->shape.window_requests == other->shape.window_requests;
}

static bool has_same_book(const struct family *one, const struct family *other)
{
    return !((one->numbers_used ^ other->numbers_used) & ~FAMILY_PLAIN_NUMBERS) &&
           has_same_steps(&one->book, &other->book);
}

static void match_columns(const struct family *old, const struct family *family, uint8_t *sources)
{
    memset(sources, TRANSCRIPT_NO_SOURCE, MOST_COLUMNS);
    sources[COLUMN_REQUESTS] = COLUMN_REQUESTS;
    sources[COLUMN_COST] = COLUMN_COST;
    for (uint8_t to = LEAST_COLUMNS; to < family->sums_end; to++) {
        for (uint8_t from = LEAST_COLUMNS; from < old->sums_end; from++) {
            if (family->column_numbers[to] == old->column_numbers[from])
                sources[to] = from;
        }
    }
    for (uint8_t to = family->sums_end; family_uses(old, RULE_GAP) && to < family->book.shape.width;
         to++)
        sources[to] = (uint8_t)(old->sums_end + to - family->sums_end);

    /* Under another mark every client is a newcomer, and will be counted as one. */
    if (family->clients_column && family->members_mark != old->members_mark)
        sources[family->clients_column] = TRANSCRIPT_NO_SOURCE;
}

/* Where a tier has become a template, two families descend from one. Both get its counts, and the
 * one with its name, or else the first, its requests under way. */
void inherit_plan_books(struct succession *succession)
{
    struct policy *heir = succession->heir;

    for (size_t i = 0; i < heir->family_count; i++) {
        struct family *family = &heir->families[i];
        const struct family *old = forebear_of(succession, family);

        if (old && (!succession->followers[old->number] ||
                    strcmp(old->template->name, family->template->name) == 0))
            succession->followers[old->number] = family;
    }
    for (size_t i = 0; i < heir->family_count; i++) {
        struct family *family = &heir->families[i];
        struct family *old = forebear_of(succession, family);
        struct transcript *transcript = &succession->transcripts[i];
        bool follows = old && succession->followers[old->number] == family;

        if (!old || (follows && has_same_book(old, family) &&
                     (!family->clients_column || family->members_mark == old->members_mark)))
            continue;
        transcript->from = &old->book;
        transcript->to = &family->book;
        transcript->keeps_level = follows && has_level(old) && has_level(family);
        match_columns(old, family, transcript->sources);
    }
}

/* A step that cannot be told is taken to be long past. */
static uint64_t step_in(const struct book *book, const struct book *old, uint64_t step)
{
    if (book->shape.window_requests || old->shape.window_requests)
        return book->shape.window_requests == old->shape.window_requests ? step : 0;
    return book_step_at(book, step * old->step_length);
}

uint8_t inherit_charges(const struct succession *succession, struct charge *charges, uint8_t count)
{
    uint8_t kept = 0;

    for (size_t i = 0; i < count; i++) {
        struct charge charge = charges[i];
        const struct family *old = charge.family;

        charge.family = succession->followers[old->number];
        /* Its end must not lower a level that its start did not raise. */
        if (!charge.family || (has_level(charge.family) && !has_level(old)))
            continue;
        charge.step = step_in(&charge.family->book, &old->book, charge.step);
        charge.delta = NULL;
        charges[kept++] = charge;
    }
    return kept;
}

static void inherit_books(struct succession *succession, nanos now)
{
    struct policy *policy = succession->policy;

    for (size_t i = 0; i < succession->heir->family_count; i++) {
        if (succession->transcripts[i].from)
            transcript_finish(&succession->transcripts[i], now);
    }
    for (size_t i = 0; i < policy->family_count; i++) {
        struct family *follower = succession->followers[i];

        book_stop_marking(&policy->families[i].book);
        if (follower && !succession->transcripts[follower->number].from)
            EXCHANGE(policy->families[i].book, follower->book);
    }
}

/* Units of another length have nothing in common with the old ones. */
static void inherit_shares(const struct policy *policy, const struct policy *heir)
{
    for (size_t i = 0; i < policy->share_count; i++) {
        struct shares *old = &policy->shares[i];
        const struct config_service *service =
            config_service_named(heir->config, policy->config->services[i].name);

        if (!old->capacity || !service || !service->capacity)
            continue;

        struct shares *shares = &heir->shares[service->index];

        EXCHANGE(old->strikes, shares->strikes);
        if (old->capacity->per == shares->capacity->per) {
            EXCHANGE(old->clients, shares->clients);
            EXCHANGE(old->totals, shares->totals);
        }
    }
}

static void add_to(struct counter *sum, const struct counter *more)
{
    counter_add(sum, (int64_t)counter_read(more));
}

/* Only their sums over all ledgers are ever shown. */
static void inherit_counters(const struct judge *judge, struct judge *heir)
{
    for (size_t i = 0; i < judge->policy->family_count; i++) {
        add_to(&heir->ledgers->book_full, &judge->ledgers[i].book_full);
        add_to(&heir->ledgers->batch_full, &judge->ledgers[i].batch_full);
        add_to(&heir->ledgers->uncounted, &judge->ledgers[i].uncounted);
        add_to(&heir->ledgers->peeks, &judge->ledgers[i].peeks);
        add_to(&heir->ledgers->busy_reads, &judge->ledgers[i].busy_reads);
    }
    add_to(&heir->motions.full, &judge->motions.full);
    add_to(&heir->queues.full, &judge->queues.full);
    add_to(&heir->tickets_full, &judge->tickets_full);
    heir->draws = judge->draws;
}

void inherit_counts(struct succession *succession, nanos now)
{
    struct policy *policy = succession->policy;
    struct policy *heir = succession->heir;

    inherit_books(succession, now);
    inherit_shares(policy, heir);
    EXCHANGE(policy->memos, heir->memos);
    for (size_t i = 0; i <= policy->worker_count; i++)
        inherit_counters(policy->judges[i], heir->judges[i]);
    heir->memos_full = policy->memos_full;
    heir->merges = policy->merges;
    heir->merge_lag = policy->merge_lag;
    heir->longest_merge_lag = policy->longest_merge_lag;
}
