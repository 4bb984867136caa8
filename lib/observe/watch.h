/* What the parts of the observer share. A segment goes through them in this order:
 *
 *   observer.c    finds its connection, or watch, and ends the watches that are over
 *   reassembly.c  puts it in order with the others, and decides when a gap is final
 *   messages.c    cuts each direction into heads and bodies, and finds its place after a gap
 *   heads.c       reads a head, whole or not
 *   contents.c    keeps a request until its content is whole, if the witness wants that
 *   pairing.c     gives each answer to its request, and calls the witness
 *   tags.c        tells the caller whose segment it was
 */
#pragma once

#include "http/body.h"
#include "observe/lenient.h"
#include "observe/observer.h"
#include "observe/slots.h"
#include "tcp/segment.h"
#include "tls/hello.h"

#define WATCH_MAX_HELD_PIECES 2048       /* in one direction */
#define WATCH_MAX_EXCHANGES   1024       /* in one connection */
#define WATCH_WINDOW          (1U << 26) /* a number further from its stream is not of that stream */
#define WATCH_MENDING_BYTES   64         /* room for the lines that make a cut head whole */
#define PIECE_BYTES           1504

/* How long an acknowledgement may come before its data. Taps and mirror ports reorder the two. */
#define WATCH_GRACE (250 * MILLISECOND)

/* Consecutive bytes of one direction. */
struct run {
    nanos time;
    uint32_t seq;
    uint32_t ack;     /* 0 if it has none */
    uint32_t missing; /* bytes after `bytes` that the snap length cut off */
    bool has_fin;
    bool is_fresh; /* starts where a segment does, which is where messages mostly start */
    struct text bytes;
};

/* A run that waits for its turn, or part of a head that waits for the rest. */
struct piece {
    struct piece *next;
    nanos held_since;
    struct run run;
    char bytes[PIECE_BYTES];
};

struct pieces {
    struct piece *first;
    struct piece *last;
};

enum reading_state {
    READING_LOST, /* looking for the start of a message */
    READING_BETWEEN,
    READING_HEAD,
    READING_CONTENT, /* a body that is kept */
    READING_BODY,
    READING_TUNNEL, /* at its start, where a hello may come */
    READING_OVER,   /* the rest is not HTTP */
};

/* One direction of a connection. */
struct side {
    struct endpoint source;
    mac_word mac;

    uint32_t next;    /* the sequence number to be read next */
    uint32_t acked;   /* the peer's highest acknowledgement */
    uint32_t overdue; /* what that was when the grace began */
    uint32_t excused; /* an acknowledgement of its own, whose data is no longer waited for */
    uint32_t first;   /* where reading began */
    uint32_t held_count;
    uint64_t passed; /* bytes since `first` */
    nanos acked_at;
    struct pieces held;
    bool is_placed;  /* `next` is known, or guessed from the peer's acknowledgement */
    bool has_spoken; /* the input holds a segment of this direction */
    bool has_syn;
    bool has_started; /* reading has */
    bool has_ended;

    uint8_t state;   /* an enum reading_state */
    uint8_t opening; /* an enum opening, in READING_HEAD */
    tag_marks marks; /* of the message being read */
    uint32_t message_seq;
    uint32_t message_ack;
    uint32_t gathered_bytes;
    uint32_t needed_bytes; /* before a hello is worth reading again */
    struct pieces gathered;
    struct http_scan scan;
    struct http_body body;
};

/* A request and its answer, or a hello. */
struct exchange {
    struct exchange *next;
    void *ticket;
    nanos asked_at;
    struct ending ending; /* its time is that of the answer's latest byte */
    uint32_t seq;         /* of the request's first byte */
    uint32_t floor;       /* what that acknowledged: the answer starts no earlier. 0 if unknown */
    uint8_t method_kind;
    tag_marks marks;
    bool has_begun;
    bool is_over;
    bool is_sized; /* by its Content-Length, since its body cannot be followed */
    bool expects_continue;
    bool follows_gap;
    bool follows_lost_request; /* whose answer is still to come */
    bool may_follow_lost_request;
    bool starts_batch; /* its client has received something since the request before */
    bool is_guess;     /* its status stands only if the answers after it add up */
    bool is_unplaced;  /* nothing can show which answer is its own */
};

