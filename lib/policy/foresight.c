/* Fetches accounts ahead of their requests. An account is reached through a bucket and a chain, so
 * each call takes one step for each of three frames, and their cache misses overlap. */
#include "policy/identity.h"
#include "policy/state.h"
#include "policy/subject.h"

/* Subjects between two merges. So few stay in a core's own cache. */
#define CACHED_SUBJECTS 512

bool judge_needs_foresight(const struct judge *judge)
{
    for (size_t i = 0; i < judge->policy->family_count; i++) {
        if (judge->ledgers[i].sent.count > CACHED_SUBJECTS)
            return true;
    }
    return false;
}

/* Most clients are in no group. Tenants and services are few, so their accounts stay cached. */
static void guess(const struct judge *judge, const struct address *peer, struct text bytes,
                  struct guesses *guesses)
{
    const struct policy *policy = judge->policy;
    const struct config_lineup *lineup = &policy->config->clients.usual;
    struct client_name names[PER_ADDRESS + 1];

    identity_guess(&policy->config->clients, peer, bytes, &names[PER_CLIENT], &names[PER_ADDRESS]);
    for (size_t i = 0; i < MIN(lineup->count, MOST_GUESSES); i++) {
        const struct config_profile *profile = lineup->profiles[i];

        if (profile->per > PER_ADDRESS)
            continue;

        const struct ledger *ledger = &judge->ledgers[policy_family(policy, profile)->number];
        uint64_t id = subject_of(&policy->key, &names[profile->per], profile->per).id;

        guesses->of[guesses->count].accounts = &ledger->book->accounts;
        guesses->of[guesses->count++].id = id;
        ledger_prefetch(ledger, id);
    }
}

void judge_foresee(struct judge *judge, const struct address *peer, struct text bytes)
{
    unsigned turn = judge->next_guesses++;
    struct guesses *earlier = &judge->guesses[(turn - JUDGE_FORESIGHT_GAP) % KEPT_GUESSES];
    struct guesses *earliest = &judge->guesses[turn % KEPT_GUESSES];
    struct guesses fresh = {0};

    if (bytes.length)
        guess(judge, peer, bytes, &fresh);
    for (size_t i = 0; i < earlier->count; i++)
        roster_prefetch_chain(earlier->of[i].accounts, earlier->of[i].id);
    for (size_t i = 0; i < earliest->count; i++)
        roster_prefetch_second(earliest->of[i].accounts, earliest->of[i].id);
    *earliest = fresh;
}
