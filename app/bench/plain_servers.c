#include "bench/plain_servers.h"

#include "base/memory.h"
#include "base/random.h"

#define SERVERS 4 /* by link and the last bit of their address */
#define PORTS   (UINT16_MAX + 1)

/* Stands in for a congestion window: enough to keep both cores busy, and no more than their caches
 * hold. */
#define MOST_BYTES_UNDER_WAY (160 * PUPPET_MSS)
#define SEGMENTS_IN_A_ROW    16

bool plain_servers_init(struct plain_servers *servers, struct load *load)
{
    struct random random = {0};

    servers->load = load;
    list_init(&servers->sending);
    for (size_t i = 0; i < load->shape.body_bytes + PLAIN_BODY_STARTS; i++)
        servers->bodies[i] = (char)('a' + random_below(&random, 26));
    servers->by_port = memory_reserve(sizeof *servers->by_port * SERVERS * PORTS, MEMORY_ANY_NODE,
                                      MEMORY_ON_DEMAND);
    return servers->by_port != NULL;
}

void plain_servers_uninit(struct plain_servers *servers)
{
    memory_release(servers->by_port);
}

static void send_or_count(struct plain_servers *servers, struct plain_server *server, uint8_t flags,
                          struct text payload)
{
    servers->load->errors += !puppet_send(servers->load->rig, &server->puppet, flags, payload);
}

static void close_with(struct plain_servers *servers, struct plain_server *server, uint8_t flags)
{
    server->is_open = false;
    server->body.length = 0;
    list_remove(&server->sending_link);
    if (flags)
        send_or_count(servers, server, flags | TCP_ACK, TEXT(""));
}

/* A SYN that comes again gets the same answer. */
OUT_OF_LINE static void accept_syn(struct plain_servers *servers, struct plain_server *server,
                                   enum rig_link link, const struct flow *flow,
                                   const struct segment *syn)
{
    close_with(servers, server, 0);
    puppet_init(&server->puppet, link, flow, ~syn->seq);
    puppet_take_syn(&server->puppet, syn);
    server->is_open = true;
    send_or_count(servers, server, TCP_SYN | TCP_ACK, TEXT(""));
}

/* Every request fits one segment. After a reset its client gets a 502, and counts the error. */
static void answer(struct plain_servers *servers, struct plain_server *server, struct text request)
{
    struct load *load = servers->load;
    struct text message = messages_answer(&load->messages, request);

    if (UNLIKELY(!message.length || server->body.length)) {
        close_with(servers, server, TCP_RST);
        return;
    }
    load->tally.quarantined += server->puppet.link == RIG_QUARANTINE;
    send_or_count(servers, server, TCP_ACK | TCP_PSH, message);
    if (load->shape.body_bytes) {
        server->body = plain_servers_body(servers, messages_number_answered(&load->messages));
        list_append(&servers->sending, &server->sending_link);
    }
}

void plain_servers_take(struct plain_servers *servers, enum rig_link link, const struct flow *flow,
                        const struct segment *segment)
{
    size_t number = 2 * (link == RIG_QUARANTINE) + flow->local.bytes[15] % 2;
    struct plain_server *server = &servers->by_port[number * PORTS + flow->remote_port];

    if (UNLIKELY(segment->flags == TCP_SYN)) {
        accept_syn(servers, server, link, flow, segment);
        return;
    }
    if (UNLIKELY(!server->is_open || segment->flags & TCP_RST)) {
        close_with(servers, server, 0);
        return;
    }

    enum puppet_order order = puppet_take(&server->puppet, segment);

    if (UNLIKELY(order == PUPPET_ASTRAY)) {
        servers->load->errors++;
        close_with(servers, server, TCP_RST);
    } else if (UNLIKELY(order == PUPPET_REPEATED)) {
        send_or_count(servers, server, TCP_ACK, TEXT(""));
    } else if (UNLIKELY(segment->flags & TCP_FIN)) {
        close_with(servers, server, TCP_FIN);
    } else if (segment->length) {
        answer(servers, server, (struct text){segment->payload, segment->length});
    }
}

static void send_some(struct plain_servers *servers, struct plain_server *server)
{
    for (int sent = 0; sent < SEGMENTS_IN_A_ROW && server->body.length; sent++) {
        struct text piece = text_first(server->body, MIN(server->body.length, PUPPET_MSS));

        if (seq_after(server->puppet.send_next + (uint32_t)piece.length, server->puppet.send_edge))
            break;
        server->body = text_skip(server->body, piece.length);
        servers->bytes_under_way += piece.length;
        send_or_count(servers, server, server->body.length ? TCP_ACK : TCP_ACK | TCP_PSH, piece);
    }
}

/* The servers take turns, and one has its turn at each call. */
void plain_servers_send(struct plain_servers *servers)
{
    if (list_is_empty(&servers->sending) || servers->bytes_under_way >= MOST_BYTES_UNDER_WAY)
        return;

    struct plain_server *server =
        CONTAINER_OF(list_shift(&servers->sending), struct plain_server, sending_link);

    send_some(servers, server);
    if (server->body.length)
        list_append(&servers->sending, &server->sending_link);
}