/* The latest answer that found no request. */
struct stray_answer {
    uint32_t seq;
    uint32_t ack;    /* 0 if there is none */
    uint32_t status; /* 0 once it is claimed */
};

/* Each has its own time to live. They are evicted in this order. */
enum watch_stage {
    WATCH_CLOSED, /* kept so that a late repeat is not taken for a new request */
    WATCH_HALF_OPEN,
    WATCH_OPEN,
    WATCH_STAGES,
};

struct watch {
    struct watch *next_in_bucket;
    struct watch **bucket;
    struct list by_age;  /* among those of its stage */
    struct list stalled; /* while it waits for a segment, or to close */
    struct list holding; /* while it has pieces */
    struct list tags;
    nanos heard_at;
    nanos grace_ends;
    struct side sides[2];
    struct side *client; /* NULL until a head has shown which */

    struct exchange *oldest;
    struct exchange *newest;
    struct exchange *asking;    /* whose request is being read */
    struct exchange *answering; /* whose answer is being read */
    struct pieces kept;         /* its head and its content so far, in READING_CONTENT */
    uint32_t kept_head_bytes;
    struct stray_answer stray;
    uint32_t exchange_count;
    uint32_t last_floor;
    uint32_t doubt_ends; /* the end of the latest gap that may have hidden an answer */
    bool has_doubt;
    bool is_guessing;     /* how many answers that gap hid */
    bool overlaps;        /* the client asks on after part of what it is owed */
    bool is_miscounted;   /* a gap hid requests, and not all their answers may have come */
    bool has_request_gap; /* since the latest request */
    bool has_lost_request;

    struct address origin; /* from a PROXY header */
    bool has_origin;
    bool is_prefaced; /* until the message after that header, whose marks the header gets */

    bool is_closing;
    uint8_t stage;
    tag_marks marks; /* of the latest message in either direction */
};

_Static_assert(sizeof(struct watch) <= 9 * CACHE_LINE, "observer.h states a connection's size");

struct observer {
    struct observer_settings settings;
    nanos now;
    nanos next_expiry; /* no watch has been silent for too long before then */
    nanos told;        /* the latest time that the witness has been given */

    struct watch **buckets;
    size_t bucket_mask; /* of those in use, which grow with the watches */
    size_t widest_mask;
    struct slots watches;
    struct slots exchanges;
    struct slots pieces;
    size_t spare_exchanges; /* beyond the one that each watch is sure of */
    size_t closed_count;
    struct list by_age[WATCH_STAGES];
    struct list stalled;
    struct list holding;

    struct http_request request;
    struct http_answer answer;
    char joined[OBSERVER_MOST_HEAD_BYTES + WATCH_MENDING_BYTES];

    /* Apart, since an answer that is being read may end the wait for a content. */
    struct http_request kept_request;

    _Alignas(CACHE_LINE) struct counter counters[OBSERVER_COUNTS];
    char kept_bytes[]; /* a head and its content */
};

/* One direction of one watch, as the parts hand it to each other. */
struct half {
    struct observer *observer;
    struct watch *watch;
    struct side *side;
    struct side *peer;
};

static inline struct half half_of(struct observer *observer, struct watch *watch, unsigned index)
{
    return (struct half){observer, watch, &watch->sides[index], &watch->sides[!index]};
}

static inline struct half half_reversed(const struct half *half)
{
    return (struct half){half->observer, half->watch, half->peer, half->side};
}

static inline bool half_is_client(const struct half *half)
{
    return half->watch->client == half->side;
}

static inline bool half_is_server(const struct half *half)
{
    return half->watch->client == half->peer;
}

static inline void half_count(const struct half *half, enum observer_count count, uint64_t amount)
{
    counter_add(&half->observer->counters[count], (int64_t)amount);
}

static inline struct run run_skip(struct run run, size_t count)
{
    size_t captured = MIN(count, run.bytes.length);

    run.seq += count;
    run.bytes = text_skip(run.bytes, captured);
    run.missing -= count - captured;
    return run;
}

static inline uint32_t run_length(const struct run *run)
{
    return (uint32_t)run->bytes.length + run->missing;
}

static inline bool side_has_pieces(const struct side *side)
{
    return side->held.first || side->gathered.first || side->state == READING_CONTENT;
}

