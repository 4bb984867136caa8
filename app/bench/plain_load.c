#include "bench/plain_load.h"

#include "base/memory.h"
#include "http/head.h"

#define PORTS (UINT16_MAX + 1 - TCP_FIRST_PORT)

/* As Linux does. But the gateway holds an answer until then, so not too many may wait. */
#define ACK_DELAY  (40 * MILLISECOND)
#define MOST_OWING 32768

#define HEAD_END TEXT("\r\n\r\n")

enum client_stage {
    STAGE_FREE,
    STAGE_RESTING,
    STAGE_CLOSING,

    /* In flight. */
    STAGE_CONNECTING,
    STAGE_AWAITING_ANSWER,
    STAGE_AWAITING_BODY,
};

struct plain_client {
    _Alignas(CACHE_LINE) struct puppet puppet;
    struct list resting_link;
    nanos since; /* when it asked, or began to rest */
    uint32_t name;
    uint32_t number;
    uint32_t answered;
    uint32_t body_read;
    uint8_t stage;
    bool is_owing;
};

bool plain_load_init(struct plain_load *plain, struct load *load)
{
    const struct load_shape *shape = &load->shape;
    uint32_t places = rte_align32pow2(2 * shape->connections);

    plain->load = load;
    plain->client_mask = places - 1;
    plain->addresses = MIN(load_addresses(shape), RIG_CLIENT_ADDRESSES);
    list_init(&plain->owing);
    list_init(&plain->acknowledged);
    plain->clients =
        memory_reserve(places * sizeof *plain->clients, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);
    return plain->clients && plain_servers_init(&plain->servers, load);
}

void plain_load_uninit(struct plain_load *plain)
{
    intake_uninit(&plain->intake);
    plain_servers_uninit(&plain->servers);
    memory_release(plain->clients);
}

static void send_or_count(struct plain_load *plain, struct plain_client *client, uint8_t flags,
                          struct text payload)
{
    plain->load->errors += !puppet_send(plain->load->rig, &client->puppet, flags, payload);
}

static void acknowledge(struct plain_load *plain, struct plain_client *client)
{
    send_or_count(plain, client, TCP_ACK, TEXT(""));
}

static void stop_resting(struct plain_load *plain, struct plain_client *client)
{
    list_remove(&client->resting_link);
    plain->owing_count -= client->is_owing;
    client->is_owing = false;
}

/* An answer that is still awaited is an error. */
OUT_OF_LINE static void hang_up(struct plain_load *plain, struct plain_client *client,
                                uint8_t flags, enum client_stage stage)
{
    if (client->stage >= STAGE_CONNECTING) {
        plain->load->errors++;
        plain->load->in_flight--;
    }
    plain->open -= client->stage != STAGE_CLOSING;
    stop_resting(plain, client);
    client->stage = stage;
    if (flags)
        send_or_count(plain, client, flags | TCP_ACK, TEXT(""));
}

static void send_request(struct plain_load *plain, struct plain_client *client)
{
    struct load *load = plain->load;
    struct text request = messages_request(&load->messages, client->name, client->number);

    if (UNLIKELY(load->shape.signer))
        request = signer_sign(load->shape.signer, client->name, request);
    client->stage = STAGE_AWAITING_ANSWER;
    send_or_count(plain, client, TCP_ACK | TCP_PSH, request);
}

static void finish(struct plain_load *plain, struct plain_client *client)
{
    struct load *load = plain->load;

    load_count_answer(load, load->now - client->since);
    load->in_flight--;
    client->stage = STAGE_RESTING;
    if (++client->answered == load->shape.requests_per_connection) {
        hang_up(plain, client, TCP_FIN, STAGE_CLOSING);
        return;
    }
    client->since = load->now;
    client->is_owing = true;
    plain->owing_count++;
    list_append(&plain->owing, &client->resting_link);
}

/* A run of segments is acknowledged at its end, as it would be behind a NIC that merges them. */
static void end_download_run(struct plain_load *plain)
{
    struct plain_client *client = plain->downloader;

    plain->downloader = NULL;
    if (client && client->stage == STAGE_AWAITING_BODY && puppet_unacked(&client->puppet))
        acknowledge(plain, client);
}

OUT_OF_LINE static bool take_body(struct plain_load *plain, struct plain_client *client,
                                  struct text bytes)
{
    struct text body = plain_servers_body(&plain->servers, client->number);

