/* The secret that callers on `control.listen` must show. */
#pragma once

#include "base/error.h"
#include "base/text.h"

#define TOKEN_MAX_BYTES 1024

struct token {
    char bytes[TOKEN_MAX_BYTES]; /* padded with zeroes */
};

/* The file holds one line of ASCII, however an editor saved it. No message shows what is in it. */
bool token_load(struct token *token, const char *path, struct error *error);

/* Takes the same time wherever the two differ, and whatever the token's length. */
bool token_matches(const struct token *token, struct text offered);

/* The same for the value of an Authorization field. */
bool token_is_borne_by(const struct token *token, struct text credentials);
