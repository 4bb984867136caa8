#include "policy/yardstick.h"

/* Names that come and go, such as those with an id in them, must not keep a place for ever. */
#define PLACE_KEPT (10 * MINUTE)

_Static_assert(CONFIG_MAX_COMPONENTS <= 16, "each has a bit in struct timings");

static uint64_t id_of(const struct yardstick *yardstick, struct text name)
{
    char lower[CONFIG_MAX_COMPONENT_BYTES];

    for (size_t i = 0; i < name.length; i++)
        lower[i] = ascii_lower(name.bytes[i]);
    return hash_bytes(&yardstick->key, lower, name.length) | 1;
}

/* Relaxed: a worker that sees the new name with the old limit gets a suspicion, which is reviewed.
 */
static void place(struct yardstick *yardstick, int index, struct text name, micros limit)
{
    component_name_set(&yardstick->components[index].name, name);
    atomic_store_explicit(&yardstick->limits[index], limit, memory_order_relaxed);
    atomic_store_explicit(&yardstick->ids[index], id_of(yardstick, name), memory_order_relaxed);
}

static uint64_t id_at(const struct yardstick *yardstick, int index)
{
    return atomic_load_explicit(&yardstick->ids[index], memory_order_relaxed);
}

static micros micros_of(nanos time)
{
    return (micros)MIN(time / MICROSECOND, MICROS_MAX);
}

void yardstick_init(struct yardstick *yardstick, const struct config_heavy *config,
                    const struct hash_key *key)
{
    const unsigned every = COMPONENT_BIT(CONFIG_MAX_COMPONENTS) - 1;

    yardstick->config = config;
    yardstick->key = *key;
    yardstick->learned = config->learns_all ? every : 0;
    yardstick->counts_errors = config->learns_all && config->counts_all_errors ? every : 0;
    for (int i = 0; i < CONFIG_MAX_COMPONENTS; i++)
        atomic_init(&yardstick->limits[i], MICROS_MAX);
    for (int i = 0; i < (int)config->component_count; i++) {
        const struct config_component *component = &config->components[i];
        bool is_learned = component->limit == CONFIG_LIMIT_LEARNED;

        place(yardstick, i, component->name, is_learned ? MICROS_MAX : micros_of(component->limit));
        yardstick->learned |= is_learned ? COMPONENT_BIT(i) : 0;
        yardstick->counts_errors |= component->counts_errors ? COMPONENT_BIT(i) : 0;
    }
}

int yardstick_find(const struct yardstick *yardstick, struct text name)
{
    if (!name.length || name.length > CONFIG_MAX_COMPONENT_BYTES)
        return COMPONENT_ABSENT;

    uint64_t id = id_of(yardstick, name);

    for (int i = 0; i < CONFIG_MAX_COMPONENTS && id_at(yardstick, i); i++) {
        if (id_at(yardstick, i) == id)
            return i;
    }
    return COMPONENT_ABSENT;
}

/* Those that the config names, and of the others, those that have a limit by now. */
static int count_judged(const struct yardstick *yardstick)
{
    const struct config_heavy *config = yardstick->config;
    unsigned named = COMPONENT_BIT(config->component_count) - 1;
    unsigned judged = (yardstick->learned | yardstick->counts_errors) & named;

    for (int i = 0; i < CONFIG_MAX_COMPONENTS; i++)
        judged |= yardstick_limit(yardstick, i) != MICROS_MAX ? COMPONENT_BIT(i) : 0;
    return __builtin_popcount(judged);
}

static int count_needed(const struct yardstick *yardstick)
{
    if (yardstick->config->need == NEED_NUMBER)
        return (int)yardstick->config->need_number;

    int judged = count_judged(yardstick);

    return yardstick->config->need == NEED_ALL ? judged : judged / 2 + 1;
}

enum heaviness yardstick_measure(const struct yardstick *yardstick, const struct timings *timings)
{
    unsigned failed = timings->failed & yardstick->counts_errors;
    unsigned slow = 0;

