#include "policy/lessons.h"

#include "policy/state.h"

bool policy_learned_limit(const struct policy *policy, const struct config_type *type,
                          unsigned place, struct learned_limit *learned)
{
    const struct yardstick *yardstick = type->heavy ? policy_yardstick(policy, type) : NULL;

    if (!yardstick || !yardstick->components[place].baseline.limit)
        return false;

    const struct component *component = &yardstick->components[place];

    *learned = (struct learned_limit){
        .component = component_name_text(&component->name),
        .limit = component->baseline.limit * MICROSECOND,
        .usual = component->baseline.usual * MICROSECOND,
    };
    return true;
}

static micros micros_of(nanos time)
{
    return (micros)MIN(time / MICROSECOND, MICROS_MAX - 1);
}

void policy_restore_limit(struct policy *policy, const struct config_type *type,
                          const struct learned_limit *learned, nanos now)
{
    if (!type->heavy || learned->limit < MICROSECOND)
        return;

    struct yardstick *yardstick = policy->inquest->yardsticks[type->index];
    int place = yardstick_admit(yardstick, learned->component, now);

    if (place == COMPONENT_ABSENT || !(yardstick->learned & COMPONENT_BIT(place)))
        return;

    struct baseline *baseline = &yardstick->components[place].baseline;

    baseline->limit = micros_of(learned->limit);
    baseline->usual = micros_of(learned->usual);
    atomic_store_explicit(&yardstick->limits[place], baseline->limit, memory_order_relaxed);
}

bool policy_learned_cost(const struct policy *policy, const struct config_type *type,
                         struct learned_cost *learned)
{
    if (!type->tune_unit)
        return false;

    const struct tuning *tuning = &policy->tunings[type->index];

    *learned =
        (struct learned_cost){tuning->mean_units * (double)type->tune_unit, tuning->mean_estimate};
    return tuning->mean_units != 1 || tuning->mean_estimate != 1;
}

void policy_restore_cost(struct policy *policy, const struct config_type *type,
                         const struct learned_cost *learned)
{
    if (!type->tune_unit)
        return;

    struct tuning *tuning = &policy->tunings[type->index];

    tuning->mean_units = learned->mean_time / (double)type->tune_unit;
    tuning->mean_estimate = learned->mean_estimate;
    atomic_store_explicit(&tuning->scale, tuning->mean_units / tuning->mean_estimate,
                          memory_order_relaxed);
}
