/* Follows TCP connections from the side: puts both directions in order, finds the requests and TLS
 * hellos in them, pairs the answers, and tells a witness. The same segments always give the same
 * calls, whatever the hash key. After its creation it uses no heap, lock or system call.
 * docs/inputs.md has the behaviour and the limits. */
#pragma once

#include "base/counter.h"
#include "base/list.h"
#include "base/memory.h"
#include "observe/decode.h"
#include "observe/witness.h"

#define OBSERVER_LEAST_HEAD_BYTES ((size_t)64 * 1024)
#define OBSERVER_MOST_HEAD_BYTES  ((size_t)256 * 1024)

enum observer_count {
    OBSERVER_CONNECTIONS,
    OBSERVER_CONNECTIONS_OPEN, /* a gauge */
    OBSERVER_CONNECTIONS_TIMED_OUT,
    OBSERVER_CONNECTIONS_EVICTED, /* the stalest, to make room for another */
    OBSERVER_REQUESTS,            /* with the malformed ones */
    OBSERVER_REQUESTS_MALFORMED,
    OBSERVER_REQUESTS_UNANSWERED,
    OBSERVER_REQUESTS_EVICTED, /* ended early, because too many were waiting */
    OBSERVER_ANSWERS_WITHOUT_REQUEST,
    OBSERVER_TLS_HELLOS,
    OBSERVER_SEGMENTS_REPEATED,
    OBSERVER_SEGMENTS_HELD, /* came ahead of their turn */
    OBSERVER_BUFFERS_FULL,  /* times that a wait was cut short for lack of room */
    OBSERVER_GAPS,
    OBSERVER_BYTES_MISSING,    /* were sent, but are not in the input */
    OBSERVER_BYTES_SKIPPED,    /* are in the input, but in no message that could be followed */
    OBSERVER_MESSAGES_SKIPPED, /* at least so many: a gap may hide several */
    OBSERVER_HEADS_CUT,        /* read as far as they were captured */
    OBSERVER_COUNTS,
};

/* What a caller says of a request: bits, such as 1 << verdict, and above them a number. Where
 * requests share a segment, it gets all their bits and the greatest of their numbers. */
typedef uint32_t tag_marks;

#define TAG_MARK_BITS 8
#define TAG_MARK_MASK ((1U << TAG_MARK_BITS) - 1)

/* Lets a caller learn which requests a segment belongs to. The caller embeds it in its own record
 * of the frame, which must stay where it is until the tag is settled. The fields are the
 * observer's. */
struct segment_tag {
    struct list link;
    uint32_t start;
    uint32_t end;
    uint8_t side;
    tag_marks marks;
};

/* Both get the witness's context unless `context` is set, and must not call the observer. */
struct tagging {
    void *context;

    /* Called right after each begin(). */
    tag_marks (*marks_of)(void *context, void *ticket);

    /* Called once for each tag, mostly before observer_take() returns, with the marks
     * of the requests that the segment belongs to: 0 for none. A handshake, part of a head or a
     * segment ahead of its turn waits, so tags are not settled in the order of their segments. */
    void (*settle)(void *context, struct segment_tag *tag, tag_marks marks);
};

struct observer_settings {
    uint32_t connections;  /* about 700 bytes each */
    size_t buffered_bytes; /* for all unfinished heads and segments ahead of their turn */
    size_t head_bytes;     /* the longest head or hello to read whole, within the bounds above */
    size_t content_bytes; /* the most that is kept for a witness; at least HTTP_MAX_CONTENT_BYTES */
    struct hash_key key;
    int node;
    enum memory_use memory_use;
    struct witness witness;
    struct tagging tagging; /* zeroed if no segment will have a tag */
};

/* NULL when the memory cannot be had. */
struct observer *observer_create(const struct observer_settings *settings);

/* Accepts NULL. Calls nobody: observer_finish() does. */
void observer_destroy(struct observer *observer);

/* Advances to the segment's time first. `tag` may be NULL. */
void observer_take(struct observer *observer, const struct seen_segment *segment,
                   struct segment_tag *tag);

/* Ends the waits that are over by `now`. Cheap when there are none. Time never runs backwards: an
 * earlier one changes nothing. */
void observer_advance(struct observer *observer, nanos now);

/* Reads what is still held, ends every ticket and settles every tag. The observer is then empty. */
void observer_finish(struct observer *observer);

/* Takes back a tag that is not settled yet, for a caller that can hold no more. Returns its marks
 * so far. */
static inline tag_marks segment_tag_withdraw(struct segment_tag *tag)
{
    list_remove(&tag->link);
    return tag->marks;
}

/* OBSERVER_COUNTS of them, which any thread may read. */
const struct counter *observer_counters(const struct observer *observer);

const char *observer_count_name(enum observer_count count); /* such as "bytes_skipped" */
