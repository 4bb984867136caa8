/* The benchmark's flood must count only answers that a client could go on with. */
#include "bench/syn_load.h"

#include "harness.h"
#include "sim/sim.h"

#define CHECKSUM_AT (sizeof(struct rte_ether_hdr) + 20 + 16)
#define COOKIE_AT   (sizeof(struct rte_ether_hdr) + 20 + 4)

/* The gateway's answer to the first SYN of a volley. The others are thrown away. */
static struct rte_mbuf *first_answer(struct sim *sim, struct syn_load *syns)
{
    struct rte_mbuf *first = NULL;
    struct rte_mbuf *frame;

    sim_wait(sim, 10 * SECOND); /* until the gateway has announced itself */
    syn_load_ask(syns, sim->now);
    rig_send(sim->rig);
    while (worker_turn(sim->rig->gateway->workers[0], sim->now))
        continue;
    wire_get(&sim->rig->wires[RIG_OUTSIDE], &first, 1);
    while (wire_get(&sim->rig->wires[RIG_OUTSIDE], &frame, 1))
        rte_pktmbuf_free(frame);
    return first;
}

/* The checksum holds, since the cookie's last word trades places with it. */
static void swap_cookie_and_checksum(uint8_t *bytes)
{
    uint16_t word;

    memcpy(&word, bytes + COOKIE_AT + 2, sizeof word);
    memcpy(bytes + COOKIE_AT + 2, bytes + CHECKSUM_AT, sizeof word);
    memcpy(bytes + CHECKSUM_AT, &word, sizeof word);
}

TEST(sim, the_benchmarks_flood_counts_only_good_cookies_and_each_once)
{
    struct sim *sim = sim_start(&(struct scenario){.seed = 1});
    struct load *load = calloc(1, sizeof *load);
    struct syn_load syns;

    load_init(load, sim->rig, &(struct load_shape){.name_field = TEXT("X-Tenant")});
    syn_load_init(&syns, load);

    struct rte_mbuf *answer = first_answer(sim, &syns);
    uint8_t *bytes = rte_pktmbuf_mtod(answer, uint8_t *);
    uint64_t spoiled = 0;

    for (size_t at = sizeof(struct rte_ether_hdr); at < answer->data_len; at++, spoiled++) {
        bytes[at] ^= 1;
        syn_load_take(&syns, answer, sim->now);
        bytes[at] ^= 1;
    }
    swap_cookie_and_checksum(bytes);
    syn_load_take(&syns, answer, sim->now);
    swap_cookie_and_checksum(bytes);
    CHECK_EQUAL(load->tally.answers, 0);
    CHECK_EQUAL(load->errors, spoiled + 1);

    syn_load_take(&syns, answer, sim->now);
    syn_load_take(&syns, answer, sim->now);
    CHECK_EQUAL(load->tally.answers, 1);
    CHECK_EQUAL(load->errors, spoiled + 2);
    CHECK_EQUAL(load->in_flight, VOLLEY_LANES - 1);

    rte_pktmbuf_free(answer);
    free(load);
    sim_end(sim);
}
