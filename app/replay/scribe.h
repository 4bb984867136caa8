/* Writes records to a file descriptor, in the order given. A terminal gets each at once; otherwise
 * another thread spells them out and writes them, if there is a processor for it. */
#pragma once

#include "observe/witness.h"
#include "policy/policy.h"

/* A record that holds its own copy of all that it tells, and can be moved with memcpy(). It points
 * only into the config and at constants. */
struct draft {
    nanos time;
    nanos ended_at;
    nanos duration;  /* NEVER until it is known */
    uint32_t cost;   /* as the server reported it, or 0 */
    unsigned status; /* 0 until it is known */
    uint32_t method_length;
    uint32_t target_length;
    uint32_t host_length; /* or the server name's */
    bool is_tls;
    struct endpoint source;
    struct endpoint destination; /* all zero if unknown */
    struct verdict verdict;
    struct ruling holder; /* what made it wait in a queue, if it did */
};

/* The bytes of a draft with its texts, which follow it in memory. */
size_t draft_size(const struct sighting *sighting);

/* Leaves the verdict. */
void draft_fill(struct draft *draft, const struct sighting *sighting);

/* NULL when the memory cannot be had. */
struct scribe *scribe_create(const struct config *config, int descriptor);

/* False once records can no longer be written, which may show some records late. */
bool scribe_add(struct scribe *scribe, const struct draft *draft);

/* Writes what is left and frees the scribe. Returns 0, or the errno of the first failure. */
int scribe_finish(struct scribe *scribe);
