/* What has been measured of each request type goes on under the type of the same name. */
#include "config/lookup.h"
#include "policy/inheritance.h"
#include "policy/subject.h"

static const struct config_type *heir_of_type(const struct succession *succession, size_t type)
{
    return config_type_named(succession->heir->config,
                             succession->policy->config->types[type].name);
}

const struct yardstick *inherit_yardstick(const struct succession *succession,
                                          const struct yardstick *old)
{
    const struct config_type *type = heir_of_type(succession, old->type);
    const struct yardstick *yardstick = type ? policy_yardstick(succession->heir, type) : NULL;

    return yardstick && yardstick_has_same_places(yardstick, old) ? yardstick : NULL;
}

void inherit_debtor(const struct policy *policy, struct debtor *debtor)
{
    uint8_t kept = 0;

    inherit_reading(policy, &debtor->reading);
    for (size_t i = 0; i < debtor->charge_count; i++) {
        if (subject_per(&debtor->reading, debtor->charges[i].per) == debtor->charges[i].per)
            debtor->charges[kept++] = debtor->charges[i];
    }
    debtor->charge_count = kept;
}

/* False if it means nothing under the new config. */
static bool carry_over(const struct succession *succession, struct dossier *dossier)
{
    const struct yardstick *yardstick =
        inherit_yardstick(succession, succession->policy->inquest->yardsticks[dossier->type]);
    struct debtor *debtor = &dossier->debtor;

    if (!yardstick)
        return false;
    dossier->type = yardstick->type;
    debtor->charge_count = inherit_charges(succession, debtor->charges, debtor->charge_count);
    inherit_debtor(succession->heir, debtor);
    return true;
}

/* The inquest as a whole changes hands, since its lists lead back into it. */
static void inherit_dossiers(const struct succession *succession)
{
    struct policy *policy = succession->policy;
    struct policy *heir = succession->heir;
    struct dossiers *dossiers = &policy->inquest->dossiers;

    for (size_t i = 0; i <= policy->worker_count; i++)
        counter_set(&heir->judges[i]->timekeeper->dispatches.lost,
                    counter_read(&policy->judges[i]->timekeeper->dispatches.lost));
    heir->inquest->figures = policy->inquest->figures;
    heir->inquest->dossiers.evicted = dossiers->evicted;
    if (policy->config->tracing.traces != heir->config->tracing.traces)
        return;
    for (struct list *link = dossiers->by_age.next; link != &dossiers->by_age;) {
        struct dossier *dossier = CONTAINER_OF(link, struct dossier, by_age);

        link = link->next;
        if (!carry_over(succession, dossier))
            dossiers_close(dossiers, dossier);
    }
    EXCHANGE(policy->inquest->yardsticks, heir->inquest->yardsticks);
    EXCHANGE(policy->inquest, heir->inquest);
}

static void inherit_heaviness(const struct succession *succession, const struct config_type *old,
                              const struct config_type *type)
{
    struct policy *heir = succession->heir;

    yardstick_inherit(heir->inquest->yardsticks[type->index],
                      policy_yardstick(succession->policy, old));
    counter_set(&policy_own_judge(heir)->timekeeper->heavy[type->index],
                policy_heavy_count(succession->policy, old));
}

void inherit_lessons(const struct succession *succession)
{
    const struct policy *policy = succession->policy;
    const struct policy *heir = succession->heir;

    for (size_t i = 0; i < policy->config->type_count; i++) {
        const struct config_type *old = &policy->config->types[i];
        const struct config_type *type =
            old->tune_unit || old->heavy ? heir_of_type(succession, i) : NULL;

        if (type && old->tune_unit && type->tune_unit)
            tuning_inherit(&heir->tunings[type->index], &policy->tunings[i],
                           (double)old->tune_unit / (double)type->tune_unit);
        if (type && old->heavy && type->heavy)
            inherit_heaviness(succession, old, type);
    }
    if (policy->inquest && heir->inquest)
        inherit_dossiers(succession);
}
