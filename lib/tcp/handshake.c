/* Opening connections, from either end. */
#include "net/neighbour.h"
#include "net/output.h"
#include "tcp/cookie.h"
#include "tcp/internal.h"

#define PORT_TRIES_PER_WORKER 256
#define LEAST_MSS             216
#define NEIGHBOUR_POLL_MS     5
#define SEQ_PER_MS            250 /* RFC 9293 section 3.4.1: a tick every 4 microseconds */
#define MOST_HANDSHAKE_RTT_MS 2000

static uint16_t link_mss(const struct tcp_stack *stack, const struct flow *flow,
                         const struct path *path)
{
    return (uint16_t)(stack->net->topology->links[path->link].device.mtu - tcp_ip_overhead(flow));
}

static struct path path_back(const struct tcp_stack *stack, const struct packet *packet)
{
    return topology_path_back(stack->net->topology, packet->link, &packet->source, packet->sender);
}

static void start_sending_at(struct tcp *tcp, uint32_t seq)
{
    tcp->send_front = seq;
    tcp->send_unacked = seq;
    tcp->send_next = seq;
}

/* `segment` ends the handshake. */
static void establish(struct tcp_stack *stack, struct tcp *tcp, const struct syn_options *options,
                      const struct segment *segment, uint32_t peer_initial_seq)
{
    uint16_t mss = MIN(MAX(options->mss, LEAST_MSS), link_mss(stack, &tcp->flow, &tcp->path));

    tcp->state = TCP_STATE_ESTABLISHED;
    tcp->was_established = true;
    tcp->has_timestamps = segment->has_timestamp;
    tcp->has_sack = options->sack;
    tcp->has_scaling = options->scale != TCP_NO_SCALE;
    tcp->send_scale = tcp->has_scaling ? options->scale : 0;
    tcp->mss = mss - (tcp->has_timestamps ? TCP_TIMESTAMP_BYTES : 0);

    start_sending_at(tcp, segment->ack);
    tcp->send_window = (uint32_t)segment->window
                       << (segment->flags & TCP_SYN ? 0 : tcp->send_scale);
    tcp->send_window_seq = segment->seq;
    tcp->largest_window = tcp->send_window;
    tcp->acked_at = stack->net->now;

    tcp->peer_initial_seq = peer_initial_seq;
    tcp->receive_next = peer_initial_seq + 1;
    tcp->receive_acked = tcp->receive_next;
    tcp->receive_edge = tcp->receive_next + TCP_INITIAL_WINDOW;
    tcp->timestamp_recent = segment->timestamp;

    if (segment->has_timestamp) {
        uint32_t rtt = stack->net->now + tcp->timestamp_offset - segment->timestamp_echo;

        if (rtt <= MOST_HANDSHAKE_RTT_MS)
            tcp_note_rtt(tcp, rtt);
    }
    tcp_congestion_init(tcp);
    tcp_wake(stack, tcp);
}

/* RFC 9293 section 3.10.7.1 */
static void reset_stranger(struct tcp_stack *stack, const struct flow *flow,
                           const struct path *path, const struct segment *segment)
{
    struct segment reset = {.seq = segment->ack, .flags = TCP_RST};

    if (!(segment->flags & TCP_ACK))
        reset = (struct segment){.ack = segment_end(segment), .flags = TCP_RST | TCP_ACK};
    if (!(segment->flags & TCP_RST) && net_may_reply(stack->net))
        tcp_send_header(stack, flow, path, &reset);
}

OUT_OF_LINE enum drop tcp_refuse(struct tcp_stack *stack, const struct packet *packet,
                                 const struct flow *flow, const struct segment *segment,
                                 enum drop reason)
{
    struct path path = path_back(stack, packet);

    reset_stranger(stack, flow, &path, segment);
    return reason;
}