    if (!text_starts_with(text_skip(body, client->body_read), bytes))
        return false;
    if (plain->downloader != client)
        end_download_run(plain);
    plain->downloader = client;
    plain->servers.bytes_under_way -= bytes.length;
    plain->load->tally.body_bytes += bytes.length;
    client->body_read += (uint32_t)bytes.length;
    if (client->body_read == body.length)
        finish(plain, client);
    return true;
}

OUT_OF_LINE static bool take_rejection(struct plain_load *plain, struct plain_client *client,
                                       struct text bytes)
{
    struct http_answer answer;

    if (plain->load->shape.signer || http_answer_parse(bytes, false, &answer) != HTTP_DONE ||
        (answer.status != 429 && answer.status != 403) ||
        answer.head.bytes.length + answer.head.content_length != bytes.length)
        return false;
    plain->load->tally.rejected++;
    finish(plain, client);
    return true;
}

/* False if the bytes are wrong. An answer fits one segment, but for a body of the shape's. */
static bool take_bytes(struct plain_load *plain, struct plain_client *client, struct text bytes)
{
    struct load *load = plain->load;
    struct text message = bytes;

    if (UNLIKELY(client->stage != STAGE_AWAITING_ANSWER))
        return client->stage == STAGE_AWAITING_BODY && take_body(plain, client, bytes);
    if (UNLIKELY(load->shape.body_bytes)) {
        const char *blank = memmem(bytes.bytes, bytes.length, HEAD_END.bytes, HEAD_END.length);

        message = text_between(bytes.bytes, blank ? blank + HEAD_END.length : bytes.bytes);
    }
    if (UNLIKELY(!messages_is_relayed(&load->messages, client->name, client->number, message)))
        return take_rejection(plain, client, bytes);
    if (LIKELY(!load->shape.body_bytes)) {
        finish(plain, client);
        return true;
    }
    client->stage = STAGE_AWAITING_BODY;
    client->body_read = 0;
    return take_body(plain, client, text_skip(bytes, message.length));
}

static void take_segment(struct plain_load *plain, struct plain_client *client,
                         const struct segment *segment)
{
    if (UNLIKELY(segment->flags & TCP_RST)) {
        hang_up(plain, client, 0, STAGE_FREE);
        return;
    }
    if (client->stage == STAGE_CONNECTING && segment->flags == (TCP_SYN | TCP_ACK) &&
        segment->ack == client->puppet.send_next) {
        puppet_take_syn(&client->puppet, segment);
        send_request(plain, client);
        return;
    }

    enum puppet_order order = puppet_take(&client->puppet, segment);
    struct text bytes = {segment->payload, segment->length};

    if (UNLIKELY(order == PUPPET_REPEATED)) {
        acknowledge(plain, client);
    } else if (UNLIKELY(order == PUPPET_ASTRAY ||
                        (bytes.length && !take_bytes(plain, client, bytes)))) {
        plain->load->errors += client->stage < STAGE_CONNECTING;
        hang_up(plain, client, TCP_RST, STAGE_FREE);
    } else if (segment->flags & TCP_FIN) {
        hang_up(plain, client, client->stage == STAGE_CLOSING ? TCP_ACK : TCP_FIN, STAGE_FREE);
    }
}

/* NULL for a connection that we have left. */
static struct plain_client *client_of(const struct plain_load *plain, const struct flow *flow)
{
    uint32_t connection =
        (uint32_t)(flow->local_port - TCP_FIRST_PORT) * plain->addresses + rig_client_of(flow);
    struct plain_client *client = &plain->clients[connection & plain->client_mask];

    return LIKELY(client->stage && flow_equal(&client->puppet.flow, flow)) ? client : NULL;
}

OUT_OF_LINE static void take_other_frame(struct rig *rig, unsigned link, struct rte_mbuf *frame)
{
    struct rte_mbuf *copy = wire_copy(&rig->net.buffers, frame);

    if (copy)
        tcp_stack_input(&rig->stack, link, copy);
}

OUT_OF_LINE FLATTENED static void take_frame(void *context, unsigned link, struct rte_mbuf *frame)
{
    struct plain_load *plain = context;
    struct rig *rig = plain->load->rig;
    struct plain_client *client;
    struct segment segment;
    struct flow flow;
    enum puppet_frame kind = puppet_read(rig, link, frame, &flow, &segment);

    if (UNLIKELY(kind == PUPPET_OTHER)) {
        take_other_frame(rig, link, frame);
        return;
    }
    if (UNLIKELY(kind == PUPPET_DAMAGED))
        plain->load->errors++;
    else if (link != RIG_OUTSIDE)
        plain_servers_take(&plain->servers, link, &flow, &segment);
    else if ((client = client_of(plain, &flow)))
        take_segment(plain, client, &segment);
    buffers_retire(&rig->net.buffers, frame);
}

