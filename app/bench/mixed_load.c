#include "bench/mixed_load.h"

#include "base/random.h"
#include "net/output.h"

/* Bodies are queued whole, so it is their sum that the pools must hold. */
#define MOST_BYTES_IN_FLIGHT (4 * MIX_MAX_BODY_BYTES)
#define BODY_BUFFERS         (4 * MOST_BYTES_IN_FLIGHT / 1024)

#define TAG_START        "\r\n" MIX_TAG_FIELD ": "
#define BLANK_LINE       "\r\n\r\n"
#define FIRST_OWN_CLIENT 0x0a000000 /* 10.0.0.0 */

/* A client or a server. A request's tag gives its number and its sample. */
struct party {
    struct caller caller;
    uint32_t sample;
    uint32_t body_read;
    bool has_head;
};

enum progress {
    PROGRESS_PARTIAL,
    PROGRESS_WHOLE,
    PROGRESS_REFUSED, /* by the gateway */
    PROGRESS_WRONG,
};

void mixed_load_fit_rig(const struct load_shape *shape, struct rig_setup *setup)
{
    setup->connections = shape->connections + 4 * LOAD_MOST_IN_FLIGHT;
    setup->slot_bytes = roundup(sizeof(struct party), CACHE_LINE);
    setup->buffers += BODY_BUFFERS;
}

void mixed_load_init(struct mixed_load *mixed, struct load *load, const struct mix *mix,
                     bool has_own_clients)
{
    struct random random = {0};

    mixed->load = load;
    mixed->callers.load = load;
    list_init(&mixed->callers.resting);
    mixed->mix = mix;
    mixed->has_own_clients = has_own_clients;
    for (size_t i = 0; i < sizeof mixed->bodies; i++)
        mixed->bodies[i] = (char)('a' + random_below(&random, 26));
}

static const struct sample *sample_of(const struct mixed_load *mixed, const struct party *party)
{
    return mixed->mix->samples[party->sample];
}

static struct text body_of(const struct mixed_load *mixed, const struct party *party, size_t length)
{
    return (struct text){mixed->bodies + party->caller.number % MIXED_BODY_STARTS, length};
}

static size_t bytes_of(const struct sample *sample)
{
    return (size_t)sample->lines_length + sample->request_body_bytes + sample->answer_body_bytes;
}

static void write_tag_and_length(struct writer *head, const struct party *party, bool has_length,
                                 size_t length)
{
    writer_add(head, TEXT(MIX_TAG_FIELD ": "));
    writer_add_unsigned(head, (uint64_t)party->caller.number * MIX_MAX_SAMPLES + party->sample);
    if (has_length) {
        writer_add(head, TEXT("\r\nContent-Length: "));
        writer_add_unsigned(head, length);
    }
    writer_add(head, TEXT("\r\n"));
}

/* As far as the server should get it unchanged. */
static struct writer request_start(struct mixed_load *mixed, const struct party *party)
{
    const struct sample *sample = sample_of(mixed, party);
    struct writer head = WRITER_ON(mixed->written);

    writer_add(&head, (struct text){sample->bytes, sample->lines_length});
    write_tag_and_length(&head, party, sample->request_body_bytes, sample->request_body_bytes);
    writer_add(&head, TEXT("X-Forwarded-For: "));
    return head;
}

static struct text answer_head(struct mixed_load *mixed, const struct party *party)
{
    const struct sample *sample = sample_of(mixed, party);
    struct writer head = WRITER_ON(mixed->written);

    writer_add(&head, TEXT("HTTP/1.1 "));
    writer_add_unsigned(&head, sample->status);
    writer_add(&head, TEXT(" Sampled\r\nServer: bench\r\nDate: Thu, 01 Jan 2026 00:00:00 GMT\r\n"));
    write_tag_and_length(&head, party, sample->status != 204 && sample->status != 304,
                         sample->answer_body_bytes);
    writer_add(&head, TEXT("\r\n"));
    return writer_text(&head);
}

/* Whole segments go each in an mbuf of its own, in which TCP can send them. */
static bool write_body(struct net *net, struct tcp *tcp, struct text body)
{
    for (; tcp->mss && body.length >= tcp->mss; body = text_skip(body, tcp->mss)) {
        struct rte_mbuf *mbuf = net_allocate(net);

        if (!mbuf)
            return false;

        char *bytes = memcpy(rte_pktmbuf_mtod(mbuf, char *), body.bytes, tcp->mss);

        stream_push(&net->buffers, &tcp->sending,
                    chunk_adopt(&net->buffers, mbuf, bytes, tcp->mss));
    }
    return stream_write(&net->buffers, &tcp->sending, body);
}

