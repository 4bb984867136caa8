/* The TCP endpoint, as its owner sees it. One stack runs on one worker.
 *
 * A turn of the worker's loop is: tcp_stack_advance(), tcp_stack_input() for each frame, with
 * tcp_next_ready() after each until it gives NULL, then tcp_stack_flush(). Little is sent in
 * between, so a burst is acknowledged once and what the owner writes leaves in full segments. Only
 * a whole message that the owner pushes leaves at once.
 *
 * A connection stands at the start of a slot, whose rest is the owner's and starts zeroed. It is
 * the owner's until tcp_close() or tcp_abort(), even after it has failed. */
#pragma once

#include "base/hash.h"
#include "tcp/scoreboard.h"
#include "tcp/stream.h"

#define TCP_FIRST_PORT      1024
#define TCP_MOST_UNFILED    1024
#define TCP_CACHED_SLOTS    2048
#define TCP_FORESIGHT_GAP   2 /* frames; a bare ACK is served faster than memory answers */
#define TCP_FORESIGHT_STEPS (3 * TCP_FORESIGHT_GAP)

/* RFC 9293 section 3.3.2. Cookies stand in for LISTEN and SYN-RECEIVED. */
enum tcp_state {
    TCP_STATE_FREE,
    TCP_STATE_SYN_SENT,
    TCP_STATE_ESTABLISHED,
    TCP_STATE_CLOSE_WAIT,
    TCP_STATE_FIN_WAIT_1,
    TCP_STATE_FIN_WAIT_2,
    TCP_STATE_CLOSING,
    TCP_STATE_LAST_ACK,
    TCP_STATE_TIME_WAIT,
    TCP_STATE_CLOSED,
};

enum tcp_event {
    TCP_EVENT_SYN_COOKIES,
    TCP_EVENT_ACCEPTED,
    TCP_EVENT_CONNECTED,
    TCP_EVENT_RETRANSMITS,
    TCP_EVENT_FAST_RECOVERIES,
    TCP_EVENT_TIMEOUTS,
    TCP_EVENT_OUT_OF_ORDER,
    TCP_EVENT_REORDERED_SHED,
    TCP_EVENT_WINDOW_PROBES,
    TCP_EVENT_MTU_LOWERED,
    TCP_EVENT_RESETS_RECEIVED,
    TCP_EVENT_GAVE_UP,
    TCP_EVENT_RECYCLED,
    TCP_EVENT_NO_SLOT,
    TCP_EVENT_NO_SOURCE_PORT,
    TCP_EVENT_COUNT,
};

/* Fields are ordered by how often they are touched. The owner reads `received` and appends to
 * `sending`, and may read `flow`, `path`, `state`, `acked_at`, `is_filtered` and the first five
 * flags. */
struct tcp {
    struct flow flow;
    struct tcp *bucket_next;
    struct path path;
    uint8_t state;
    uint8_t send_scale;
    uint16_t mss; /* payload per segment, after the timestamp option */

    bool is_accepted : 1;
    bool peer_closed : 1; /* nothing will be added to `received`: by FIN, or because it failed */
    bool failed : 1;      /* reset, unreachable, or silent too long */
    bool was_cut : 1;     /* failed before its FIN, so `received` may lack its end */
    bool was_established : 1;
    bool is_orphan : 1;
    bool is_filtered : 1; /* see filter.h */
    bool deadline_passed : 1;
    bool has_loss_state : 1; /* duplicates, SACK blocks or recovery: else those fields are idle */
    bool has_reordered : 1;
    bool fin_waits : 1; /* a FIN came out of order, at `fin_seq` */
    bool ack_now : 1;
    bool ack_may_wait : 1;
    bool keeps_acked : 1;
    bool in_recovery : 1;
    bool resend_now : 1;
    bool uses_window : 1; /* half of the congestion window was in flight after the last flush */
    bool wants_room : 1;
    bool fin_queued : 1;
    bool is_timing : 1;
    bool probed : 1;
    bool resend_is_probe : 1;
    uint8_t : 0;
    bool has_timestamps : 1;
    bool has_sack : 1;
    bool has_scaling : 1;
    bool has_rtt : 1;
    bool is_gathering : 1;
    bool is_unfiled : 1; /* see timers.c */
    uint8_t backoff;
    uint8_t unanswered;
    uint16_t rto_ms; /* before any backoff */

    uint32_t send_front; /* the sequence number of the first byte in `sending` */
    uint32_t send_unacked;
    uint32_t send_next; /* never moves back: see `resend_next` */
    uint32_t send_window;
    uint32_t send_window_seq;
    uint32_t largest_window;
    uint32_t receive_next;
    uint32_t receive_acked;
    uint32_t receive_edge;
    uint32_t timestamp_recent;
    uint32_t timestamp_offset;
    uint32_t congestion_window;
    uint32_t timed_seq;
    millis timed_at;
    uint32_t smoothed_rtt; /* in eighths of a millisecond, like the next */
    uint32_t rtt_variation;
    millis acked_at;  /* when the peer last acknowledged something new */
    millis resend_at; /* these three are 0 when off */
    millis ack_at;
    millis deadline;
    uint32_t cursor_seq;

