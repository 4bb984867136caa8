#include "dataplane/watcher.h"

#include <rte_ethdev.h>

#include "dataplane/burst.h"

#define WATCHER_BURST 32

_Static_assert(
    sizeof(struct seen_segment) + sizeof(struct rte_vlan_hdr) <= RTE_PKTMBUF_HEADROOM,
    "a segment travels in its frame's headroom, of which a driver may take a tag's worth");

static bool is_logged(const struct watcher *watcher, const struct verdict *verdict)
{
    return watcher->decisions && verdict_is_notable(verdict);
}

static RARE void note_sighting(struct decision *decision, const struct sighting *sighting)
{
    decision_note(decision, sighting->request, sighting->server_name, &sighting->source,
                  &sighting->destination);
}

static RARE void log_decision(struct watcher *watcher, const struct decision *decision,
                              const struct verdict *verdict)
{
    struct http_request request;

    decision_recall(decision, &request);
    decision_ring_add(watcher->decisions, verdict, &request, decision_server_name(decision),
                      &decision->source, &decision->destination, watcher->now);
}

/* `owner` is the request as it was noted, or NULL. */
static void end_wait(void *context, void *owner, const struct verdict *verdict)
{
    struct watcher *watcher = context;

    proxy_count_verdict(watcher->proxy, verdict);
    if (!owner)
        return;
    if (watcher->decisions)
        log_decision(watcher, owner, verdict);
    slots_give(&watcher->waiting, owner);
}

static void *begin_request(void *context, const struct sighting *sighting)
{
    struct watcher *watcher = context;
    struct verdict verdict;
    struct docket_entry *entry = docket_begin(watcher->docket, sighting, &verdict);

    if (verdict.pending == PENDING_BODY)
        return WITNESS_WANTS_CONTENT;
    if (!verdict.pending)
        proxy_count_verdict(watcher->proxy, &verdict);
    if (LIKELY(!is_logged(watcher, &verdict)))
        return entry;
    if (!verdict.pending) {
        struct decision decision;

        note_sighting(&decision, sighting);
        log_decision(watcher, &decision, &verdict);
    } else if (watcher->waiting.available) {
        struct decision *decision = slots_take(&watcher->waiting);

        note_sighting(decision, sighting);
        docket_set_owner(entry, decision);
    }
    return entry;
}

static void read_answer(void *context, void *entry, const struct http_head *head)
{
    (void)context;
    if (entry)
        docket_answer(entry, head);
}

static void end_request(void *context, void *entry, const struct ending *ending)
{
    if (entry)
        docket_end(((struct watcher *)context)->docket, entry, ending);
}

bool watcher_start_judging(struct watcher *watcher, const struct config *config,
                           struct judge *judge, int node)
{
    watcher->docket = docket_create(&(struct docket_settings){
        .config = config,
        .judge = judge,
        .node = node,
        .context = watcher,
        .decided = end_wait,
    });
    return watcher->docket && slots_reserve(&watcher->waiting, MAX(config->limits.queued, 1),
                                            sizeof(struct decision), node, MEMORY_ON_DEMAND);
}

void watcher_follow(struct watcher *watcher, nanos now)
{
    watcher->now = now;
    watcher->decisions = watcher->proxy->decisions;
    docket_follow(watcher->docket, watcher->proxy->config, watcher->proxy->judge);
}

struct witness watcher_witness(struct watcher *watcher)
{
    return (struct witness){watcher, begin_request, end_request, read_answer};
}

static uint64_t hash_endpoint(const struct hash_key *key, const struct endpoint *endpoint)
{
    uint64_t address = hash_mix(endpoint->address.halves[0] ^ key->words[0],
                                endpoint->address.halves[1] ^ key->words[1]);

    return hash_mix(address ^ endpoint->port, key->words[0]);
}

/* A sum is the same in both directions. */
static struct rte_ring *handoff_for(const struct watcher *watcher,
                                    const struct seen_segment *segment)
{
    uint64_t hash = hash_endpoint(&watcher->key, &segment->source) +
                    hash_endpoint(&watcher->key, &segment->destination);

    return watcher->handoffs[(hash >> 32) * watcher->worker_count >> 32];
}

/* A payload that was put together from fragments lies in the decoder, so it takes the place of the
 * last fragment. What does not fit there counts as not captured. */
static void move_payload(struct seen_segment *segment, struct rte_mbuf *frame)
{
    size_t length = MIN(segment->payload.length, (size_t)frame->buf_len - frame->data_off);

    segment->payload.bytes =
        memcpy(rte_pktmbuf_mtod(frame, void *), segment->payload.bytes, length);
    segment->payload.length = length;
}

static bool hand_off(struct watcher *watcher, struct rte_ring *ring, struct seen_segment *segment,
                     struct rte_mbuf *frame)
{
    if (decoder_trail(watcher->decoder)->count)
        move_payload(segment, frame);
    *(struct seen_segment *)frame->buf_addr = *segment;

    bool is_sent = rte_ring_sp_enqueue(ring, frame) == 0;

    counter_add(is_sent ? watcher->frames_handed_off : &watcher->handoff_full, 1);
    return is_sent;
}

static void take_frame(struct watcher *watcher, struct rte_mbuf *frame, nanos now)
{
    struct captured_frame captured = {
        now, LINK_ETHERNET, frame->pkt_len, {rte_pktmbuf_mtod(frame, char *), frame->data_len}};
    struct seen_segment segment;
    enum decode_result result = decoder_take(watcher->decoder, &captured, &segment);

    counter_add(&watcher->decoded[result], 1);
    if (result == DECODE_SEGMENT) {
        struct rte_ring *ring = handoff_for(watcher, &segment);

        if (!ring)
            observer_take(watcher->observer, &segment, NULL);
        else if (hand_off(watcher, ring, &segment, frame))
            return;
    }
    rte_pktmbuf_free(frame);
}

static unsigned receive_from_port(struct watcher *watcher, uint16_t port_id, nanos now)
{
    struct rte_mbuf *frames[WATCHER_BURST];
    unsigned count = rte_eth_rx_burst(port_id, 0, frames, WATCHER_BURST);

    if (UNLIKELY(watcher->proxy->tap))
        tap_see(watcher->proxy->tap, TAP_MIRRORED, frames, count, now);
    for (unsigned i = 0; i < count; i++)
        take_frame(watcher, burst_frame(frames, count, i), now);
    counter_add(watcher->frames_in, count);
    return count;
}

static unsigned receive_from_inbox(struct watcher *watcher, nanos now)
{
    struct rte_mbuf *frames[WATCHER_BURST];
    unsigned count =
        rte_ring_sc_dequeue_burst(watcher->inbox, (void **)frames, WATCHER_BURST, NULL);

    for (unsigned i = 0; i < count; i++) {
        struct seen_segment *segment = burst_frame(frames, count, i)->buf_addr;

        segment->time = now; /* a judge keeps to its own worker's clock */
        observer_take(watcher->observer, segment, NULL);
    }
    rte_pktmbuf_free_bulk(frames, count);
    return count;
}

unsigned watcher_turn(struct watcher *watcher, nanos now)
{
    watcher->now = now;
    docket_advance(watcher->docket, now);

    unsigned frames = watcher->inbox ? receive_from_inbox(watcher, now) : 0;

    for (size_t i = 0; i < watcher->port_count; i++)
        frames += receive_from_port(watcher, watcher->port_ids[i], now);
    observer_advance(watcher->observer, now);
    return frames;
}
