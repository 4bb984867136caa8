#include "sim/talk.h"

#include <stdlib.h>

#include "harness.h"
#include "policy/appraisal.h"

#define MOST_HEARD_BYTES 16384
#define PAUSE_STEP       (10 * MILLISECOND)

static struct worker *worker_of(const struct talk *talk)
{
    return talk->sim->rig->gateway->workers[0];
}

static unsigned count_outgoing_heads(const struct net *net)
{
    unsigned count = 0;

    for (size_t link = 0; link < RIG_LINKS; link++) {
        for (unsigned i = 0; i < net->outboxes[link].count; i++) {
            const struct rte_mbuf *frame = net->outboxes[link].frames[i];

            count += memmem(rte_pktmbuf_mtod(frame, void *), frame->data_len, "HTTP/", 5) != NULL;
        }
    }
    return count;
}

/* Less by one, where the frame would else start at an odd address. */
static void leave_tailroom(struct rte_mbuf *frame, size_t tailroom)
{
    const char *bytes = rte_pktmbuf_mtod(frame, char *);

    frame->data_off = (uint16_t)((BUFFER_BYTES - tailroom - frame->data_len + 1) & ~1UL);
    memmove(rte_pktmbuf_mtod(frame, char *), bytes, frame->data_len);
}

/* Past the ports, so as to look into the outboxes between a frame and the next flush. */
static bool run_gateway(struct talk *talk)
{
    struct worker *worker = worker_of(talk);
    bool was_busy = false;

    for (unsigned link = 0; link < RIG_LINKS; link++) {
        struct rte_ring *ring = talk->sim->rig->wires[link].to_gateway[0];

        for (void *frame; rte_ring_dequeue(ring, &frame) == 0; was_busy = true) {
            unsigned before = count_outgoing_heads(&worker->net);

            if (talk->tailroom)
                leave_tailroom(frame, talk->tailroom);
            if (talk->onlooker)
                talk->onlooker(&worker->proxy, link, frame);
            proxy_take_frame(&worker->proxy, link, frame);
            talk->hurried += count_outgoing_heads(&worker->net) - before;
        }
    }
    return worker_turn(worker, talk->sim->now) || was_busy;
}

static void ignore_news(void *stack)
{
    while (tcp_next_ready(stack))
        continue;
}

static void carry_frames(struct talk *talk)
{
    struct rig *rig = talk->sim->rig;

    for (bool was_busy = true; was_busy;) {
        was_busy = rig_send(rig);
        was_busy |= run_gateway(talk);
        was_busy |= rig_receive(rig, talk->sim->now, ignore_news, &rig->stack) > 0;
    }
}

static void note_bytes(struct talk *talk, struct tcp *tcp)
{
    struct rig *rig = talk->sim->rig;

    writer_add(&talk->heard, tcp->is_accepted ? TEXT("server: ") : TEXT("client: "));
    for (const struct chunk *chunk = tcp->received.first; chunk; chunk = chunk->next)
        writer_add(&talk->heard, chunk_text(chunk));
    writer_add_char(&talk->heard, '|');
    stream_clear(&rig->net.buffers, &tcp->received);
    tcp_schedule(&rig->stack, tcp);
    if (tcp->is_accepted)
        talk->server = tcp;
}

static void note_end(struct talk *talk, struct tcp *tcp)
{
    writer_add(&talk->heard, tcp->is_accepted ? TEXT("server ") : TEXT("client "));
    writer_add(&talk->heard, tcp->was_cut ? TEXT("reset|") : TEXT("closed|"));
    if (tcp == talk->client)
        talk->client = NULL;
    if (tcp == talk->server)
        talk->server = NULL;
    tcp_close(&talk->sim->rig->stack, tcp);
}

static void listen_to(struct talk *talk, struct tcp *tcp)
{
    if (tcp->received.length)
        note_bytes(talk, tcp);
    if (tcp->peer_closed)
        note_end(talk, tcp);
}

static void settle(struct talk *talk)
{
    struct tcp_stack *stack = &talk->sim->rig->stack;

    carry_frames(talk);
    for (uint32_t i = 0; i < stack->slots_touched; i++) {
        struct tcp *tcp = tcp_stack_slot(stack, i);

        if (tcp && tcp->is_accepted)
            listen_to(talk, tcp);
    }
    if (talk->client)
        listen_to(talk, talk->client);
    carry_frames(talk);
}

void talk_start(struct talk *talk, const char *policy)
{
    *talk = (struct talk){
        .sim = sim_start(&(struct scenario){
            .seed = 1,
            .limits = "buffers: 16384, connections: 4096, clients: 4096, idle_timeout: 3s",
            .main = "timeout: 2s,",
            .has_own_limits = true,
            .policy = policy,
        }),
        .heard = {.bytes = malloc(MOST_HEARD_BYTES), .capacity = MOST_HEARD_BYTES},
    };
    sim_wait(talk->sim, SECOND); /* until each side knows its neighbours */
}