    struct stream received;
    struct stream sending;
    struct chunk *cursor;   /* a chunk of `sending` at `cursor_seq`, to search from; or NULL */
    struct list owner_link; /* in the ready list; or, for an orphan, a list of those */
    struct list output_link;
    struct timer timer;

    struct stream reordered;
    uint16_t reordered_chunks;
    uint8_t duplicate_acks;
    struct scoreboard scoreboard;
    uint32_t recovery_end;
    uint32_t lost_end; /* in recovery, whatever is not acknowledged before this is lost */
    uint32_t resend_next;
    uint32_t slow_start_threshold;
    uint32_t window_before_loss;
    uint32_t reno_window;
    millis loss_at;
    millis challenged_at;
    uint32_t newest_reordered_seq;
    uint32_t fin_seq;
    uint32_t peer_initial_seq;
};

_Static_assert(sizeof(struct tcp) <= 6 * CACHE_LINE, "an idle connection has a budget");

struct tcp_stack_setup {
    struct net *net;
    struct hash_key key; /* the same on every worker */
    size_t slot_bytes;
    uint32_t usual_slots; /* resident from the start; beyond these, TIME-WAIT is cut short */
    uint32_t most_slots;
    int node;

    /* Asked before a handshake becomes a connection. It may abort others to make room, or give
     * a reason to refuse. */
    enum drop (*admit)(void *context, const struct flow *flow);
    void *context;
};

/* What has been fetched for two earlier segments: see tcp_stack_foresee(). Either may be NULL. */
struct tcp_foreseen {
    struct tcp *const *bucket;
    const struct tcp *tcp;
};

struct tcp_stack {
    struct tcp_stack_setup setup;
    struct net *net;
    bool is_listening;

    char *slots;
    uint32_t slots_touched;
    uint32_t slots_reset;
    struct tcp *free_slots;
    struct tcp_filter **filters; /* by slot */
    struct tcp **buckets;
    uint32_t bucket_mask;
    uint64_t bucket_key[4];
    unsigned next_foreseen;
    struct tcp_foreseen foreseen[TCP_FORESIGHT_GAP];
    uint32_t next_port;
    uint32_t port_count; /* that it connects from */

    struct list ready;
    struct list output;
    struct list finishing; /* orphans that are still closing, oldest first */
    struct list lingering; /* orphans in TIME-WAIT or CLOSED, oldest first */

    struct counter slots_used;
    struct counter accepted_owned; /* accepted, and not yet given up */
    struct counter events[TCP_EVENT_COUNT];

    uint32_t unfiled_count;
    struct tcp *unfiled[TCP_MOST_UNFILED];
    struct wheel wheel;
};

/* False when memory is short. */
bool tcp_stack_init(struct tcp_stack *stack, const struct tcp_stack_setup *setup);

/* Frees every connection and its buffers, and sends nothing. */
void tcp_stack_uninit(struct tcp_stack *stack);

/* Sets the time, and runs the timers that are due. */
void tcp_stack_advance(struct tcp_stack *stack, millis now);

static inline void tcp_prefetch(const struct tcp_stack *stack, const struct tcp *tcp)
{
    for (size_t at = 0; at < stack->setup.slot_bytes; at += CACHE_LINE)
        prefetch_for_write((const char *)tcp + at);
}

/* Optional, for each segment, TCP_FORESIGHT_STEPS before its turn. Fetches its place in the index;
 * a gap later, its connection; and after another, what it will acknowledge. That pays once the
 * connections have outgrown a core's own cache. `flow` is NULL for any other frame. */
void tcp_stack_foresee(struct tcp_stack *stack, const struct flow *flow);

static inline bool tcp_stack_needs_foresight(const struct tcp_stack *stack)
{
    return counter_read(&stack->slots_used) > TCP_CACHED_SLOTS;
}

/* Takes a frame, unless it is for another worker: then it stays the caller's, and that worker's
 * number is returned in place of this one's. */
unsigned tcp_stack_input(struct tcp_stack *stack, unsigned port, struct rte_mbuf *mbuf);

/* The same, with a shorter way for a peer that takes turns with us. If the frame brings bytes to a
 * connection that has none, has had all of its own acknowledged and owes nothing, that is `fresh`
 * and is not made ready. The caller then calls either tcp_take_up() or tcp_hold_ack(). */
struct tcp_arrival {
    struct tcp *fresh;
    unsigned worker;
};

struct tcp_arrival tcp_stack_offer(struct tcp_stack *stack, unsigned port, struct rte_mbuf *mbuf);

/* Treats a fresh connection like any other with news. */
void tcp_take_up(struct tcp_stack *stack, struct tcp *tcp);

