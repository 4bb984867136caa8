#include "bench/bare_load.h"

#include <rte_ip.h>
#include <rte_launch.h>
#include <sched.h>

#include "control/clock.h"
#include "dataplane/burst.h"
#include "dataplane/eal.h"
#include "net/output.h"

#define LOCAL_ETHER_TYPE 0x88b5 /* IEEE 802's, for experiments */

/* The frame's number stands where a real one has its IP and TCP headers. */
#define HEADER_BYTES                                                                               \
    (sizeof(struct rte_ipv4_hdr) + sizeof(struct rte_tcp_hdr) + TCP_TIMESTAMP_BYTES)

/* A ring has room for every lane's frame, so all are taken. */
_Static_assert(VOLLEY_LANES < PORT_DESCRIPTORS, "no frame is refused");

static unsigned forward(const struct rig *rig, enum rig_link from, enum rig_link to)
{
    const struct dataplane *gateway = rig->gateway;
    struct rte_mbuf *frames[WORKER_BURST];
    uint16_t count = rte_eth_rx_burst(gateway->ports[from].id, 0, frames, WORKER_BURST);

    for (unsigned i = 0; i < count; i++)
        prefetch_for_write(rte_pktmbuf_mtod(frames[i], void *));
    for (unsigned i = 0; i < count; i++) {
        struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(frames[i], struct rte_ether_hdr *);

        ethernet->dst_addr = rig->topology.links[to].device.mac;
        ethernet->src_addr = gateway->ports[to].traits.mac;
    }
    return count ? rte_eth_tx_burst(gateway->ports[to].id, 0, frames, count) : 0;
}

/* Keeps its busy time as worker_main() does. */
static int forwarder_main(void *argument)
{
    struct bare_load *bare = argument;
    struct worker *worker = bare->rig->gateway->workers[0];
    nanos now = clock_steady();

    while (!atomic_load_explicit(&bare->should_stop, memory_order_relaxed)) {
        nanos began = now;
        unsigned frames = forward(bare->rig, RIG_OUTSIDE, RIG_MAIN);

        frames += forward(bare->rig, RIG_MAIN, RIG_OUTSIDE);
        if (worker->shares_core)
            sched_yield();
        now = clock_steady();
        if (frames)
            counter_add(&worker->busy_nanos, (int64_t)(now - began));
    }
    return 0;
}

void bare_load_start(struct bare_load *bare, struct load *load)
{
    volley_init(&bare->volley, load);
    bare->rig = load->rig;
    rte_eal_remote_launch(forwarder_main, bare, eal_worker_lcore(0));
}

void bare_load_stop(struct bare_load *bare)
{
    atomic_store_explicit(&bare->should_stop, true, memory_order_relaxed);
    rte_eal_mp_wait_lcore();
}

/* One that finds no mbuf is missed in the end, as an error. */
static void send_frame(struct rig *rig, enum rig_link link, const struct message *message,
                       uint32_t number)
{
    struct rte_mbuf *mbuf =
        wire_take_buffer(&rig->wires[link], RTE_ETHER_HDR_LEN + HEADER_BYTES + message->length);

    if (!mbuf)
        return;

    uint8_t *payload = rte_pktmbuf_mtod_offset(mbuf, uint8_t *, RTE_ETHER_HDR_LEN);

    memcpy(payload, &number, sizeof number);
    memcpy(payload + HEADER_BYTES, message->bytes, message->length);
    net_send_frame(&rig->net, &rig->topology.links[link], rig->gateway->topology.links[link].mac,
                   LOCAL_ETHER_TYPE, mbuf, payload, HEADER_BYTES + message->length);
}

void bare_load_ask(struct bare_load *bare, nanos now)
{
    struct volley *volley = &bare->volley;

    while (volley->idle_count)
        send_frame(bare->rig, RIG_OUTSIDE, &volley->load->messages.request,
                   volley_begin(volley, now));
}

static void take_frame(struct bare_load *bare, enum rig_link link, const struct rte_mbuf *frame,
                       nanos now)
{
    const struct messages *messages = &bare->volley.load->messages;
    const struct message *wanted = link == RIG_MAIN ? &messages->request : &messages->answer;
    const struct rte_ether_hdr *ethernet = rte_pktmbuf_mtod(frame, struct rte_ether_hdr *);
    struct text payload = {(const char *)(ethernet + 1), frame->data_len - sizeof *ethernet};
    bool is_right =
        rte_is_same_ether_addr(&ethernet->dst_addr, &bare->rig->topology.links[link].device.mac) &&
        text_equal(text_skip(payload, HEADER_BYTES), (struct text){wanted->bytes, wanted->length});
    uint32_t number;

    memcpy(&number, payload.bytes, sizeof number);
    if (link == RIG_MAIN && is_right)
        send_frame(bare->rig, RIG_MAIN, &messages->answer, number);
    else
        volley_end(&bare->volley, number, is_right, now);
}

bool bare_load_attend(struct bare_load *bare, nanos now)
{
    struct rte_mbuf *frames[WORKER_BURST];
    unsigned total = 0;

    for (enum rig_link link = RIG_OUTSIDE; link <= RIG_MAIN; link++) {
        unsigned count = wire_get(&bare->rig->wires[link], frames, WORKER_BURST);

        for (unsigned i = 0; i < count; i++) {
            take_frame(bare, link, burst_frame(frames, count, i), now);
            buffers_retire(&bare->rig->net.buffers, frames[i]);
        }
        total += count;
    }
    return total > 0;
}