void talk_end(struct talk *talk)
{
    struct tcp_stack *stack = &talk->sim->rig->stack;

    for (uint32_t i = 0; i < stack->slots_touched; i++) {
        struct tcp *tcp = tcp_stack_slot(stack, i);

        if (tcp)
            tcp_abort(stack, tcp);
    }
    carry_frames(talk);
    free(talk->heard.bytes);
    sim_end(talk->sim);
}

void talk_call(struct talk *talk, bool is_v6)
{
    if (talk->client)
        tcp_abort(&talk->sim->rig->stack, talk->client);
    talk->client = rig_connect(talk->sim->rig, talk->clients++, is_v6);
    REQUIRE(talk->client);
    talk->address = talk->client->flow.local;
    settle(talk);
}

static void send_bytes(struct talk *talk, struct tcp *speaker, struct text bytes)
{
    struct rig *rig = talk->sim->rig;

    REQUIRE(stream_write(&rig->net.buffers, &speaker->sending, bytes));
    tcp_schedule(&rig->stack, speaker);
    carry_frames(talk);
}

void talk_say(struct talk *talk, struct tcp *speaker, struct text message)
{
    if (!speaker || speaker->fin_queued)
        return;
    if (talk->cuts)
        send_bytes(talk, speaker, text_first(message, 1));
    send_bytes(talk, speaker, text_skip(message, talk->cuts));
    settle(talk);
}

void talk_hang_up(struct talk *talk, struct tcp *speaker)
{
    if (!speaker)
        return;
    tcp_shutdown(&talk->sim->rig->stack, speaker);
    settle(talk);
}

void talk_pause(struct talk *talk, nanos time)
{
    struct sim *sim = talk->sim;

    for (nanos end = sim->now + time; sim->now < end;) {
        sim->now = MIN(sim->now + PAUSE_STEP, end);
        carry_frames(talk);
        policy_merge(sim->rig->gateway->policy, sim->now);
    }
    settle(talk);
}

static void note_counters(struct talk *talk, const char *name, const struct counter *counters,
                          size_t count)
{
    writer_add(&talk->heard, text_of(name));
    for (size_t i = 0; i < count; i++) {
        writer_add_char(&talk->heard, ' ');
        writer_add_unsigned(&talk->heard, counter_read(&counters[i]));
    }
    writer_add_char(&talk->heard, '|');
}

static void note_tally(struct talk *talk, const struct service_tally *tally)
{
    note_counters(talk, "service", tally->verdicts, VERDICT_KINDS);
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        note_counters(talk, "waited", &tally->answers[lane].nanos, 1);
        note_counters(talk, "classes", tally->answers[lane].classes, TALLY_STATUS_CLASSES);
    }
}

static void note_upstream(struct talk *talk, const struct upstream *upstream)
{
    note_counters(talk, "requests", &upstream->requests, 1);
    note_counters(talk, "active", &upstream->active, 1);
    note_counters(talk, "connections", &upstream->connections, 1);
    writer_add(&talk->heard, TEXT("failures "));
    writer_add_unsigned(&talk->heard, upstream->failures);
    writer_add_char(&talk->heard, '|');
}

static void note_account(struct talk *talk)
{
    static struct appraisal appraisal;
    struct reading reading = {.address = talk->address, .has_address = true};

    client_name_from_address(&reading.client, &talk->address);
    policy_appraise(talk->sim->rig->gateway->policy, &reading, talk->sim->now, &appraisal);
    writer_add(&talk->heard, TEXT("account"));
    for (size_t i = 0; appraisal.profile_count && i < RULE_NUMBER_COUNT; i++) {
        char number[32];

        snprintf(number, sizeof number, " %g", appraisal.profiles[0].numbers[i]);
        writer_add(&talk->heard, text_of(number));
    }
    writer_add_char(&talk->heard, '|');
}

void talk_note_counts(struct talk *talk)
{
    const struct proxy *proxy = &worker_of(talk)->proxy;
    const struct config *config = talk->sim->config;

    /* One merge frees the batch that was sent, and the next takes in the one that was open. */
    talk_pause(talk, MILLISECOND);
    talk_pause(talk, MILLISECOND);
    note_counters(talk, "verdicts", proxy->verdicts, VERDICT_KINDS);
    note_counters(talk, "events", proxy->events, PROXY_EVENT_COUNT);
    note_tally(talk, proxy_approach(proxy, config->services, LANE_MAIN)->tally);
    for (size_t i = 0; i < config->server_count; i++)
        note_upstream(talk, &proxy->upstreams[i]);
    note_account(talk);
}

const char *talk_heard(struct talk *talk)
{
    const char *heard = writer_string(&talk->heard);

    CHECK(!talk->heard.overflowed);
    talk->heard.length = 0;
    return heard;
}