static struct plain_client *first_of(const struct list *list)
{
    return list_is_empty(list) ? NULL : CONTAINER_OF(list->next, struct plain_client, resting_link);
}

/* Among many connections, the next to be wanted has left the cache. */
static void prefetch_first(const struct list *list)
{
    const char *client = (const char *)list->next - offsetof(struct plain_client, resting_link);

    prefetch_for_write(client);
    prefetch_for_write(client + CACHE_LINE);
}

/* What can wait does so while the gateway is behind, or the outbox would drop what cannot. */
static bool has_room(const struct plain_load *plain)
{
    return plain->load->rig->net.outboxes[RIG_OUTSIDE].count < OUTBOX_BACKLOG;
}

static void send_delayed_acks(struct plain_load *plain, nanos now)
{
    for (int i = 0; i < RIG_BURST && has_room(plain); i++) {
        struct plain_client *client = first_of(&plain->owing);

        if (!client || (now - client->since < ACK_DELAY && plain->owing_count <= MOST_OWING))
            return;
        stop_resting(plain, client);
        prefetch_first(&plain->owing);
        list_append(&plain->acknowledged, &client->resting_link);
        acknowledge(plain, client);
    }
}

bool plain_load_attend(struct plain_load *plain, nanos now)
{
    struct rig *rig = plain->load->rig;
    unsigned total = 0;

    plain->load->now = now;
    tcp_stack_advance(&rig->stack, (millis)(now / MILLISECOND));
    for (unsigned link = 0; link < RIG_LINKS; link++) {
        unsigned count = wire_get(&rig->wires[link], intake_room(&plain->intake), RIG_BURST);

        if (count)
            intake_run(&plain->intake, link, count,
                       (struct intake_use){.take = take_frame, .context = plain});
        total += count;
    }
    end_download_run(plain);
    plain_servers_send(&plain->servers);
    send_delayed_acks(plain, now);
    return total > 0;
}

/* NULL while the place of the next connection is taken; the one after will be tried then. */
OUT_OF_LINE static struct plain_client *open_connection(struct plain_load *plain)
{
    struct load *load = plain->load;
    uint32_t connection = next_in_turn(&plain->next_connection, plain->addresses * PORTS);
    struct plain_client *client = &plain->clients[connection & plain->client_mask];
    struct flow flow;
    struct path path;

    if (client->stage != STAGE_FREE)
        return NULL;
    rig_client_way(load->rig, connection % plain->addresses, false, &flow, &path);
    flow.local_port = (uint16_t)(TCP_FIRST_PORT + connection / plain->addresses);
    puppet_init(&client->puppet, RIG_OUTSIDE, &flow, load->next_number);
    client->answered = 0;
    client->stage = STAGE_CONNECTING;
    plain->open++;
    send_or_count(plain, client, TCP_SYN, TEXT(""));
    return client;
}

static struct plain_client *take_resting(struct plain_load *plain)
{
    struct list *longest =
        list_is_empty(&plain->acknowledged) ? &plain->owing : &plain->acknowledged;
    struct plain_client *client = first_of(longest);

    if (client) {
        stop_resting(plain, client);
        prefetch_first(longest);
    }
    return client;
}

bool plain_load_ask_as(struct plain_load *plain, uint32_t name, nanos now)
{
    struct load *load = plain->load;

    if (load->in_flight == LOAD_MOST_IN_FLIGHT || !has_room(plain))
        return false;

    struct plain_client *client =
        plain->open < load->shape.connections ? open_connection(plain) : take_resting(plain);

    if (!client)
        return false;
    client->name = name;
    client->number = load->next_number++;
    client->since = now;
    load->in_flight++;
    if (client->stage == STAGE_RESTING)
        send_request(plain, client);
    return true;
}

FLATTENED void plain_load_ask(struct plain_load *plain, nanos now)
{
    struct load *load = plain->load;

    for (int i = 0; i < 2 * RIG_BURST && plain_load_ask_as(plain, load->next_client, now); i++)
        next_in_turn(&load->next_client, load->shape.clients);
}