static bool send_message(struct mixed_load *mixed, struct party *party, struct text head,
                         size_t body_bytes)
{
    struct rig *rig = mixed->load->rig;
    struct tcp *tcp = &party->caller.tcp;

    party->has_head = false;
    party->body_read = 0;
    tcp_delay_ack(tcp);
    tcp_schedule(&rig->stack, tcp);
    return stream_write(&rig->net.buffers, &tcp->sending, head) &&
           write_body(&rig->net, tcp, body_of(mixed, party, body_bytes));
}

static struct text up_to_blank_line(struct text bytes)
{
    const char *blank = memmem(bytes.bytes, bytes.length, BLANK_LINE, TEXT(BLANK_LINE).length);

    return blank ? text_between(bytes.bytes, blank + TEXT(BLANK_LINE).length) : TEXT("");
}

/* Empty until it is whole. */
static struct text peek_head(struct mixed_load *mixed, const struct stream *received)
{
    if (!received->length)
        return TEXT("");

    struct text head = up_to_blank_line(stream_front(received));
    size_t length = MIN(received->length, sizeof mixed->gathered);

    if (head.length)
        return head;
    chunks_copy(received->first, 0, length, mixed->gathered);
    return up_to_blank_line((struct text){mixed->gathered, length});
}

static void consume(struct mixed_load *mixed, struct party *party, size_t length)
{
    struct rig *rig = mixed->load->rig;

    stream_drop(&rig->net.buffers, &party->caller.tcp.received, length);
    tcp_schedule(&rig->stack, &party->caller.tcp);
}

/* Nothing may follow a body, as nobody here sends ahead. */
static enum progress read_body(struct mixed_load *mixed, struct party *party, size_t length)
{
    const struct stream *received = &party->caller.tcp.received;

    while (received->length) {
        struct text piece = stream_front(received);

        if (!text_starts_with(text_skip(body_of(mixed, party, length), party->body_read), piece))
            return PROGRESS_WRONG;
        party->body_read += (uint32_t)piece.length;
        mixed->load->tally.body_bytes += piece.length;
        consume(mixed, party, piece.length);
    }
    return party->body_read == length ? PROGRESS_WHOLE : PROGRESS_PARTIAL;
}

static bool read_tag(const struct mixed_load *mixed, struct party *party, struct text head)
{
    const char *start = memmem(head.bytes, head.length, TAG_START, TEXT(TAG_START).length);
    uint64_t tag;

    if (!start)
        return false;

    struct text rest = text_between(start + TEXT(TAG_START).length, text_end(head));

    if (!text_to_unsigned(text_cut(&rest, '\r'), UINT64_MAX, &tag))
        return false;
    party->caller.number = (uint32_t)(tag / MIX_MAX_SAMPLES);
    party->sample = tag % MIX_MAX_SAMPLES;
    return party->sample < mixed->mix->count;
}

static enum progress read_request(struct mixed_load *mixed, struct party *server)
{
    if (!server->has_head) {
        struct text head = peek_head(mixed, &server->caller.tcp.received);

        if (!head.length)
            return PROGRESS_PARTIAL;
        if (!read_tag(mixed, server, head))
            return PROGRESS_WRONG;

        struct writer start = request_start(mixed, server);

        if (!text_starts_with(head, writer_text(&start)))
            return PROGRESS_WRONG;
        server->has_head = true;
        consume(mixed, server, head.length);
    }
    return read_body(mixed, server, sample_of(mixed, server)->request_body_bytes);
}

/* After an abort the client gets a 502, and counts the error. */
static void attend_server(struct mixed_load *mixed, struct party *server)
{
    struct tcp_stack *stack = &mixed->load->rig->stack;
    struct tcp *tcp = &server->caller.tcp;
    enum progress progress = read_request(mixed, server);

    if (progress == PROGRESS_WHOLE) {
        mixed->load->tally.quarantined += tcp->path.link == RIG_QUARANTINE;
        if (!send_message(mixed, server, answer_head(mixed, server),
                          sample_of(mixed, server)->answer_body_bytes))
            progress = PROGRESS_WRONG;
    }
    if (progress == PROGRESS_WRONG)
        tcp_abort(stack, tcp);
    else if (tcp->peer_closed)
        tcp_close(stack, tcp);
}

