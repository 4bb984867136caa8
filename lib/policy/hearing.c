#include "policy/hearing.h"

OUT_OF_LINE static void name_collective(struct hearing *hearing, enum profile_per per)
{
    hearing->subjects[per] =
        subject_of(&hearing->judge->policy->key,
                   subject_name(hearing->reading, per, &hearing->names[per]), per);
}

OUT_OF_LINE FLATTENED void hearing_find_subject(struct hearing *hearing, enum profile_per per)
{
    const struct reading *reading = hearing->reading;
    struct client_name *address = &hearing->names[PER_ADDRESS];

    hearing->known_subjects |= 1U << per;
    if (per != PER_ADDRESS) {
        name_collective(hearing, per);
    } else if (reading->client.is_address) {
        hearing->subjects[PER_ADDRESS] = hearing->subjects[PER_CLIENT];
    } else {
        client_name_from_address(address, &reading->address);
        hearing->subjects[PER_ADDRESS] =
            subject_of(&hearing->judge->policy->key, address, PER_ADDRESS);
    }
}

OUT_OF_LINE void hearing_find_assignment(struct hearing *hearing)
{
    const struct policy *policy = hearing->judge->policy;
    struct recollection fact = memos_recall(&policy->assignments, hearing->subjects[PER_CLIENT].id);

    if (!fact.due)
        return;
    hearing->assigned = &policy->config->profiles[fact.value];
    hearing->lineup = &hearing->assigned->lineup;
}

/* An operator may ask about a client without naming a type or a service. */
OUT_OF_LINE bool hearing_meets(const struct hearing *hearing, const struct config_applies *applies)
{
    const struct reading *reading = hearing->reading;

    if (applies->types && reading->type && !applies->types[reading->type->index])
        return false;
    if (applies->services && reading->service && !applies->services[reading->service->index])
        return false;
    if (applies->kinds && !(reading->group && applies->kinds & reading->group->kind_bit))
        return false;
    return !applies->schedule ||
           schedule_holds(applies->schedule,
                          policy_wall_clock(hearing->judge->policy, hearing->now));
}

bool hearing_scope(const struct hearing *hearing, size_t *scope)
{
    const struct reading *reading = hearing->reading;
    enum quarantine_scope kind = hearing->judge->policy->config->quarantine.scope;

    *scope = 0;
    if (kind == SCOPE_SERVICE && reading->service)
        *scope = reading->service->index;
    else if (kind == SCOPE_TYPE && reading->type)
        *scope = reading->type->index;
    else
        return false;
    return true;
}

/* Everyone is a client of some service, so that alone would make too wide a net. */
static bool shares_in_service(const struct config_lineup *lineup)
{
    for (size_t i = 0; i < lineup->count; i++) {
        if (lineup->profiles[i]->per == PER_SERVICE)
            return true;
    }
    return false;
}

static void find_cover(struct hearing *hearing, struct listing_class class)
{
    const struct judge *judge = hearing->judge;
    struct cover *cover = &hearing->covers[class.sanction];
    size_t scope = 0;

    if ((cover->key && class.sanction == SANCTION_QUARANTINE) ||
        subject_per(hearing->reading, class.per) != class.per ||
        (class.is_scoped && !hearing_scope(hearing, &scope)) ||
        (class.per == PER_SERVICE && !shares_in_service(hearing->lineup)))
        return;

    uint64_t key = listing_key(hearing_subject(hearing, class.per)->id, class, scope);
    nanos due = motions_recall(&judge->motions, &judge->policy->listings.memos, key).due;

    /* A quarantine that is due may yet be renewed, but a suspension is over. */
    if (!due || (class.sanction == SANCTION_SUSPENSION && due <= hearing->now))
        return;
    if (!cover->key || due > cover->due)
        *cover = (struct cover){key, due};
}

OUT_OF_LINE void hearing_find_covers(struct hearing *hearing, uint32_t classes)
{
    if (hearing->reading->access == ACCESS_ALLOWED)
        return;
    for (; classes; classes &= classes - 1)
        find_cover(hearing, listing_class_at((unsigned)__builtin_ctz(classes)));
}

OUT_OF_LINE void hearing_measure(struct hearing *hearing, struct finding *finding)
{
    uint32_t weight = hearing->reading->weight;

    if (finding->ledger->shape.window_requests && weight)
        ledger_make_way(finding->ledger, &finding->tally);
    family_numbers(finding->family, &finding->tally.balance, weight, hearing->now,
                   finding->numbers);
    finding->numbers[RULE_QUARANTINED] = hearing->covers[SANCTION_QUARANTINE].key != 0;
    if (finding->family->clients_column && weight)
        members_look(hearing, finding);
}

struct motion hearing_motion(const struct hearing *hearing, const struct finding *finding,
                             const struct config_rule *rule, enum memo_kind kind, uint64_t key)
{
    const struct subject *subject = &finding->tally.subject;
    struct motion motion = {
        .kind = kind,
        .generation = finding->tally.balance.generation,
        .key = key,
        .subject_id = subject->id,
        .listing.breach = {.per = finding->per,
                           .group = hearing->reading->group,
                           .profile = finding->profile,
                           .rule = rule,
                           .time = hearing->now},
    };

    /* The shared account has no name, so whoever drew on it stands for it. */
    subject_to_client(hearing->subjects[finding->per].name, &motion.listing.breach.client);
    return motion;
}
