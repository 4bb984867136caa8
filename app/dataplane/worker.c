#include "dataplane/worker.h"

#include <rte_pause.h>
#include <sched.h>
#include <sys/prctl.h>
#include <time.h>

#include "control/clock.h"
#include "dataplane/watcher.h"

/* An idle worker spins for a while, and then naps for a growing part of the time it has been idle.
 * The longest nap is what a receive queue can cover at a million frames a second. */
#define SPIN_TIME   (500 * MICROSECOND)
#define NAP_DIVISOR 16
#define LONGEST_NAP MILLISECOND

OUT_OF_LINE static void hand_off(struct worker *worker, unsigned to, unsigned port,
                                 struct rte_mbuf *frame)
{
    frame->port = (uint16_t)port;
    if (rte_ring_sp_enqueue(worker->handoffs[to], frame) == 0) {
        counter_add(&worker->frames_handed_off, 1);
    } else {
        net_count_drop(&worker->net, DROP_HANDOFF_FULL);
        rte_pktmbuf_free(frame);
    }
}

static inline void take_frame(void *context, unsigned port, struct rte_mbuf *frame)
{
    struct worker *worker = context;
    unsigned owner = proxy_take_frame(&worker->proxy, port, frame);

    if (UNLIKELY(owner != worker->index))
        hand_off(worker, owner, port, frame);
}

/* A capture sees a frame and its verdict in the same turn, so none is left behind then. */
OUT_OF_LINE FLATTENED static void take_frames(struct worker *worker, unsigned port, unsigned count)
{
    struct proxy *proxy = &worker->proxy;
    struct intake_use use = {take_frame, worker, proxy_needs_foresight(proxy) ? proxy : NULL,
                             .may_leave = !proxy->tap, .links_chunks = true};

    intake_run(&worker->intake, port, count, use);
}

static unsigned receive_from_port(struct worker *worker, unsigned index)
{
    const struct worker_port *port = &worker->ports[index];
    struct rte_mbuf **frames = intake_room(&worker->intake);
    unsigned count =
        port->to_owner ? 0 : rte_eth_rx_burst(port->id, port->queue, frames, WORKER_BURST);

    if (!count)
        return 0;
    if (UNLIKELY(worker->proxy.tap))
        tap_see(worker->proxy.tap, TAP_RECEIVED, frames, count, clock_steady());
    take_frames(worker, index, count);
    counter_add(&worker->frames_in, count);
    return count;
}

static unsigned receive_from_worker(struct worker *worker, struct rte_ring *inbox)
{
    struct rte_mbuf *frames[WORKER_BURST];
    unsigned count = rte_ring_sc_dequeue_burst(inbox, (void **)frames, WORKER_BURST, NULL);

    if (count && UNLIKELY(worker->proxy.tap))
        tap_see(worker->proxy.tap, TAP_HANDED_OVER, frames, count, clock_steady());
    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *frame = burst_frame(frames, count, i);

        take_frame(worker, frame->port, frame);
    }
    return count;
}

/* Each takes an equal part, so that the first worker cannot crowd out the last. */
static void collect_from_others(const struct worker *worker, const struct worker_port *port,
                                struct outbox *outbox)
{
    unsigned room = OUTBOX_FRAMES * 3 / 4 - MIN(outbox->count, OUTBOX_FRAMES * 3 / 4);
    unsigned part = room / worker->worker_count;

    for (size_t i = 0; i < worker->worker_count; i++) {
        if (port->from_others[i])
            outbox->count += rte_ring_sc_dequeue_burst(
                port->from_others[i], (void **)&outbox->frames[outbox->count], part, NULL);
    }
}

/* What the device does not take stays in the outbox, which in turn holds TCP back. */
static unsigned transmit(struct worker *worker, unsigned index)
{
    const struct worker_port *port = &worker->ports[index];
    struct outbox *outbox = &worker->net.outboxes[index];
    unsigned sent;

    if (worker->worker_count > 1)
        collect_from_others(worker, port, outbox);
    if (!outbox->count)
        return 0;
    if (port->to_owner) {
        sent =
            rte_ring_sp_enqueue_burst(port->to_owner, (void **)outbox->frames, outbox->count, NULL);
    } else {
        sent = rte_eth_tx_burst(port->id, port->queue, outbox->frames, (uint16_t)outbox->count);
        counter_add(&worker->frames_out, sent);
    }
    outbox_shift(outbox, sent);
    return sent;
}

