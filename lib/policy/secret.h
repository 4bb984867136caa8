/* Names that are also credentials, such as API keys. Nothing keeps or shows more than a hash. */
#pragma once

#include "config/config.h"
#include "policy/client.h"

#define MASKING_GROWTH 2 /* the most that masking multiplies a length by */

/* Gives "key=sha256:" and the first 24 digits of the hash. It has no secret of ours in it, so a
 * name is the same in every run and on every box, and an operator can work it out. */
void secret_name(struct client_name *name, struct text key, struct text value);

/* Whether `value` has the form that secret_name() gives to one. */
bool secret_is_hashed(struct text value);

/* Walks a request's target in pieces that are safe to show. A parameter's value is masked if it
 * is named like a secret source, or is the secret by which this client goes. So are session tokens,
 * wherever they stand, and the signatures of presigned URLs. */
struct masking {
    const struct config_clients *clients;
    const struct client_name *client;
    const char *shown_to;
    struct text path; /* these two are still to be looked at */
    struct text parameters;
    bool hides_sessions;
    bool hides_signatures;
    bool owes_mask;
};

struct masking masking_start(const struct config *config, const struct client_name *client,
                             struct text target);
bool masking_next(struct masking *masking, struct text *piece);

static inline bool masking_is_needed(const struct config *config)
{
    return config->clients.has_secrets || config->has_sessions || config->has_auth;
}
