/* The text for what control/appraisal.h makes. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* Each profile's usage beside its limits, after a blank line. Takes appraisal_json()'s array. */
void appraisal_print(const json_t *profiles, FILE *out);

/* Takes profile_json()'s object, or one with usage. */
void profile_print(const json_t *profile, FILE *out);

/* "limit=600 burst=20", cut short if there are very many. */
struct params_string {
    char bytes[1024];
};
struct params_string params_string(const json_t *profile);