    for (unsigned left = timings->timed; left; left &= left - 1) {
        int index = __builtin_ctz(left);

        slow |= timings->of[index] > yardstick_limit(yardstick, index) ? COMPONENT_BIT(index) : 0;
    }
    if (LIKELY(!(slow | failed)))
        return HEAVINESS_NONE;

    int needed = count_needed(yardstick);

    if (__builtin_popcount(failed | (slow & ~yardstick->learned)) >= needed)
        return HEAVINESS_CERTAIN;
    return __builtin_popcount(failed | slow) >= needed ? HEAVINESS_SUSPECTED : HEAVINESS_NONE;
}

int yardstick_admit(struct yardstick *yardstick, struct text name, nanos now)
{
    int index = yardstick_find(yardstick, name);

    if (index != COMPONENT_ABSENT || !yardstick->config->learns_all ||
        !component_name_is_valid(name))
        return index;
    for (index = (int)yardstick->config->component_count; index < CONFIG_MAX_COMPONENTS; index++) {
        struct component *component = &yardstick->components[index];

        if (id_at(yardstick, index) && component->seen_at + PLACE_KEPT > now)
            continue;
        /* A free place comes before one that was used, and those that are free are the last. */
        if (id_at(yardstick, index) && !id_at(yardstick, CONFIG_MAX_COMPONENTS - 1))
            continue;
        *component = (struct component){.seen_at = now};
        place(yardstick, index, name, MICROS_MAX);
        return index;
    }
    return COMPONENT_ABSENT;
}

void yardstick_inherit(struct yardstick *yardstick, const struct yardstick *old)
{
    for (int i = 0; i < CONFIG_MAX_COMPONENTS && id_at(old, i); i++) {
        const struct component *known = &old->components[i];
        int index = yardstick_admit(yardstick, component_name_text(&known->name), known->seen_at);

        if (index == COMPONENT_ABSENT || !(yardstick->learned & COMPONENT_BIT(index)) ||
            !(old->learned & COMPONENT_BIT(i)))
            continue;
        yardstick->components[index] = *known;
        place(yardstick, index, component_name_text(&known->name), yardstick_limit(old, i));
    }
}

bool yardstick_has_same_places(const struct yardstick *one, const struct yardstick *other)
{
    bool is_same = one->config->component_count == other->config->component_count &&
                   one->config->learns_all == other->config->learns_all;

    for (int i = 0; is_same && i < (int)one->config->component_count; i++)
        is_same = id_at(one, i) == id_at(other, i);
    return is_same;
}

void yardstick_learn(struct yardstick *yardstick, const struct timings *timings, unsigned chosen,
                     const struct voter *voter, nanos now)
{
    for (unsigned left = timings->timed & chosen & yardstick->learned; left; left &= left - 1) {
        int index = __builtin_ctz(left);
        struct component *component = &yardstick->components[index];
        micros before = component->baseline.limit;

        component->seen_at = now;
        baseline_add(&component->baseline, voter, timings->of[index], now);
        /* A store takes the line from every worker. */
        if (component->baseline.limit != before)
            atomic_store_explicit(&yardstick->limits[index], component->baseline.limit,
                                  memory_order_relaxed);
    }
}

static nanos time_of(const struct timings *timings, int index)
{
    return timings->timed & COMPONENT_BIT(index) ? timings->of[index] * MICROSECOND : 0;
}

void timings_raise(struct timings *timings, int index, nanos time)
{
    timings->of[index] = micros_of(MAX(time_of(timings, index), time));
    timings->timed |= COMPONENT_BIT(index);
}

void timings_add(struct timings *timings, int index, nanos time)
{
    timings_raise(timings, index, time_of(timings, index) + MIN(time, DAY));
}

void timings_merge(struct timings *timings, const struct timings *other)
{
    for (unsigned left = other->timed; left; left &= left - 1)
        timings_raise(timings, __builtin_ctz(left), time_of(other, __builtin_ctz(left)));
    timings->failed |= other->failed;
}
