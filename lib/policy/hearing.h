/* One request on its way to a verdict: whom it counts for, what is held against them, and how they
 * stand with each profile. Gathering these changes nothing. */
#pragma once

#include "policy/state.h"
#include "policy/subject.h"

/* A request as it stands with one profile. */
struct finding {
    const struct config_profile *profile;
    const struct terms *terms;
    const struct family *family;
    struct ledger *ledger;
    enum profile_per per;     /* as subject_per() gave it */
    bool is_counted;          /* false if kin counts it, or a dry run would have turned it away */
    bool is_calm;             /* so it has not been measured; set only where rules are applied */
    struct ruling quarantine; /* the first rule that would list it */
    struct membership membership;
    struct tally tally;
    double numbers[RULE_NUMBER_COUNT];
};

/* The listing of one sanction that covers a request. */
struct cover {
    uint64_t key; /* 0 if there is none */
    nanos due;
};

/* It is large, so it is filled only as far as it is used. */
struct hearing {
    struct judge *judge;
    const struct reading *reading;
    nanos now;
    const struct config_profile *assigned;
    const struct config_lineup *lineup;
    struct cover covers[SANCTION_COUNT];

    /* Of the severest ruling so far. */
    const struct finding *decider;
    nanos hold; /* how long it keeps the request away */

    struct ticket *waiting; /* if it has been heard before */
    bool can_wait;
    unsigned known_subjects; /* a bit for each `per` */
    struct subject subjects[PROFILE_PER_COUNT];
    struct client_name names[PROFILE_PER_COUNT];
    struct finding *findings_end;
    struct finding findings[CONFIG_MAX_CLIENT_PROFILES];
};

/* For the functions below. */
void hearing_find_subject(struct hearing *hearing, enum profile_per per);
void hearing_find_assignment(struct hearing *hearing);
void hearing_find_covers(struct hearing *hearing, uint32_t classes);
bool hearing_meets(const struct hearing *hearing, const struct config_applies *applies);

/* `per` is one that subject_per() gave. A name is hashed only if something asks for it. */
static inline const struct subject *hearing_subject(struct hearing *hearing, enum profile_per per)
{
    if (per != PER_CLIENT && !(hearing->known_subjects & 1U << per))
        hearing_find_subject(hearing, per);
    return &hearing->subjects[per];
}

/* Finds the client's profiles, and the listings that cover the request. */
static inline void hearing_open(struct hearing *hearing, struct judge *judge,
                                const struct reading *reading, nanos now)
{
    const struct policy *policy = judge->policy;
    uint32_t classes = motions_pending(&judge->motions) ? judge->moved_classes : 0;

    hearing->judge = judge;
    hearing->reading = reading;
    hearing->now = now;
    hearing->assigned = NULL;
    hearing->lineup = reading->group ? &reading->group->lineup : &policy->config->clients.usual;
    hearing->covers[SANCTION_QUARANTINE].key = hearing->covers[SANCTION_SUSPENSION].key = 0;
    hearing->decider = NULL;
    hearing->waiting = NULL;
    hearing->known_subjects = 1U << PER_CLIENT;
    hearing->subjects[PER_CLIENT] = subject_of(&policy->key, &reading->client, PER_CLIENT);
    hearing->findings_end = hearing->findings;
    if (UNLIKELY(counter_read(&policy->assignments.count)))
        hearing_find_assignment(hearing);
    /* Relaxed: see count_listing(). */
    classes |= atomic_load_explicit(&policy->listings.classes, memory_order_relaxed);
    if (classes)
        hearing_find_covers(hearing, classes);
}

/* The service or type that a rule's quarantine is confined to, as listing_key() wants it. False if
 * it is not confined. */
bool hearing_scope(const struct hearing *hearing, size_t *scope);

/* Whether a profile concerns this request. */
static inline bool hearing_applies(const struct hearing *hearing,
                                   const struct config_profile *profile)
{
    return LIKELY(!profile->applies) || hearing_meets(hearing, profile->applies);
}

/* Whether a profile counts it. An allowed client shows in its own figures, but draws on no
 * allowance that others share. */
static inline bool hearing_counts(const struct hearing *hearing,
                                  const struct config_profile *profile)
{
    return (hearing->reading->access != ACCESS_ALLOWED || profile->per == PER_CLIENT) &&
           hearing_applies(hearing, profile);
}

/* Whether a profile counts the failed proofs of a reading that has only its address for a name. */
static inline bool hearing_counts_denials(const struct hearing *hearing,
                                          const struct config_profile *profile)
{
    return profile->per <= PER_ADDRESS &&
           family_uses(policy_family(hearing->judge->policy, profile), RULE_DENIED) &&
           hearing_counts(hearing, profile);
}

/* Adds a finding, with all but its tally and numbers. */
static inline struct finding *hearing_add_finding(struct hearing *hearing,
                                                  const struct config_profile *profile)
{
    const struct profile_state *state = &hearing->judge->policy->profiles[profile->index];
    struct finding *finding = hearing->findings_end++;

    finding->profile = profile;
    finding->terms = profile_state_terms(state);
    finding->family = state->family;
    finding->ledger = &hearing->judge->ledgers[state->family->number];
    finding->per = subject_per(hearing->reading, profile->per);
    finding->quarantine.rule = NULL;
    finding->is_counted = true;
    for (const struct finding *earlier = hearing->findings; earlier != finding; earlier++) {
        if (UNLIKELY(earlier->family == finding->family))
            finding->is_counted = false;
    }
    return finding;
}

/* Works out a finding's numbers from its tally, with the request if that has a weight. */
void hearing_measure(struct hearing *hearing, struct finding *finding);

/* The start of a motion about a finding's subject. `rule` may be NULL. */
struct motion hearing_motion(const struct hearing *hearing, const struct finding *finding,
                             const struct config_rule *rule, enum memo_kind kind, uint64_t key);
