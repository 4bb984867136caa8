#include "policy/hearing.h"

/* Clearing an account raises its generation, which makes newcomers of them all. */
static uint64_t collective_key(const struct finding *finding)
{
    uint64_t generation = finding->tally.balance.generation;

    return memo_key(finding->tally.subject.id, MEMO_MEMBER,
                    finding->family->members_mark + generation);
}

/* The account has been read by now, so any newcomer that it holds has voided the slot. */
static uint32_t *pending_newcomers(struct judge *judge, uint64_t key)
{
    uint64_t claimed = atomic_load_explicit(&judge->motions.claimed, memory_order_relaxed);
    struct newcomers *slot = &judge->newcomers[key % COUNT_OF(judge->newcomers)];

    if (slot->key != key || slot->claimed != claimed)
        *slot = (struct newcomers){.key = key, .claimed = claimed};
    return &slot->count;
}

OUT_OF_LINE void members_look(struct hearing *hearing, struct finding *finding)
{
    struct judge *judge = hearing->judge;
    struct membership *membership = &finding->membership;
    uint64_t collective = collective_key(finding);
    uint64_t step = finding->tally.step;

    membership->key = hash_mix(collective, hearing->subjects[PER_CLIENT].id) | SUBJECT_ID_BIT;

    struct recollection seen =
        motions_recall(&judge->motions, &judge->policy->memos, membership->key);

    membership->is_new = !seen.due || !window_holds(step, seen.value);
    membership->is_seen = seen.due && seen.value >= step;
    finding->numbers[RULE_CLIENTS] += *pending_newcomers(judge, collective) + membership->is_new;
}

OUT_OF_LINE void members_count(const struct hearing *hearing, const struct finding *finding)
{
    const struct membership *membership = &finding->membership;
    uint64_t step = finding->tally.step;

    if (membership->is_seen || finding->tally.is_shared)
        return;

    struct motion motion = hearing_motion(hearing, finding, NULL, MEMO_MEMBER, membership->key);

    motion.fact =
        (struct recollection){step, (step + WINDOW_STEPS) * finding->family->book.step_length};
    if (motions_make(&hearing->judge->motions, &motion))
        *pending_newcomers(hearing->judge, collective_key(finding)) += membership->is_new;
}

bool members_carry_out(struct policy *policy, const struct motion *motion)
{
    const struct breach *sighting = &motion->listing.breach;
    struct family *family = policy_family(policy, sighting->profile);
    struct subject subject = {motion->subject_id, subject_name_of(&sighting->client)};
    struct recollection before = memos_recall(&policy->memos, motion->key);
    uint64_t step = motion->fact.value;

    if (before.due && before.value >= step)
        return true;
    /* A flood of fresh names must leave room for ladders and notices. */
    if (!memos_put(&policy->memos, motion->key, motion->fact, policy->memos.roster.capacity / 2))
        return false;
    if (before.due)
        book_add(&family->book, &subject, before.value, family->clients_column, -1);
    book_add(&family->book, &subject, step, family->clients_column, 1);
    return true;
}
