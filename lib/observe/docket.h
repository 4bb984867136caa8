/* Takes the requests that were only seen through all that the proxy does with a verdict: the wait
 * in a queue, a delay, and the count at the end.
 *
 * The recorded server answered at once. So a request that the policy holds back is taken to need
 * as long as it did there, from the time that it is let go. After its creation a docket uses no
 * heap, lock or system call. */
#pragma once

#include "base/memory.h"
#include "observe/judging.h"

struct docket_settings {
    const struct config *config;
    struct judge *judge;

    /* The judge's, if the docket is to merge it and to call the turns. NULL on a worker, where the
     * control core and the proxy do that. */
    struct policy *policy;
    int node;

    /* Gives the verdict that was PENDING_TURN, from within any call that brings a later time. */
    void *context;
    void (*decided)(void *context, void *owner, const struct verdict *verdict);
};

/* NULL when the memory cannot be had. docket_destroy() accepts that. */
struct docket *docket_create(const struct docket_settings *settings);
void docket_destroy(struct docket *docket);

/* For a judge that has taken over the tickets of the last. */
void docket_follow(struct docket *docket, const struct config *config, struct judge *judge);

/* Judges a sighting. Returns NULL unless it is to be told of the answer and the end. The verdict
 * has no ticket. */
struct docket_entry *docket_begin(struct docket *docket, const struct sighting *sighting,
                                  struct verdict *verdict);

/* Names what decided() gets for an entry whose verdict is PENDING_TURN. */
void docket_set_owner(struct docket_entry *entry, void *owner);

/* Returns the cost that the server reports, or 0. */
uint32_t docket_answer(struct docket_entry *entry, const struct http_head *head);

/* The entry is the docket's again. It may still be decided() later. */
void docket_end(struct docket *docket, struct docket_entry *entry, const struct ending *ending);

/* Does all that is due by `now`, each thing at its own time. Cheap when there is nothing. */
void docket_advance(struct docket *docket, nanos now);

/* With a `policy`, and once every entry has had its end: runs the clock on until none waits, and at
 * least to `end`, and merges. Returns the time reached. */
nanos docket_finish(struct docket *docket, nanos end);
