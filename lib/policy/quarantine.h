/* The quarantine list. Workers only ask who is on it; the rest belongs to the control core. */
#pragma once

#include "base/counter.h"
#include "base/heap.h"
#include "config/config.h"
#include "policy/client.h"
#include "usage/book.h"

#define PROFILE_PER_COUNT (PER_ADDRESS + 1)

struct listing {
    struct client_name client;
    enum profile_per per; /* PER_ADDRESS: for every name that this address sends */
    const struct config_profile *profile;
    const struct config_rule *rule; /* NULL, as is `profile`, if an operator listed it */
    nanos since;
    nanos due; /* the end of this stay, or NEVER; after it a rule may begin another */
};

/* Is told when a rule lists a client, which is at `since`, and when a stay runs out, at `due`. */
struct quarantine_watcher {
    void *context;
    void (*listed)(void *context, const struct listing *listing);
    void (*released)(void *context, const struct listing *listing);
};

struct quarantine {
    struct counter counts[PROFILE_PER_COUNT]; /* spare workers the search of an empty list */
    struct roster entries;
    struct heap by_due;
    uint32_t capacity;
    nanos min_stay;
    uint64_t refused;                  /* listings for which there was no room */
    struct quarantine_watcher watcher; /* zeroed if there is none */
};

/* quarantine_uninit() is safe after a failure. */
bool quarantine_init(struct quarantine *quarantine, uint32_t capacity, nanos min_stay);
void quarantine_uninit(struct quarantine *quarantine);

/* An address can be listed in two ways: as the name of an anonymous client, and as an address. */
static inline uint64_t quarantine_key(uint64_t subject_id, enum profile_per per)
{
    return subject_id ^ per;
}

static inline bool quarantine_has_any(const struct quarantine *quarantine, enum profile_per per)
{
    return counter_read(&quarantine->counts[per]) != 0;
}

static inline bool quarantine_holds(const struct quarantine *quarantine, uint64_t subject_id,
                                    enum profile_per per)
{
    return quarantine_has_any(quarantine, per) &&
           roster_found(roster_find(&quarantine->entries, quarantine_key(subject_id, per)));
}

/* Lists a subject that broke `rule` at `time`, unless it is listed. `book` keeps the profile's
 * counts, by which it will be released. */
void quarantine_add_by_rule(struct quarantine *quarantine, const struct subject *subject,
                            const struct config_profile *profile, const struct config_rule *rule,
                            const struct book *book, nanos time);

/* Replaces any listing of the same kind. NULL if there is no room. */
const struct listing *quarantine_add_by_operator(struct quarantine *quarantine,
                                                 const struct subject *subject, nanos now,
                                                 nanos duration);

/* False if it was not listed. */
bool quarantine_remove(struct quarantine *quarantine, uint64_t subject_id, enum profile_per per);

/* Ends or renews every stay that fell due by `now`, as if each had been looked at on time. */
void quarantine_review(struct quarantine *quarantine, nanos now);

/* Walks the list in no order, from a `cursor` of 0 until it returns NULL. The list may change
 * between calls. */
const struct listing *quarantine_next(const struct quarantine *quarantine, uint32_t *cursor);