static enum drop answer_syn(struct tcp_stack *stack, const struct packet *packet,
                            const struct flow *flow, struct segment *syn)
{
    millis now = stack->net->now;
    struct path path = path_back(stack, packet);

    if (UNLIKELY(!net_may_respond(stack->net, packet->link)))
        return DROP_SYN_SHED;

    struct cookie cookie = cookie_make(&stack->setup.key, flow, now, syn->seq, &syn->syn);
    struct segment answer = {
        .seq = cookie.seq,
        .ack = syn->seq + 1, /* data in a SYN is not taken, and will come again */
        .window = TCP_INITIAL_WINDOW,
        .flags = TCP_SYN | TCP_ACK,
        .has_timestamp = syn->has_timestamp,
        .timestamp = now + cookie.timestamp_offset,
        .timestamp_echo = syn->timestamp,
        .syn.mss = link_mss(stack, flow, &path),
        .syn.scale = syn->syn.scale == TCP_NO_SCALE ? TCP_NO_SCALE : TCP_RECEIVE_SCALE,
        .syn.sack = syn->syn.sack,
    };

    tcp_count(stack, TCP_EVENT_SYN_COOKIES);
    tcp_send_reply(stack, flow, &path, &answer, syn);
    return DROP_NONE;
}

OUT_OF_LINE FLATTENED static enum drop accept_cookie(struct tcp_stack *stack,
                                                     const struct packet *packet,
                                                     const struct flow *flow,
                                                     struct segment *segment)
{
    struct cookie cookie;
    enum cookie_result result =
        cookie_check(&stack->setup.key, flow, stack->net->now, segment, &cookie);

    if (result == COOKIE_AHEAD)
        return DROP_AHEAD_OF_HANDSHAKE;
    if (result == COOKIE_INVALID)
        return tcp_refuse(stack, packet, flow, segment, DROP_NO_CONNECTION);

    enum drop refusal = stack->setup.admit(stack->setup.context, flow);
    struct tcp *tcp = refusal ? NULL : tcp_table_add(stack, flow);

    if (!tcp)
        return tcp_refuse(stack, packet, flow, segment, refusal ? refusal : DROP_CONNECTIONS_FULL);
    tcp->is_accepted = true;
    tcp->path = path_back(stack, packet);
    tcp->timestamp_offset = cookie.timestamp_offset;
    establish(stack, tcp, &cookie.options, segment, segment->seq - 1);
    counter_add(&stack->accepted_owned, 1);
    tcp_count(stack, TCP_EVENT_ACCEPTED);
    return tcp_input_synchronized(stack, tcp, segment);
}

enum drop tcp_input_stranger(struct tcp_stack *stack, const struct packet *packet,
                             const struct flow *flow, struct segment *segment)
{
    const struct topology *topology = stack->net->topology;
    uint8_t kind = segment->flags & (TCP_SYN | TCP_ACK | TCP_RST);

    if (!stack->is_listening || !topology_listener(topology, &flow->local, flow->local_port)) {
        if (!topology_is_local(topology, &flow->local))
            return DROP_FOREIGN_ADDRESS;
        return tcp_refuse(stack, packet, flow, segment,
                          kind == TCP_SYN ? DROP_PORT_CLOSED : DROP_NO_CONNECTION);
    }
    if (kind == TCP_ACK)
        return accept_cookie(stack, packet, flow, segment);
    if (kind != TCP_SYN)
        return tcp_refuse(stack, packet, flow, segment, DROP_NO_CONNECTION);
    return answer_syn(stack, packet, flow, segment);
}

struct tcp *tcp_open(struct tcp_stack *stack, const struct flow *flow, const struct path *path,
                     uint32_t initial_seq)
{
    struct tcp *tcp = tcp_table_add(stack, flow);

    if (!tcp)
        return NULL;
    tcp->state = TCP_STATE_SYN_SENT;
    tcp->path = *path;
    tcp->timestamp_offset = (uint32_t)(hash_bytes(&stack->setup.key, flow, FLOW_BYTES) >> 32);
    start_sending_at(tcp, initial_seq);
    tcp->send_front++;
    tcp->resend_now = true;
    tcp_schedule(stack, tcp);
    return tcp;
}

struct tcp *tcp_connect_as(struct tcp_stack *stack, const struct flow *flow,
                           const struct path *path)
{
    /* RFC 6528 */
    uint32_t seq = (uint32_t)hash_bytes(&stack->setup.key, flow, FLOW_BYTES);

    return tcp_open(stack, flow, path, seq + stack->net->now * SEQ_PER_MS);
}