/* For a fresh connection whose bytes were a whole message: the acknowledgment waits for ours. */
void tcp_hold_ack(struct tcp_stack *stack, struct tcp *tcp);

/* A connection with news: accepted, connected, readable, writable, closed, or past its deadline. */
struct tcp *tcp_next_ready(struct tcp_stack *stack);

/* Fills the outboxes. What does not fit waits for the next call. */
void tcp_stack_flush(struct tcp_stack *stack);

/* The owned connection in a slot below `slots_touched`, or NULL. */
struct tcp *tcp_stack_slot(struct tcp_stack *stack, uint32_t index);

/* Opens a connection from a port whose replies come to this worker. Data may be queued at once.
 * NULL when no slot or port is free. */
struct tcp *tcp_connect(struct tcp_stack *stack, const struct address *local,
                        const struct endpoint *remote, const struct path *path);

/* The same, with the caller's choice of an unused flow; and of the initial sequence number too. */
struct tcp *tcp_connect_as(struct tcp_stack *stack, const struct flow *flow,
                           const struct path *path);
struct tcp *tcp_open(struct tcp_stack *stack, const struct flow *flow, const struct path *path,
                     uint32_t initial_seq);

/* How much more `sending` should take. After 0, the connection becomes ready once there is room. */
size_t tcp_send_room(const struct tcp_stack *stack, struct tcp *tcp);

/* Whether `sending` holds bytes that the peer has not acknowledged. */
static inline bool tcp_has_undelivered(const struct tcp *tcp)
{
    return tcp->sending.length &&
           seq_before(tcp->send_unacked, tcp->send_front + tcp->sending.length);
}

static inline uint32_t tcp_held_buffers(const struct tcp *tcp)
{
    return stream_buffers(&tcp->received) + stream_buffers(&tcp->sending) + tcp->reordered_chunks;
}

/* Forgets what came out of order, which the peer must send again (RFC 2018 section 8). */
void tcp_shed_reordered(struct tcp_stack *stack, struct tcp *tcp);

/* Moves all of `sending` from a connection that is about to be aborted to a new one. */
void tcp_take_over_sending(struct tcp *tcp, struct tcp *from);

/* Call after appending to `sending` or consuming from `received`. */
void tcp_schedule(struct tcp_stack *stack, struct tcp *tcp);

/* The same once `sending` ends with a whole message, which may then leave at once. */
void tcp_push(struct tcp_stack *stack, struct tcp *tcp);

/* Puts the connection on the ready list. */
void tcp_wake(struct tcp_stack *stack, struct tcp *tcp);

/* The peer has finished a message, so its acknowledgment can wait to ride on our next one. */
static inline void tcp_delay_ack(struct tcp *tcp)
{
    tcp->ack_may_wait = true;
}

/* While set, the window stays open however much `received` holds: the owner needs more before it
 * can consume any, and enforces a limit of its own. */
static inline void tcp_set_gathering(struct tcp *tcp, bool is_gathering)
{
    tcp->is_gathering = is_gathering;
}

/* From now, `sending` keeps what is acknowledged, so that it can be sent again elsewhere. */
static inline void tcp_keep_acked(struct tcp *tcp)
{
    tcp->keeps_acked = true;
}

static inline bool tcp_keeps_acked(const struct tcp *tcp)
{
    return tcp->keeps_acked;
}

void tcp_forget_acked(struct tcp_stack *stack, struct tcp *tcp);

/* Replaces the owner's deadline. When it passes the connection becomes ready, and
 * tcp_take_deadline() is true once. */
void tcp_set_deadline(struct tcp_stack *stack, struct tcp *tcp, uint32_t delay_ms);

static inline void tcp_clear_deadline(struct tcp *tcp)
{
    tcp->deadline = 0;
    tcp->deadline_passed = false;
}

static inline bool tcp_take_deadline(struct tcp *tcp)
{
    if (LIKELY(!tcp->deadline_passed))
        return false;
    tcp->deadline_passed = false;
    return true;
}

/* Sends a FIN after what is queued. Receiving goes on. */
void tcp_shutdown(struct tcp_stack *stack, struct tcp *tcp);

/* Gives the connection up. What is queued is still delivered, and what arrives is acknowledged and
 * thrown away: a reset could destroy our last answer before the peer has read it. */
void tcp_close(struct tcp_stack *stack, struct tcp *tcp);

/* Gives the connection up with a reset. */
void tcp_abort(struct tcp_stack *stack, struct tcp *tcp);

/* Whether any connection that was given up still has bytes to deliver. */
bool tcp_stack_is_delivering(const struct tcp_stack *stack);

/* Looks at a few connections that were given up, and resets the first that still holds buffers
 * this long after. */
bool tcp_stack_evict_orphan(struct tcp_stack *stack, uint32_t grace_ms);

/* Resets the next few connections, for a stack that is about to stop: no kernel will do it after.
 * True once it has been through them all. */
bool tcp_stack_reset_some(struct tcp_stack *stack);

const char *tcp_event_name(enum tcp_event event);
