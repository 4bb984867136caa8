#include "sim/sim.h"
#include "tcp/cookie.h"

#define WRAP_WITHIN 3000
#define CLIENT_PORT 40000

/* Starts just short of 2^32: our own numbers, or else the gateway's, which follow from ours. */
static struct tcp *connect_near_wrap(struct sim *sim, uint32_t number, bool is_v6)
{
    uint32_t seq = -1U - (uint32_t)random_below(&sim->random, WRAP_WITHIN);
    struct flow flow;
    struct path path;

    rig_client_way(sim->rig, number, is_v6, &flow, &path);
    flow.local_port = CLIENT_PORT;
    if (number % 2) {
        struct flow as_seen = {flow.local, flow.remote, flow.local_port, flow.remote_port};
        struct syn_options options = {is_v6 ? 1440 : 1460, 7, true};
        const struct hash_key *key = &sim->rig->gateway->workers[0]->proxy.stack.setup.key;

        seq -= cookie_make(key, &as_seen, sim->rig->net.now, 0, &options).seq;
    }
    return tcp_open(&sim->rig->stack, &flow, &path, seq);
}

void client_open(struct sim *sim, uint32_t number)
{
    const struct habits *habits = &sim->scenario.habits;
    bool is_v6 = !habits->one_address && sim_chance(sim, 30);
    struct tcp *tcp = habits->wraps_sequence
                          ? connect_near_wrap(sim, number, is_v6)
                          : rig_connect(sim->rig, habits->one_address ? 0 : number, is_v6);
    struct party *party = CONTAINER_OF(tcp, struct party, tcp);

    party->first_id = sim->next_id;
    party->will_reset = sim_chance(sim, habits->reset_percent);
    sim->next_id += habits->requests;
    tcp_wake(&sim->rig->stack, tcp);
}

static void ask(struct sim *sim, struct party *party)
{
    uint32_t id = party->first_id + party->asked++;
    struct errand errand = errand_of(sim, id);

    party_print(party, "%s /errand HTTP/1.1\r\nHost: sim\r\nX-Id: %u\r\n", errand.method, id);
    party_end_head(sim, party, errand.padding, errand.request_framing, errand.request_bytes);
    party_add_body(sim, party, id, errand.request_framing, errand.request_bytes);
}

/* False if there is none yet, or it is wrong. */
static bool take_final_head(struct sim *sim, struct party *party, uint32_t id)
{
    static struct http_answer answer;
    bool to_head = strcmp(errand_of(sim, id).method, "HEAD") == 0;

    do {
        struct text head = party_take_head(sim, party);

        if (!head.length)
            return false;
        if (http_answer_parse(head, to_head, &answer) != HTTP_DONE)
            answer.status = 0;
    } while (answer.status == 103);

    if (answer.status != 200 || field_number(&answer.head, "X-Id") != id ||
        field_number(&answer.head, "X-Private") != UINT32_MAX) {
        sim_fail(sim, "request %u got %.100s", id, party->head);
        return false;
    }
    party->lane = field_number(&answer.head, "X-Link") == RIG_MAIN ? LANE_MAIN : LANE_QUARANTINE;
    party_start_body(party, &answer.head, id);
    return true;
}

static bool take_answer(struct sim *sim, struct party *party)
{
    uint32_t id = party->first_id + party->answered;
    struct errand errand = errand_of(sim, id);
    const struct tcp *tcp = &party->tcp;

    if (!party->is_in_body && !take_final_head(sim, party, id))
        return false;
    if (!party_take_body(sim, party) &&
        !(errand.answer_framing == HTTP_BODY_UNTIL_CLOSE && tcp->peer_closed && !tcp->was_cut))
        return false;
    if (party->body_read != (strcmp(errand.method, "HEAD") ? errand.answer_bytes : 0))
        sim_fail(sim, "answer %u has %zu bytes of %zu", id, party->body_read, errand.answer_bytes);
    party->answered++;
    party->next_ask = sim->now + sim->scenario.habits.think_ms * MILLISECOND;
    sim->outcome.answers[party->lane]++;
    return true;
}

static void ask_more(struct sim *sim, struct party *party)
{
    const struct habits *habits = &sim->scenario.habits;

    if (sim->now < party->next_ask) {
        tcp_set_deadline(&sim->rig->stack, &party->tcp, (party->next_ask - sim->now) / MILLISECOND);
        return;
    }
    while (party->asked < habits->requests &&
           party->asked - party->answered < MAX(habits->pipeline, 1))
        ask(sim, party);

    /* Some close their half as soon as they have asked. */
    if (party_send(sim, party) && party->asked == habits->requests && !habits->stays_open &&
        party->first_id / habits->requests % 3 == 0)
        tcp_shutdown(&sim->rig->stack, &party->tcp);
}

static void finish(struct sim *sim, struct party *party)
{
    const struct tcp *tcp = &party->tcp;

    party->is_done = true;
    sim->outcome.finished++;
    sim->outcome.wraps += tcp->receive_next < tcp->peer_initial_seq;
    if (!sim->scenario.habits.stays_open)
        party_leave(sim, party, false);
}

void client_attend(struct sim *sim, struct party *party)
{
    unsigned requests = sim->scenario.habits.requests;

    if (party->is_done) {
        if (party->tcp.peer_closed)
            party_leave(sim, party, false);
        return;
    }
    ask_more(sim, party);
    if (party_is_paused(sim, party))
        return;
    while (party->answered < party->asked && take_answer(sim, party))
        ask_more(sim, party);

    if (party->answered == requests) {
        finish(sim, party);
    } else if (party->will_reset && party->tcp.was_established && sim_chance(sim, 10)) {
        sim->outcome.reset++;
        party_leave(sim, party, true);
    } else if (party->tcp.peer_closed) {
        sim_fail(sim, "closed before answer %u", party->first_id + party->answered);
        party_leave(sim, party, true);
    }
}
