/* The requests that may yet turn out heavy: those whose spans are awaited, and suspects under
 * review. They belong to the control core. */
#pragma once

#include "base/random.h"
#include "policy/dispatches.h"
#include "usage/roster.h"

#define TRACE_RECENT_REQUESTS 8
#define DOSSIER_KNOWN_SPANS   16

/* A trace id that some dossier has. */
struct trace {
    struct roster_entry entry;
    uint64_t client;   /* the first that came with it, as in struct voter */
    bool is_contested; /* another has, too */
    uint32_t dossier_count;
    uint32_t opened;                      /* dossiers, ever */
    uint64_t tags[TRACE_RECENT_REQUESTS]; /* of the last ones, by their number */
};

struct dossier {
    struct roster_entry entry; /* by tag */
    struct trace *trace;       /* NULL if no spans are awaited */
    struct list by_age;
    nanos expires_at;
    struct list in_batch; /* of spans that is being read */
    struct list in_review;
    nanos review_at;

    bool has_ended;
    bool teaches;
    bool was_counted;
    bool has_tagged_span;
    uint16_t taught; /* a COMPONENT_BIT for each that has been learned from */
    size_t type;
    struct voter voter;
    struct timings timings; /* the greater of what the answer and the spans say */
    struct timings of_spans;
    uint32_t span_count;
    uint64_t span_ids[DOSSIER_KNOWN_SPANS]; /* of the last ones, by their number */
    struct debtor debtor;
};

struct dossiers {
    struct roster by_tag;
    struct roster traces;
    struct hash_key key;
    struct list by_age;
    struct random random;
    uint64_t evicted;
};

/* dossiers_uninit() is safe after a failure. */
bool dossiers_init(struct dossiers *dossiers, uint32_t capacity, const struct hash_key *key);
void dossiers_uninit(struct dossiers *dossiers);

/* NULL if there is none. */
struct dossier *dossiers_find(const struct dossiers *dossiers, uint64_t tag);
struct trace *dossiers_find_trace(const struct dossiers *dossiers, const struct trace_id *id);

/* For a start or an end. A full table loses one at random: were it the oldest, a flood would push
 * out every request just before its spans came. */
struct dossier *dossiers_open(struct dossiers *dossiers, const struct dispatch *dispatch,
                              uint64_t tag);
void dossiers_close(struct dossiers *dossiers, struct dossier *dossier);

/* `until` is no earlier than in the calls before, or not by much. */
void dossiers_keep(struct dossiers *dossiers, struct dossier *dossier, nanos until);
void dossiers_expire(struct dossiers *dossiers, nanos now);
