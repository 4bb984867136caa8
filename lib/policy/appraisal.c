#include "policy/appraisal.h"

#include "policy/breach.h"
#include "policy/ladder.h"

static void appraise_profile(struct hearing *hearing, const struct config_profile *profile,
                             struct profile_appraisal *appraisal)
{
    struct finding *finding = hearing_add_finding(hearing, profile);
    struct subject subject = *hearing_subject(hearing, finding->per);

    memset(finding->numbers, 0, sizeof finding->numbers);
    ledger_find(finding->ledger, &subject, hearing->now, &finding->tally);
    hearing_measure(hearing, finding);

    appraisal->profile = profile;
    appraisal->terms = finding->terms;
    appraisal->per = finding->per;
    subject_to_client(subject.name, &appraisal->subject);
    memcpy(appraisal->numbers, finding->numbers, sizeof appraisal->numbers);
    for (size_t i = 0; i < profile->rule_count; i++) {
        const struct config_rule *rule = &profile->rules[i];
        bool holds = expr_holds(finding->terms->rules[i].when, finding->numbers);

        appraisal->rules[i] = (struct rule_appraisal){
            .holds = holds,
            .step = ladder_step(hearing, finding, rule),
            .clears_in = holds ? breach_clears_in(hearing, finding, rule) : 0,
        };
    }
}

void policy_appraise(struct policy *policy, const struct reading *reading, nanos now,
                     struct appraisal *appraisal)
{
    struct reading unweighed = *reading;
    struct hearing hearing;

    unweighed.weight = 0;
    policy_carry_out_motions(policy);
    hearing_open(&hearing, policy_own_judge(policy), reading, now);
    appraisal->assigned = hearing.assigned;
    appraisal->profile_count = hearing.lineup->count;
    for (size_t i = 0; i < SANCTION_COUNT; i++) {
        uint64_t key = hearing.covers[i].key;

        appraisal->listings[i] = key ? listings_find(&policy->listings, key) : NULL;
    }
    for (size_t i = 0; i < hearing.lineup->count; i++) {
        const struct config_profile *profile = hearing.lineup->profiles[i];
        bool applies = reading->access == ACCESS_USUAL && hearing_applies(&hearing, profile);

        hearing.reading = applies ? reading : &unweighed;
        appraise_profile(&hearing, profile, &appraisal->profiles[i]);
        appraisal->profiles[i].applies = applies;
    }
}
