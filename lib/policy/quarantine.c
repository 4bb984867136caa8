#include "policy/quarantine.h"

#include "policy/rule.h"
#include "policy/subject.h"

/* A flood that fills the list must not lock the operator out of it. */
#define OPERATOR_RESERVE 1024

struct quarantine_entry {
    struct roster_entry entry;
    const struct book *book; /* NULL if an operator listed it */
    struct listing listing;
};

bool quarantine_init(struct quarantine *quarantine, uint32_t capacity, nanos min_stay)
{
    uint32_t total = capacity + OPERATOR_RESERVE;

    *quarantine = (struct quarantine){.capacity = capacity, .min_stay = min_stay};
    return roster_init(&quarantine->entries, total, sizeof(struct quarantine_entry)) &&
           heap_init(&quarantine->by_due, total);
}

void quarantine_uninit(struct quarantine *quarantine)
{
    heap_uninit(&quarantine->by_due);
    roster_uninit(&quarantine->entries);
}

static struct quarantine_entry *entry_at(const struct quarantine *quarantine, uint32_t number)
{
    return CONTAINER_OF(roster_at(&quarantine->entries, number), struct quarantine_entry, entry);
}

static nanos later_by(nanos time, nanos duration)
{
    return duration < NEVER - time ? time + duration : NEVER;
}

/* Puts `listing` under the subject's name, if it is listed or fewer than `most` are. */
static const struct listing *put(struct quarantine *quarantine, const struct subject *subject,
                                 const struct listing *listing, const struct book *book,
                                 uint32_t most)
{
    uint64_t key = quarantine_key(subject->id, listing->per);
    uint32_t number = roster_find(&quarantine->entries, key);

    if (!roster_found(number)) {
        if (quarantine->entries.count >= most) {
            quarantine->refused++;
            return NULL;
        }
        counter_add(&quarantine->counts[listing->per], 1);
        number = roster_insert(&quarantine->entries, key);
    }

    struct quarantine_entry *entry = entry_at(quarantine, number);

    entry->book = book;
    entry->listing = *listing;
    subject_to_client(subject->name, &entry->listing.client);
    heap_set(&quarantine->by_due, number, listing->due);
    return &entry->listing;
}

void quarantine_add_by_rule(struct quarantine *quarantine, const struct subject *subject,
                            const struct config_profile *profile, const struct config_rule *rule,
                            const struct book *book, nanos time)
{
    struct listing listing = {
        .per = profile->per,
        .profile = profile,
        .rule = rule,
        .since = time,
        .due = later_by(time, quarantine->min_stay),
    };

    if (quarantine_holds(quarantine, subject->id, listing.per))
        return;

    const struct listing *added = put(quarantine, subject, &listing, book, quarantine->capacity);

    if (added && quarantine->watcher.listed)
        quarantine->watcher.listed(quarantine->watcher.context, added);
}

const struct listing *quarantine_add_by_operator(struct quarantine *quarantine,
                                                 const struct subject *subject, nanos now,
                                                 nanos duration)
{
    struct listing listing = {.since = now, .due = later_by(now, duration)};

    subject_to_client(subject->name, &listing.client);
    listing.per = listing.client.is_address ? PER_ADDRESS : PER_CLIENT;
    return put(quarantine, subject, &listing, NULL, quarantine->entries.capacity);
}

static void remove_at(struct quarantine *quarantine, uint32_t number)
{
    heap_remove(&quarantine->by_due, number);
    roster_remove(&quarantine->entries, number);
    counter_add(&quarantine->counts[entry_at(quarantine, number)->listing.per], -1);
}

bool quarantine_remove(struct quarantine *quarantine, uint64_t subject_id, enum profile_per per)
{
    uint32_t number = roster_find(&quarantine->entries, quarantine_key(subject_id, per));

    if (roster_found(number))
        remove_at(quarantine, number);
    return roster_found(number);
}

/* The end of the next stay that is worth a look. Past counts fall only from one step to the next,
 * so catching up with any jump in time takes at most a window's worth of reviews. */
static nanos next_due(const struct quarantine *quarantine, const struct quarantine_entry *entry,
                      const struct usage *usage, nanos now)
{
    nanos due = entry->listing.due;
    nanos step_length = entry->book->step_length;
    nanos stay = quarantine->min_stay ? quarantine->min_stay : step_length;
    nanos unchanged_for = now - due;

    if (!usage_is_zero(usage))
        unchanged_for = MIN(unchanged_for, step_length - 1 - due % step_length);
    return later_by(due + unchanged_for / stay * stay, stay);
}

static void review(struct quarantine *quarantine, uint32_t number, nanos now)
{
    struct quarantine_entry *entry = entry_at(quarantine, number);
    struct listing *listing = &entry->listing;

    if (listing->rule) {
        uint64_t subject_id = quarantine_key(roster_id(&entry->entry), listing->per);
        struct usage usage = book_usage(entry->book, subject_id, listing->due);

        if (!rule_releases(listing->rule, &usage)) {
            listing->due = next_due(quarantine, entry, &usage, now);
            heap_set(&quarantine->by_due, number, listing->due);
            return;
        }
    }
    if (quarantine->watcher.released)
        quarantine->watcher.released(quarantine->watcher.context, listing);
    remove_at(quarantine, number);
}

void quarantine_review(struct quarantine *quarantine, nanos now)
{
    while (quarantine->by_due.count && quarantine->by_due.nodes[0].key <= now)
        review(quarantine, quarantine->by_due.nodes[0].item, now);
}

const struct listing *quarantine_next(const struct quarantine *quarantine, uint32_t *cursor)
{
    while (*cursor < quarantine->entries.extent) {
        const struct quarantine_entry *entry = entry_at(quarantine, (*cursor)++);

        if (roster_id(&entry->entry))
            return &entry->listing;
    }
    return NULL;
}
