#include "bench/load.h"

#include "bench/callers.h"
#include "http/head.h"

void load_fit_rig(const struct load_shape *shape, struct rig_setup *setup)
{
    uint32_t in_flight = MIN(shape->connections, LOAD_MOST_IN_FLIGHT);

    setup->slot_bytes = roundup(sizeof(struct caller), CACHE_LINE);
    setup->connections = shape->connections + 4 * LOAD_MOST_IN_FLIGHT;

    /* A resting connection's last answer is held until it is acknowledged, which may be delayed. */
    setup->buffers = 4 * in_flight + 4 * MIN(shape->connections, 32768);
}

void load_init(struct load *load, struct rig *rig, const struct load_shape *shape)
{
    memset(load, 0, sizeof *load);
    load->rig = rig;
    load->shape = *shape;
    list_init(&load->resting);
    messages_init(&load->messages, shape->name_field, shape->signer != NULL);
}

static bool send_message(struct load *load, struct tcp *tcp, struct text message)
{
    tcp_delay_ack(tcp);
    tcp_schedule(&load->rig->stack, tcp);
    return message.length && stream_write(&load->rig->net.buffers, &tcp->sending, message);
}

static void attend_server(struct load *load, struct tcp *tcp)
{
    struct tcp_stack *stack = &load->rig->stack;

    if (tcp->received.length) {
        struct text answer = messages_answer(&load->messages, stream_front(&tcp->received));

        load->tally.quarantined += tcp->path.link == RIG_QUARANTINE;
        stream_clear(&stack->net->buffers, &tcp->received);

        /* The client then gets a 502, and counts the error. */
        if (!send_message(load, tcp, answer)) {
            tcp_abort(stack, tcp);
            return;
        }
    }
    if (tcp->peer_closed)
        tcp_close(stack, tcp);
}

static bool is_rejection(struct text bytes)
{
    struct http_answer answer;

    return http_answer_parse(bytes, false, &answer) == HTTP_DONE &&
           (answer.status == 429 || answer.status == 403) &&
           answer.head.bytes.length + answer.head.content_length == bytes.length;
}

/* Every answer fits one segment. */
static bool verify_answer(struct load *load, const struct caller *caller)
{
    const struct stream *received = &caller->tcp.received;

    if (!received->length || received->length != received->first->length)
        return false;
    if (LIKELY(messages_is_relayed(&load->messages, caller->client, caller->number,
                                   stream_front(received))))
        return true;
    if (load->shape.signer || !is_rejection(stream_front(received)))
        return false;
    load->tally.rejected++;
    return true;
}

static void attend_caller(struct load *load, struct caller *caller)
{
    if (!caller_has_news(load, caller))
        return;
    caller->is_waiting = false;
    load->in_flight--;
    if (!verify_answer(load, caller)) {
        load->errors++;
        caller_hang_up(load, caller);
        return;
    }
    stream_clear(&load->rig->net.buffers, &caller->tcp.received);
    caller_finish(load, caller, false);
}

static void attend_all(void *context)
{
    struct load *load = context;
    struct tcp *tcp;

    while ((tcp = tcp_next_ready(&load->rig->stack))) {
        if (tcp->is_accepted)
            attend_server(load, tcp);
        else
            attend_caller(load, CONTAINER_OF(tcp, struct caller, tcp));
    }
}

bool load_attend(struct load *load, nanos now)
{
    load->now = now;
    return rig_receive(load->rig, now, attend_all, load) > 0;
}

bool load_ask_as(struct load *load, uint32_t client, nanos now)
{
    struct caller *caller = caller_next(load, now);

    if (!caller)
        return false;
    caller->client = client;

    struct text request = messages_request(&load->messages, client, caller->number);

    if (load->shape.signer)
        request = signer_sign(load->shape.signer, client, request);
    return caller_await(load, caller, send_message(load, &caller->tcp, request));
}

void load_ask(struct load *load, nanos now)
{
    while (load_ask_as(load, load->next_client, now))
        next_in_turn(&load->next_client, load->shape.clients);
}

unsigned load_latency(const struct load_tally *tally, double fraction)
{
    uint64_t seen = 0;
    unsigned step = 0;

    while (step < LOAD_LATENCY_STEPS && (double)seen < fraction * (double)tally->answers)
        seen += tally->latencies[step++];
    return step;
}