static unsigned flush(struct worker *worker)
{
    unsigned frames = 0;

    proxy_flush(&worker->proxy);
    if (UNLIKELY(worker->proxy.tap))
        tap_see_outboxes(worker->proxy.tap, clock_steady());
    for (unsigned port = 0; port < worker->port_count; port++)
        frames += transmit(worker, port);
    if (UNLIKELY(worker->proxy.tap))
        tap_mark_outboxes(worker->proxy.tap);
    return frames;
}

/* What a burst has produced is sent before the next is taken, so its frames are still in the
 * first-level cache when they leave, and the devices have work meanwhile. */
bool worker_turn(struct worker *worker, nanos now)
{
    unsigned frames = 0;

    if (UNLIKELY(tap_is_offered(&worker->tap_point)))
        worker->proxy.tap = tap_attend(&worker->tap_point, &worker->net);
    proxy_advance(&worker->proxy, now);
    for (unsigned port = 0; port < worker->port_count; port++) {
        if (receive_from_port(worker, port))
            frames += 1 + flush(worker);
    }
    if (!frames && worker->intake.left) {
        frames = worker->intake.left;
        take_frames(worker, 0, 0);
    }
    for (size_t other = 0; other < worker->worker_count; other++) {
        if (worker->inboxes[other])
            frames += receive_from_worker(worker, worker->inboxes[other]);
    }
    if (UNLIKELY(worker->watcher))
        frames += watcher_turn(worker->watcher, now);
    return frames + flush(worker) > 0;
}

static void rest(const struct worker *worker, nanos idle)
{
    if (idle >= SPIN_TIME) {
        struct timespec nap = {.tv_nsec = (long)MIN(idle / NAP_DIVISOR, LONGEST_NAP)};

        nanosleep(&nap, NULL);
    } else if (worker->shares_core) {
        sched_yield();
    } else if (idle) {
        rte_pause();
    }
}

static bool work_toward(struct worker *worker, enum worker_order order)
{
    if (!worker->proxy.is_draining) {
        proxy_drain(&worker->proxy);
        return false;
    }
    if (order == WORKER_DRAIN)
        return proxy_is_drained(&worker->proxy);
    return tcp_stack_reset_some(&worker->proxy.stack);
}

void worker_adopt(struct worker *worker, nanos now)
{
    proxy_adopt(&worker->proxy, worker->plan, now);
    if (worker->watcher)
        watcher_follow(worker->watcher, now);
}

/* Release and acquire: all that the worker has is the control core's in between. */
static void stand_still(struct worker *worker, enum worker_order fulfilled)
{
    atomic_store_explicit(&worker->order_fulfilled, fulfilled, memory_order_release);
    while (atomic_load_explicit(&worker->order, memory_order_acquire) == fulfilled)
        rest(worker, 1);
}

/* Returns the time. */
static RARE nanos change_config(struct worker *worker)
{
    stand_still(worker, WORKER_PAUSE);
    worker_adopt(worker, clock_steady());
    stand_still(worker, WORKER_ADOPT);

    nanos now = clock_steady();

    proxy_resume(&worker->proxy, now);
    return now;
}

int worker_main(void *argument)
{
    struct worker *worker = argument;
    enum worker_order order = WORKER_RUN;
    nanos now = clock_steady();
    nanos last_busy = now;

    prctl(PR_SET_TIMERSLACK, MICROSECOND);
    while (order != WORKER_STOP) {
        /* Acquire and release, so that the last turn sees what others have handed over. */
        order = atomic_load_explicit(&worker->order, memory_order_acquire);
        if (UNLIKELY(order == WORKER_PAUSE)) {
            now = change_config(worker);
            order = WORKER_RUN;
        }

        nanos began = now;
        bool is_fulfilled = UNLIKELY(order != WORKER_RUN) && work_toward(worker, order);
        bool was_busy = worker_turn(worker, now);

        atomic_store_explicit(&worker->has_turned, true, memory_order_relaxed);
        if (is_fulfilled)
            atomic_store_explicit(&worker->order_fulfilled, order, memory_order_release);
        rest(worker, was_busy || order == WORKER_RESET ? 0 : now - last_busy);
        now = clock_steady();
        if (was_busy) {
            counter_add(&worker->busy_nanos, (int64_t)(now - began));
            last_busy = now;
        }
    }
    return 0;
}
