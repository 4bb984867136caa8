/* The list of those in quarantine or suspended. Workers only look up keys in it; the rest belongs
 * to the control core. */
#pragma once

#include "policy/motions.h"

#define LISTING_CLASSES (SANCTION_COUNT * PROFILE_PER_COUNT * 2)

struct listings {
    _Atomic uint32_t classes; /* those that have a listing, so that workers look for no others */
    struct memos memos;

    /* With a `min_stay` in requests, what has been sent under each listing's key. */
    struct book stays;

    struct listing_follower *followers;
    uint32_t class_counts[LISTING_CLASSES];
    uint32_t counts[SANCTION_COUNT];
    uint32_t capacity;
    uint64_t refused; /* listings for which there was no room */
};

/* A listing's sanction and `per`, and whether it is for one service or type. */
struct listing_class {
    enum sanction sanction;
    enum profile_per per;
    bool is_scoped;
};

static inline unsigned listing_class_number(struct listing_class class)
{
    return (class.per * SANCTION_COUNT + class.sanction) * 2 + class.is_scoped;
}

static inline struct listing_class listing_class_at(unsigned number)
{
    return (struct listing_class){number / 2 % SANCTION_COUNT, number / 2 / SANCTION_COUNT,
                                  number % 2};
}

static inline struct listing_class listing_class_of(const struct listing *listing)
{
    return (struct listing_class){listing->sanction, listing->breach.per,
                                  listing->service || listing->type};
}

/* `scope` is the index of a service or type, in a class that is scoped. An address can be listed
 * in two ways, as an anonymous client and as an address, so `per` is part of the key. */
static inline uint64_t listing_key(uint64_t subject_id, struct listing_class class, size_t scope)
{
    return memo_key(subject_id, (enum memo_kind) class.sanction,
                    (class.is_scoped ? scope : 0) * LISTING_CLASSES + listing_class_number(class));
}

/* listings_uninit() is safe after a failure. */
bool listings_init(struct listings *listings, const struct config *config);
void listings_uninit(struct listings *listings);

/* NULL if there is none. */
const struct listing *listings_find(const struct listings *listings, uint64_t key);

struct policy;

/* Lists a subject as a judge asked, unless it is listed. */
void listings_add_by_rule(struct policy *policy, const struct motion *motion);

/* Replaces any listing with that key. NULL if there is no room. */
const struct listing *listings_add_by_operator(struct listings *listings, uint64_t key,
                                               const struct listing *listing);

/* The same for one that was made before. It keeps a copy of any `reason`. */
bool listings_restore(struct policy *policy, uint64_t key, uint64_t subject_id,
                      const struct listing *listing);

/* For a copy of a listing, in a list that has taken over `stays`: its stay does not begin again. */
void listings_continue_stay(const struct listing *copy, const struct listing *original);

/* False if there was none. */
bool listings_remove(struct listings *listings, uint64_t key, enum listing_agent agent);

/* Ends or renews every stay that fell due by `now`, as if each had been looked at on time. */
void listings_review(struct policy *policy, nanos now);

/* The same for a stay that is counted in requests, whose account in `stays` has been written. */
void listings_review_stay(struct policy *policy, const struct account *stay, nanos now);

const struct listing *listings_next(const struct listings *listings, uint32_t *cursor);
