/* Reads from a request who sent it, to which service, of which type and at what weight. */
#pragma once

#include "policy/policy.h"

/* A config and scratch space, for one thread. */
struct reader;

struct refusal {
    unsigned status;
    const char *fault; /* a constant sentence, safe inside a JSON string */
};

/* `config` must outlive the reader. NULL when the memory cannot be had. */
struct reader *reader_create(const struct config *config, int node);

/* Accepts NULL. */
void reader_destroy(struct reader *reader);

/* With no `listener`, any service may match, else the first.
 *
 * False if the request is refused: 400 for an ambiguous name or weight, 411 for a body whose length
 * the weight needs, 421 for an unknown host. `reading` then has a client and an address, and no
 * service, type or weight. */
bool reading_take(struct reader *reader, const struct arrival *arrival, struct reading *reading,
                  struct refusal *refusal);
