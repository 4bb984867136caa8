#include "policy/listing_record.h"

#include <stdio.h>

#include "config/lookup.h"
#include "policy/state.h"
#include "policy/subject.h"

#define COPY_NAME(to, from) snprintf(to, sizeof(to), "%s", from)

void listing_record_of(const struct policy *policy, const struct listing *listing,
                       struct listing_record *record)
{
    const struct breach *breach = &listing->breach;

    *record = (struct listing_record){
        .sanction = listing->sanction,
        .per = breach->per,
        .client = breach->client,
        .since = policy_wall_clock(policy, breach->time),
        .until = listing->due == NEVER ? NEVER : policy_wall_clock(policy, listing->due),
    };
    if (listing->service)
        COPY_NAME(record->service, listing->service->name);
    if (listing->type)
        COPY_NAME(record->type, listing->type->name);
    if (breach->reason) {
        record->reason = *breach->reason;
    } else if (breach->rule) {
        COPY_NAME(record->reason.profile, breach->profile->name);
        COPY_NAME(record->reason.rule, breach->rule->text);
        if (breach->profile->shared_service)
            COPY_NAME(record->reason.capacity_of, breach->profile->shared_service->name);
    }
}

static const struct config_profile *profile_in(const struct config *config,
                                               const struct listing_reason *reason)
{
    if (*reason->capacity_of) {
        const struct config_service *service = config_service_named(config, reason->capacity_of);

        return service && service->capacity ? &service->capacity->profile : NULL;
    }
    return config_profile_named(config, reason->profile);
}

/* Two rules may share a condition, and only one that can impose the sanction will do. */
static void find_rule(const struct config *config, const struct listing_record *record,
                      struct breach *breach)
{
    const struct config_profile *profile = profile_in(config, &record->reason);
    enum action action =
        record->sanction == SANCTION_SUSPENSION ? ACTION_SUSPEND : ACTION_QUARANTINE;

    for (size_t i = 0; profile && i < profile->rule_count; i++) {
        const struct config_rule *rule = &profile->rules[i];

        if (rule->actions & ACTION_BIT(action) &&
            strncmp(rule->text, record->reason.rule, sizeof record->reason.rule - 1) == 0) {
            breach->profile = profile;
            breach->rule = rule;
            return;
        }
    }
}

/* Fills in what says which listing it is. False if its service or type is gone. */
static bool identify(const struct config *config, const struct listing_record *record,
                     struct listing *listing)
{
    const struct config_service *service = config_service_named(config, record->service);
    const struct config_type *type = config_type_named(config, record->type);

    *listing = (struct listing){
        .sanction = record->sanction,
        .breach = {.client = record->client, .per = record->per},
        .service = config->quarantine.scope == SCOPE_SERVICE ? service : NULL,
        .type = config->quarantine.scope == SCOPE_TYPE ? type : NULL,
    };
    return (service || !*record->service) && (type || !*record->type);
}

static uint64_t subject_id_of(const struct policy *policy, const struct listing *listing)
{
    return subject_of(&policy->key, &listing->breach.client, listing->breach.per).id;
}

static uint64_t key_of(const struct policy *policy, const struct listing *listing)
{
    size_t scope = 0;

    if (listing->service)
        scope = listing->service->index;
    else if (listing->type)
        scope = listing->type->index;
    return listing_key(subject_id_of(policy, listing), listing_class_of(listing), scope);
}

enum restore_result policy_restore_listing(struct policy *policy,
                                           const struct listing_record *record, nanos now)
{
    const struct listing_reason *reason = &record->reason;
    nanos wall = policy_wall_clock(policy, now);
    struct listing listing;

    if (!identify(policy->config, record, &listing))
        return RESTORE_OUT_OF_SCOPE;

    uint64_t key = key_of(policy, &listing);
    bool is_widened = (*record->service || *record->type) && !listing_class_of(&listing).is_scoped;

    if (is_widened && listings_find(&policy->listings, key))
        return RESTORE_DONE;

    nanos left = record->until > wall ? record->until - wall : 0;

    /* Modulo 2^64: it may have begun before this clock did. */
    listing.breach.time = now + (record->since - wall);
    listing.due = record->until == NEVER || left >= NEVER - now ? NEVER : MAX(now + left, 1);
    if (!reason->is_fixed)
        find_rule(policy->config, record, &listing.breach);
    if (*reason->origin || (*reason->rule && !listing.breach.rule))
        listing.breach.reason = reason;
    return listings_restore(policy, key, subject_id_of(policy, &listing), &listing)
               ? RESTORE_DONE
               : RESTORE_NO_ROOM;
}

const struct listing *policy_find_listing(const struct policy *policy,
                                          const struct listing_record *record)
{
    struct listing listing;

    if (!identify(policy->config, record, &listing))
        return NULL;
    return listings_find(&policy->listings, key_of(policy, &listing));
}

bool policy_withdraw_listing(struct policy *policy, const struct listing_record *record)
{
    struct listing listing;

    return identify(policy->config, record, &listing) &&
           listings_remove(&policy->listings, key_of(policy, &listing), LISTING_BY_RECORD);
}
