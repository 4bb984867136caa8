#include <stdlib.h>

#include "observe/judging.h"
#include "suggest/steps.h"

#define LIMIT_WITHOUT_TRAFFIC 600

bool trial_begin(struct trial *trial, const struct proposal *proposal, struct notes *notes,
                 struct error *error)
{
    if (notes && !notes_rewind(notes, error))
        return false;

    char *text = proposal_text(proposal);

    if (!text)
        return error_set(error, "out of memory");
    trial->notes = notes;
    trial->config = config_parse(text_of(text), "the suggestion", CONFIG_OFFLINE, error);
    trial->policy = trial->config ? judging_create(trial->config, error) : NULL;
    free(text);
    if (!trial->policy)
        config_free(trial->config);
    return trial->policy != NULL;
}

void trial_end(struct trial *trial)
{
    policy_destroy(trial->policy);
    config_free(trial->config);
}

static bool judge_note(struct trial *trial)
{
    if (!trial->note)
        return false;

    struct sighting sighting = note_sighting(trial->note, &trial->request);

    judging_decide(trial->policy, trial->config, &sighting, &trial->verdict);
    return true;
}

bool trial_next(struct trial *trial)
{
    do
        trial->note = notes_next(trial->notes);
    while (trial->note && trial->note->duration != NEVER);
    return judge_note(trial);
}

bool trial_next_of_any_kind(struct trial *trial)
{
    trial->note = notes_next(trial->notes);
    return judge_note(trial);
}

bool proposal_fit(struct proposal *proposal, const struct playback *inputs, struct error *error)
{
    struct notes notes;

    proposal->unit = NEVER;
    proposal->limit = LIMIT_WITHOUT_TRAFFIC;

    bool is_fitted = notes_open(&notes, error) && suggest_types(proposal, &notes, inputs, error) &&
                     suggest_weights(proposal, &notes, error) &&
                     suggest_limit(proposal, &notes, error) &&
                     suggest_caught(proposal, &notes, error);

    notes_close(&notes);
    return is_fitted;
}
