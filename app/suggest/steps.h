/* The steps of proposal_fit(), in order. The first reads the inputs. Each of the others has the
 * gateway's own policy judge the notes, under the config as proposed so far. */
#pragma once

#include "suggest/notes.h"
#include "suggest/proposal.h"

bool suggest_types(struct proposal *proposal, struct notes *notes, const struct playback *inputs,
                   struct error *error);
bool suggest_weights(struct proposal *proposal, struct notes *notes, struct error *error);
bool suggest_limit(struct proposal *proposal, struct notes *notes, struct error *error);
bool suggest_caught(struct proposal *proposal, struct notes *notes, struct error *error);

struct trial {
    struct config *config;
    struct policy *policy;
    struct notes *notes;

    /* The note that trial_next() came to, and its verdict. */
    const struct note *note;
    struct verdict verdict;
    struct http_request request;
};

/* Starts at the first of `notes`, which may be NULL. There is nothing to end after a failure. */
bool trial_begin(struct trial *trial, const struct proposal *proposal, struct notes *notes,
                 struct error *error);
void trial_end(struct trial *trial);

/* Judges the next request to arrive. False at the end. */
bool trial_next(struct trial *trial);

/* The same, but stops at the notes of durations too. Those are counted like arrivals, so only the
 * verdict's reading is of use. */
bool trial_next_of_any_kind(struct trial *trial);
