/* The components of one request type, with their limits. The control core writes them, and workers
 * read them with no lock: each is a word that means something on its own. */
#pragma once

#include <stdatomic.h>

#include "base/hash.h"
#include "config/heavy.h"
#include "policy/baseline.h"

#define COMPONENT_ABSENT     (-1)
#define COMPONENT_BIT(index) (1U << (index))

/* What a request is known to have spent, by component. */
struct timings {
    uint16_t timed; /* a COMPONENT_BIT for each */
    uint16_t failed;
    micros of[CONFIG_MAX_COMPONENTS]; /* only for those that are timed */
};

struct component_name {
    uint8_t length;
    char bytes[CONFIG_MAX_COMPONENT_BYTES];
};

struct component {
    struct component_name name;
    nanos seen_at;
    struct baseline baseline;
};

struct yardstick {
    const struct config_heavy *config;
    size_t type; /* its index */
    struct hash_key key;
    unsigned learned; /* a COMPONENT_BIT for each place whose limit is to be learned */
    unsigned counts_errors;
    _Atomic uint64_t ids[CONFIG_MAX_COMPONENTS];  /* hashes of names; 0 in a free place */
    _Atomic micros limits[CONFIG_MAX_COMPONENTS]; /* MICROS_MAX while there is none */

    /* The control core's own. */
    _Alignas(CACHE_LINE) struct component components[CONFIG_MAX_COMPONENTS];
};

enum heaviness {
    HEAVINESS_NONE,
    HEAVINESS_SUSPECTED, /* by a learned limit, which may be about to rise */
    HEAVINESS_CERTAIN,
};

/* On zeroed memory. */
void yardstick_init(struct yardstick *yardstick, const struct config_heavy *config,
                    const struct hash_key *key);

/* For one that is new: takes over what `old` has learned of the components that it learns too. */
void yardstick_inherit(struct yardstick *yardstick, const struct yardstick *old);

/* Whether the two configs name the same components, in the same order. */
bool yardstick_has_same_places(const struct yardstick *one, const struct yardstick *other);

/* A component's index, by its name in any letter case; or COMPONENT_ABSENT. */
int yardstick_find(const struct yardstick *yardstick, struct text name);

enum heaviness yardstick_measure(const struct yardstick *yardstick, const struct timings *timings);

/* For the control core: finds a component, or with `limits: learn` gives it a place if there is
 * one. */
int yardstick_admit(struct yardstick *yardstick, struct text name, nanos now);

/* For the control core: learns from the components whose bits are in `chosen`. */
void yardstick_learn(struct yardstick *yardstick, const struct timings *timings, unsigned chosen,
                     const struct voter *voter, nanos now);

/* Adds to a component's time. */
void timings_add(struct timings *timings, int index, nanos time);

/* Raises a component's time to at least `time`. */
void timings_raise(struct timings *timings, int index, nanos time);

/* Takes the greater of each. */
void timings_merge(struct timings *timings, const struct timings *other);

static inline void component_name_set(struct component_name *name, struct text valid)
{
    name->length = (uint8_t)valid.length;
    memcpy(name->bytes, valid.bytes, valid.length);
}

static inline struct text component_name_text(const struct component_name *name)
{
    return (struct text){name->bytes, name->length};
}

/* Relaxed: it guards no other data. */
static inline micros yardstick_limit(const struct yardstick *yardstick, int index)
{
    return atomic_load_explicit(&yardstick->limits[index], memory_order_relaxed);
}
