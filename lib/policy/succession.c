#include "policy/inheritance.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "auth/verifier.h"

void legacy_destroy(struct legacy *legacy)
{
    if (legacy)
        keyring_destroy(legacy->keyring);
    free(legacy);
}

void succession_note(struct succession *succession, const char *format, ...)
{
    va_list arguments;

    if (succession->note_count++ >= SUCCESSION_MOST_NOTES)
        return;

    struct error *note = &succession->notes[succession->note_count - 1];

    va_start(arguments, format);
    vsnprintf(note->message, sizeof note->message, format, arguments);
    va_end(arguments);
}

bool succession_begin(struct succession *succession, struct policy *policy, struct policy *heir,
                      struct error *error)
{
    *succession = (struct succession){policy, heir, .legacy = calloc(1, sizeof(struct legacy))};
    if (!succession->legacy)
        return error_set(error, "out of memory");
    succession->legacy->config = policy->config;
    inherit_plan_books(succession);
    if (inherit_orders(succession, error))
        return true;
    succession_call_off(succession);
    return false;
}

void succession_call_off(struct succession *succession)
{
    legacy_destroy(succession->legacy);
    succession->legacy = NULL;
}

bool succession_advance(struct succession *succession, nanos now)
{
    for (size_t i = 0; i < succession->heir->family_count; i++) {
        struct transcript *transcript = &succession->transcripts[i];

        if (transcript->from && transcript_advance(transcript, now))
            return true;
    }
    return inherit_some_listings(succession, now);
}

static bool publish_all(struct policy *policy)
{
    bool has_unsettled = false;

    for (size_t i = 0; i <= policy->worker_count; i++) {
        has_unsettled |= !list_is_empty(&policy->judges[i]->unsettled);
        judge_publish(policy->judges[i]);
    }
    return has_unsettled;
}

/* The first merge makes room for each judge's open batch. An end that had found no room goes into
 * the batch after that. */
static void merge_everything(struct policy *policy, nanos now)
{
    bool has_more;

    policy_merge(policy, now);
    do {
        has_more = publish_all(policy);
        policy_merge(policy, now);
    } while (has_more);
}

/* A config that takes no nonces has only a token table. */
static void inherit_nonces(struct policy *policy, struct policy *heir)
{
    if (!policy->nonces || !heir->nonces || nonces_room(policy->nonces) < nonces_room(heir->nonces))
        return;
    EXCHANGE(policy->nonces, heir->nonces);
    for (size_t i = 0; i <= heir->worker_count; i++)
        verifier_use_nonces(heir->judges[i]->verifier, heir->nonces);
}

static void take_charge_of_judges(struct policy *policy)
{
    for (size_t i = 0; i <= policy->worker_count; i++) {
        struct judge *judge = policy->judges[i];

        judge->policy = policy;
        judge->stays.book = &policy->listings.stays;
    }
}

struct legacy *succession_complete(struct succession *succession, nanos now)
{
    struct policy *policy = succession->policy;
    struct policy *heir = succession->heir;

    merge_everything(policy, now);
    heir->wall_offset = policy->wall_offset;
    inherit_counts(succession, now);
    inherit_listings(succession, now);
    inherit_nonces(policy, heir);
    for (size_t i = 0; i <= policy->worker_count; i++)
        inherit_tickets(succession, policy->judges[i], heir->judges[i], now);
    inherit_lessons(succession);
    heir->watcher = policy->watcher;
    EXCHANGE(policy->keyring, succession->legacy->keyring);
    EXCHANGE(*policy, *heir);
    take_charge_of_judges(policy);
    take_charge_of_judges(heir);
    return succession->legacy;
}