/* A policy may refuse a request for its client's counts, or for what the request itself says. */
static enum progress read_refusal(struct mixed_load *mixed, struct party *client, struct text head)
{
    const struct http_answer *answer = &mixed->answer;
    size_t received = client->caller.tcp.received.length;

    if (http_answer_parse(head, sample_of(mixed, client)->is_head, &mixed->answer) != HTTP_DONE ||
        answer->status / 100 != 4 || answer->status == 408 || answer->status == 421 ||
        memmem(head.bytes, head.length, TAG_START, TEXT(TAG_START).length))
        return PROGRESS_WRONG;

    size_t length =
        head.length + (answer->head.framing == HTTP_BODY_LENGTH ? answer->head.content_length : 0);

    if (received != length)
        return received < length ? PROGRESS_PARTIAL : PROGRESS_WRONG;
    consume(mixed, client, length);
    return PROGRESS_REFUSED;
}

static enum progress read_answer(struct mixed_load *mixed, struct party *client)
{
    if (!client->has_head) {
        struct text head = peek_head(mixed, &client->caller.tcp.received);

        if (!head.length)
            return PROGRESS_PARTIAL;

        struct text wanted = answer_head(mixed, client);

        if (!messages_are_same_answer(head, wanted, wanted.length - TEXT("\r\n").length))
            return read_refusal(mixed, client, head);
        client->has_head = true;
        consume(mixed, client, head.length);
    }
    return read_body(mixed, client, sample_of(mixed, client)->answer_body_bytes);
}

static void attend_client(struct mixed_load *mixed, struct party *client)
{
    struct load *load = mixed->load;
    struct caller *caller = &client->caller;

    if (!caller_has_news(&mixed->callers, caller))
        return;

    enum progress progress = read_answer(mixed, client);

    if (progress == PROGRESS_PARTIAL && !caller->tcp.peer_closed)
        return;
    caller->is_waiting = false;
    load->in_flight--;
    mixed->bytes_in_flight -= bytes_of(sample_of(mixed, client));
    if (progress == PROGRESS_PARTIAL || progress == PROGRESS_WRONG) {
        load->errors++;
        caller_hang_up(&mixed->callers, caller);
        return;
    }
    load->tally.rejected += progress == PROGRESS_REFUSED;
    caller_finish(&mixed->callers, caller,
                  progress == PROGRESS_REFUSED && !mixed->answer.head.keep_alive);
}

static void attend_all(void *context)
{
    struct mixed_load *mixed = context;
    struct tcp *tcp;

    while ((tcp = tcp_next_ready(&mixed->load->rig->stack))) {
        struct party *party = CONTAINER_OF(tcp, struct party, caller.tcp);

        if (tcp->is_accepted)
            attend_server(mixed, party);
        else
            attend_client(mixed, party);
    }
}

bool mixed_load_attend(struct mixed_load *mixed, nanos now)
{
    mixed->load->now = now;
    return rig_receive(mixed->load->rig, now, attend_all, mixed) > 0;
}

static struct text request_head(struct mixed_load *mixed, const struct party *client)
{
    const struct sample *sample = sample_of(mixed, client);
    struct load *load = mixed->load;
    struct writer head = request_start(mixed, client);
    struct address address = sample->client;

    if (mixed->has_own_clients)
        address = address_from_v4(
            htobe32(FIRST_OWN_CLIENT + next_in_turn(&load->next_client, load->shape.clients)));
    else
        writer_add(&head,
                   (struct text){sample->bytes + sample->lines_length, sample->forwarded_length});
    address_write(&head, &address);
    writer_add(&head, TEXT(BLANK_LINE));
    return writer_text(&head);
}

static bool ask_next(struct mixed_load *mixed, nanos now)
{
    const struct sample *sample = mixed->mix->samples[mixed->next_sample];

    if (mixed->bytes_in_flight + bytes_of(sample) > MOST_BYTES_IN_FLIGHT)
        return false;

    struct caller *caller = caller_next(&mixed->callers, now);

    if (!caller)
        return false;

    struct party *client = CONTAINER_OF(caller, struct party, caller);

    client->sample = next_in_turn(&mixed->next_sample, mixed->mix->count);
    if (!caller_await(
            &mixed->callers, caller,
            send_message(mixed, client, request_head(mixed, client), sample->request_body_bytes)))
        return false;
    mixed->bytes_in_flight += bytes_of(sample);
    return true;
}

void mixed_load_ask(struct mixed_load *mixed, nanos now)
{
    while (ask_next(mixed, now))
        continue;
}
