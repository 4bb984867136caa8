/* Who is in which group, on `allow` or `block`, and admitted to which service. */
#pragma once

#include <stdatomic.h>

#include "policy/directory.h"
#include "policy/policy.h"

#define ROLLS_MOST_ADDED 16384 /* by an operator, to both lists together */

/* Each directory is NULL if it would be empty. */
struct rolls {
    /* Workers read these. */
    _Atomic bool are_in_use;
    struct directory *groups;
    struct directory *lists;
    struct directory *_Atomic added; /* to the lists, by an operator */
    struct directory **guests;       /* by service */

    /* The control core's own: what `added` was made from, oldest first. */
    struct directory_entry *additions;
    size_t addition_count;
};

/* rolls_uninit() is safe after a failure. */
bool rolls_init(struct policy *policy);
void rolls_uninit(struct policy *policy);

/* For a policy that is new: takes a copy of what operators have added. False when memory is short.
 */
bool rolls_inherit(struct policy *policy, const struct policy *old);

/* What rolls_init() will ask of EAL's heap, if there is one. */
size_t rolls_eal_bytes(const struct config *config);

/* Relaxed: it guards no other data. */
static inline bool rolls_are_in_use(const struct rolls *rolls)
{
    return atomic_load_explicit(&rolls->are_in_use, memory_order_relaxed);
}

/* Sets the group and the standing of a reading. For any thread. */
void policy_place(const struct policy *policy, struct reading *reading);

/* The rest is for the control core. A change is in force on every worker when it returns. */

enum list_change {
    LIST_CHANGED,
    LIST_UNCHANGED,
    LIST_IS_FULL,
    LIST_OUT_OF_MEMORY,
};

enum list_change policy_list_add(struct policy *policy, enum client_list list,
                                 const struct selector *selector);

/* Only what policy_list_add() has added. */
enum list_change policy_list_remove(struct policy *policy, enum client_list list,
                                    const struct selector *selector);

/* What has been added, oldest first, ranked by its list; NULL past the last. */
const struct directory_entry *policy_list_addition(const struct policy *policy, size_t index);

/* Puts these in place of all that was added. Takes over `additions`, which are for free(). False
 * when memory is short. */
bool policy_list_restore(struct policy *policy, struct directory_entry *additions, size_t count);

struct list_item {
    struct selector selector;
    bool is_configured; /* else an operator added it */
};

/* Walks a list, the config's part first, from a `cursor` of 0 until it returns false. */
bool policy_list_next(const struct policy *policy, enum client_list list, size_t *cursor,
                      struct list_item *item);
