/* Replays the notes under the finished config, to say who would have been quarantined. */
#include <stdlib.h>

#include "observe/judging.h"
#include "policy/subject.h"
#include "suggest/steps.h"
#include "usage/roster.h"

/* No entry is ever removed from `index`, so its numbers are places in the proposal's list. */
static void note_catch(struct proposal *proposal, struct roster *index, const struct trial *trial)
{
    const struct client_name *name = &trial->verdict.reading.client;
    uint64_t id = subject_roster_id(&judging_key, name);
    uint32_t number = roster_find(index, id);

    proposal->quarantined++;
    if (roster_found(number)) {
        proposal->caught[number].requests++;
    } else if (proposal->caught_count < PROPOSAL_MAX_CAUGHT) {
        proposal->caught[roster_insert(index, id)] =
            (struct caught_client){*name, trial->note->time, 1};
        proposal->caught_count++;
    } else {
        proposal->has_more_caught = true;
    }
}

static int compare_catches(const void *a, const void *b)
{
    const struct caught_client *first = a;
    const struct caught_client *second = b;

    if (first->requests != second->requests)
        return first->requests > second->requests ? -1 : 1;
    return memcmp(first->name.bytes, second->name.bytes,
                  MIN(first->name.length, second->name.length));
}

bool suggest_caught(struct proposal *proposal, struct notes *notes, struct error *error)
{
    struct roster index = {0};
    struct trial trial;

    if (!trial_begin(&trial, proposal, notes, error))
        return false;

    bool has_memory = roster_init(&index, PROPOSAL_MAX_CAUGHT, sizeof(struct roster_entry));

    while (has_memory && trial_next(&trial)) {
        if (trial.verdict.kind == VERDICT_QUARANTINE)
            note_catch(proposal, &index, &trial);
    }
    qsort(proposal->caught, proposal->caught_count, sizeof *proposal->caught, compare_catches);
    roster_uninit(&index);
    trial_end(&trial);
    return has_memory || error_set(error, "out of memory");
}
