/* A table of small facts, each with a time at which it falls due. The control core writes it, and
 * workers read it without waiting. */
#pragma once

#include "base/counter.h"
#include "base/heap.h"
#include "usage/roster.h"
#include "usage/usage.h"

enum memo_kind {
    MEMO_QUARANTINE, /* these two are in the order of enum sanction */
    MEMO_SUSPENSION,
    MEMO_LADDER, /* how far a rule has escalated for a subject */
    MEMO_NOTICE, /* a rule has notified of a subject */
    MEMO_MEMBER, /* the step in which a subject last saw one of its clients */
    MEMO_STRIKE, /* a client has overrun its share in a unit */
    MEMO_LINE,   /* a subject's queue */
    MEMO_KINDS,
};

/* An entry starts with this, and may go on with more for the control core alone. */
struct memo {
    struct roster_entry entry;
    _Atomic uint64_t value;
    _Atomic nanos due;
};

/* A memo as it was read. A reader may get the halves from two writes in a row. */
struct recollection {
    uint64_t value;
    nanos due; /* 0 if there is no such memo */
};

struct memos {
    struct counter count; /* spares workers the search of an empty table */
    struct roster roster;
    struct heap by_due;
};

/* memos_uninit() is safe after a failure. */
bool memos_init(struct memos *memos, uint32_t capacity, size_t entry_size);
void memos_uninit(struct memos *memos);

/* The id is a keyed hash already, so this has only to keep kinds and details apart. */
static inline uint64_t memo_key(uint64_t subject_id, enum memo_kind kind, uint64_t detail)
{
    const uint64_t odd = 0x9e3779b97f4a7c15;

    return (subject_id + (detail * MEMO_KINDS + kind) * odd) | SUBJECT_ID_BIT;
}

/* A detail for memo_key() that depends on words from the config, not on their place in it. */
uint64_t memo_mark(uint64_t seed, const char *words);

/* For any thread. */
struct recollection memos_recall(const struct memos *memos, uint64_t key);

/* NULL if there is none. */
struct memo *memos_find(const struct memos *memos, uint64_t key);

/* Changes a memo, or adds it if there are fewer than `most`; else NULL. */
struct memo *memos_put(struct memos *memos, uint64_t key, struct recollection fact, uint32_t most);

void memos_remove(struct memos *memos, struct memo *memo);

/* The one that falls due first, if that is by `now`; else NULL. */
static inline struct memo *memos_first_due(const struct memos *memos, nanos now)
{
    if (LIKELY(!memos->by_due.count || memos->by_due.nodes[0].key > now))
        return NULL;
    return CONTAINER_OF(roster_at(&memos->roster, memos->by_due.nodes[0].item), struct memo, entry);
}

/* Walks the table in no order, from a `cursor` of 0 until it returns NULL. */
struct memo *memos_next(const struct memos *memos, uint32_t *cursor);