/* Whether the witness has yet to learn of the message that is being read. */
static inline bool side_is_withholding(const struct side *side)
{
    return side->state == READING_HEAD || side->state == READING_CONTENT;
}

/* The first byte that is not yet known to belong to some message, or to none. */
static inline uint32_t side_unclaimed(const struct side *side)
{
    return side_is_withholding(side) ? side->message_seq : side->next;
}

/* pieces.c */

/* False, with nothing done, if there are too few pieces. */
bool pieces_append(struct observer *observer, struct pieces *pieces, struct text bytes, nanos time);
void pieces_write(struct writer *writer, const struct pieces *pieces);
void pieces_release(struct observer *observer, struct pieces *pieces);

/* reassembly.c */

/* Whether the segment shows that the ports now serve another connection. */
bool reassembly_is_new_connection(const struct half *half, const struct seen_segment *segment);
void reassembly_take(const struct half *half, const struct seen_segment *segment);
bool reassembly_is_stalled(const struct half *half);

/* Gives up on what is overdue, or on everything that is still missing. */
void reassembly_give_up(struct observer *observer, struct watch *watch, bool on_everything);

/* messages.c. Both of the first two advance `side->next`. */

void messages_take(const struct half *half, struct run run);
void messages_take_gap(const struct half *half, uint32_t length, nanos time);

/* Forgets a head that is not whole, and tells of a request whose content is not. */
void messages_drop_head(const struct half *half);

/* heads.c. Each leaves the side in the state that follows the head. */

/* Reads a well-formed head from the front of `bytes` and returns its length, or does nothing and
 * returns 0. */
size_t heads_try(const struct half *half, struct text bytes, nanos time);
void heads_take(const struct half *half, struct text head, nanos time);

/* For a head whose rest will not be read. False, with nothing done, if `start` tells too little. */
bool heads_take_cut(const struct half *half, struct text start, nanos time, bool is_oversize);

/* Changes the state only if it is done. */
enum tls_result heads_try_hello(const struct half *half, struct text start, nanos time);

/* contents.c. `half` is the client's. */

/* Enters READING_CONTENT if there is room. */
void contents_await(const struct half *half, const struct sighting *sighting);

/* Takes the span at the front of the run. */
void contents_take(const struct half *half, struct http_span span, const struct run *run);

/* Tells of the request, and goes on in READING_BODY. */
void contents_end(const struct half *half, enum http_content_state state);

/* From either half, and in any state. */
static inline void contents_give_up(const struct half *half)
{
    if (UNLIKELY(half->watch->kept.first)) {
        struct half client = half_is_client(half) ? *half : half_reversed(half);

        contents_end(&client, HTTP_CONTENT_UNKNOWN);
    }
}

/* pairing.c */

/* False if the witness wants the request's content first. */
bool pairing_begin(const struct half *half, struct sighting *sighting);
void pairing_take_interim(const struct half *half);

/* Returns the exchange that the answer belongs to, or NULL. */
struct exchange *pairing_take_answer(const struct half *half, unsigned status, nanos time);
void pairing_show_answer(const struct half *half, const struct exchange *exchange,
                         const struct http_head *head);
void pairing_take_body(const struct half *half, uint64_t bytes, nanos time);
void pairing_end_message(const struct half *half);

/* The next `length` bytes may hide messages, and surely do if one `was_due`. */
void pairing_take_gap(const struct half *half, uint32_t length, bool was_due);

/* The oldest exchange that has no answer yet, or NULL. */
struct exchange *pairing_waiting(const struct watch *watch);
void pairing_end_all(const struct half *half);

/* tags.c */

tag_marks tags_marks_of(const struct observer *observer, void *ticket);
void tags_add(const struct half *half, const struct seen_segment *segment, struct segment_tag *tag);
void tags_settle(const struct observer *observer, struct segment_tag *tag, tag_marks marks);

/* The bytes from `from` to `side->next` belong to the side's present message. */
void tags_cover(const struct half *half, uint32_t from);

/* The same for a request that was kept, and for any 100 (Continue) that it got meanwhile. */
void tags_cover_kept(const struct half *half);
void tags_settle_all(const struct observer *observer, struct watch *watch);