/* The ports are taken in a circle, so a TIME-WAIT that is in the way is as old as can be. So is a
 * connection that its server never closed. */
static bool claim_flow(struct tcp_stack *stack, const struct flow *flow)
{
    struct tcp *holder = tcp_table_find(stack, flow);

    if (!holder)
        return true;
    if (!holder->is_orphan || tcp_has_undelivered(holder))
        return false;
    tcp_send_reset(stack, holder);
    tcp_table_remove(stack, holder);
    return true;
}

struct tcp *tcp_connect(struct tcp_stack *stack, const struct address *local,
                        const struct endpoint *remote, const struct path *path)
{
    const struct steering *steering = &stack->net->topology->steering;
    struct flow flow = {.remote = remote->address, .local = *local, .remote_port = remote->port};
    uint32_t leap = 0;

    /* RFC 6056 section 3.3.3 */
    uint64_t offset = (uint32_t)hash_bytes(&stack->setup.key, &flow, FLOW_BYTES);

    for (unsigned tries = PORT_TRIES_PER_WORKER * steering->workers; tries; tries--) {
        flow.local_port =
            (uint16_t)(TCP_FIRST_PORT + (offset + stack->next_port++) % stack->port_count);
        if (steering_worker(steering, &flow) != stack->net->worker)
            continue;
        if (claim_flow(stack, &flow))
            return tcp_connect_as(stack, &flow, path);

        /* Ports that are held come in runs. Ever longer leaps take the tries round the circle. */
        stack->next_port += leap;
        leap += 2;
    }
    tcp_count(stack, TCP_EVENT_NO_SOURCE_PORT);
    return NULL;
}

OUT_OF_LINE void tcp_send_syn(struct tcp_stack *stack, struct tcp *tcp)
{
    struct segment syn = {
        .seq = tcp->send_unacked,
        .window = TCP_INITIAL_WINDOW,
        .flags = TCP_SYN,
        .has_timestamp = true,
        .timestamp = stack->net->now + tcp->timestamp_offset,
        .syn = {link_mss(stack, &tcp->flow, &tcp->path), TCP_RECEIVE_SCALE, true},
    };
    bool sent = tcp_send_header(stack, &tcp->flow, &tcp->path, &syn);

    /* Silence may mean that the next hop has a new MAC address. */
    if (!sent || tcp->backoff)
        neighbour_solicit(stack->net, &tcp->path);
    if (sent) {
        tcp->send_next = syn.seq + 1;
        tcp_arm_resend(stack, tcp);
    } else {
        tcp_arm_resend_in(stack, tcp, NEIGHBOUR_POLL_MS);
    }
}

/* RFC 9293 section 3.10.7.3. Servers do not open connections to us, so a bare SYN is no
 * simultaneous open. */
OUT_OF_LINE enum drop tcp_input_syn_sent(struct tcp_stack *stack, struct tcp *tcp,
                                         struct segment *segment)
{
    if (!(segment->flags & TCP_ACK))
        return DROP_BAD_ACK;
    if (!tcp_in_flight(tcp) || segment->ack != tcp->send_next) {
        reset_stranger(stack, &tcp->flow, &tcp->path, segment);
        return DROP_BAD_ACK;
    }
    if (segment->flags & TCP_RST) {
        tcp_count(stack, TCP_EVENT_RESETS_RECEIVED);
        tcp_fail(stack, tcp);
        return DROP_NONE;
    }
    if (!(segment->flags & TCP_SYN))
        return DROP_AHEAD_OF_HANDSHAKE;

    establish(stack, tcp, &segment->syn, segment, segment->seq);
    if (tcp->fin_queued)
        tcp->state = TCP_STATE_FIN_WAIT_1;
    tcp->resend_at = 0;
    tcp->resend_now = false;
    tcp->backoff = 0;
    tcp->unanswered = 0;
    tcp->ack_now = true;
    tcp_count(stack, TCP_EVENT_CONNECTED);
    tcp_schedule(stack, tcp);
    return DROP_NONE;
}
