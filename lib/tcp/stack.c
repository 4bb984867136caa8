/* The stack's side of a turn: time, frames in, news for the owner, frames out. */
#include "net/neighbour.h"
#include "tcp/internal.h"

#define LEAST_MTU_V4 576
#define LEAST_MTU_V6 1280

/* A flush gives up after this many connections have found no room. Else, when a great many close
 * at once, each outboxful would cost a walk past them all. */
#define MOST_UNFINISHED 1024

static const char *const event_names[TCP_EVENT_COUNT] = {
    [TCP_EVENT_SYN_COOKIES] = "tcp_syn_cookies",
    [TCP_EVENT_ACCEPTED] = "tcp_accepted",
    [TCP_EVENT_CONNECTED] = "tcp_connected",
    [TCP_EVENT_RETRANSMITS] = "tcp_retransmits",
    [TCP_EVENT_FAST_RECOVERIES] = "tcp_fast_recoveries",
    [TCP_EVENT_TIMEOUTS] = "tcp_timeouts",
    [TCP_EVENT_OUT_OF_ORDER] = "tcp_out_of_order",
    [TCP_EVENT_REORDERED_SHED] = "tcp_out_of_order_shed",
    [TCP_EVENT_WINDOW_PROBES] = "tcp_window_probes",
    [TCP_EVENT_MTU_LOWERED] = "tcp_mtu_lowered",
    [TCP_EVENT_RESETS_RECEIVED] = "tcp_resets_received",
    [TCP_EVENT_GAVE_UP] = "tcp_gave_up",
    [TCP_EVENT_RECYCLED] = "tcp_recycled",
    [TCP_EVENT_NO_SLOT] = "tcp_no_slot",
    [TCP_EVENT_NO_SOURCE_PORT] = "tcp_no_source_port",
};

const char *tcp_event_name(enum tcp_event event)
{
    return event_names[event];
}

bool tcp_stack_init(struct tcp_stack *stack, const struct tcp_stack_setup *setup)
{
    memset(stack, 0, sizeof *stack);
    stack->setup = *setup;
    stack->net = setup->net;
    stack->is_listening = true;
    stack->port_count = UINT16_MAX + 1 - TCP_FIRST_PORT;
    list_init(&stack->ready);
    list_init(&stack->output);
    list_init(&stack->finishing);
    list_init(&stack->lingering);
    wheel_init(&stack->wheel, setup->net->now);
    return tcp_table_init(stack);
}

void tcp_stack_uninit(struct tcp_stack *stack)
{
    tcp_table_uninit(stack);
}

void tcp_stack_advance(struct tcp_stack *stack, millis now)
{
    struct timer *timer;

    if (now != stack->net->now)
        tcp_timers_file(stack);
    stack->net->now = now;
    if (stack->net->worker == 0)
        neighbours_keep_up(stack->net);
    while ((timer = wheel_next_expired(&stack->wheel, now)))
        tcp_timers_run(stack, CONTAINER_OF(timer, struct tcp, timer));
}

/* An old connection gives way to any SYN but a duplicate of its own. */
static bool is_reopened_by(const struct tcp *tcp, const struct segment *segment)
{
    return tcp->is_orphan && (segment->flags & (TCP_SYN | TCP_ACK | TCP_RST)) == TCP_SYN &&
           segment->seq != tcp->peer_initial_seq;
}

static enum drop deliver(struct tcp_stack *stack, struct tcp *tcp, const struct packet *packet,
                         const struct flow *flow, struct segment *segment)
{
    if (UNLIKELY(tcp && tcp_is_over(tcp))) {
        if (is_reopened_by(tcp, segment)) {
            tcp_table_remove(stack, tcp);
            tcp = NULL;
        } else if (tcp->state == TCP_STATE_CLOSED) {
            return tcp_refuse(stack, packet, flow, segment, DROP_NO_CONNECTION);
        }
    }
    if (!tcp)
        return tcp_input_stranger(stack, packet, flow, segment);
    if (UNLIKELY(tcp->state == TCP_STATE_SYN_SENT))
        return tcp_input_syn_sent(stack, tcp, segment);
    return tcp_input_synchronized(stack, tcp, segment);
}

/* Only a flow that is not here needs its owner worked out, so RSS costs nothing when it is right,
 * and a device without it, or one that hashes otherwise, is merely slower. */
static unsigned find_flow(const struct tcp_stack *stack, const struct flow *flow, struct tcp **tcp)
{
    *tcp = tcp_table_find(stack, flow);
    return *tcp ? stack->net->worker : steering_worker(&stack->net->topology->steering, flow);
}

static void finish_frame(struct tcp_stack *stack, struct rte_mbuf *mbuf, enum drop drop)
{
    if (UNLIKELY(drop))
        net_count_drop(stack->net, drop);
    if (mbuf)
        buffers_retire(&stack->net->buffers, mbuf);
}

static unsigned input_segment(struct tcp_stack *stack, const struct packet *packet)
{
    struct segment segment;
    struct flow flow;
    struct tcp *tcp;

    if (UNLIKELY(!segment_read(packet, &flow, &segment))) {
        finish_frame(stack, packet->mbuf, DROP_TCP_MALFORMED);
        return stack->net->worker;
    }

    unsigned worker = find_flow(stack, &flow, &tcp);

    if (LIKELY(worker == stack->net->worker)) {
        enum drop drop = net_verify_checksum(packet);

        if (LIKELY(!drop))
            drop = deliver(stack, tcp, packet, &flow, &segment);
        finish_frame(stack, segment.mbuf, drop);
    }
    return worker;
}

/* RFC 1191 and RFC 8201 */
static enum drop lower_mtu(struct tcp_stack *stack, struct tcp *tcp, uint32_t mtu)
{
    size_t least = address_is_v4(&tcp->flow.remote) ? LEAST_MTU_V4 : LEAST_MTU_V6;
    size_t mss = MAX(mtu, least) - tcp_ip_overhead(&tcp->flow) -
                 (tcp->has_timestamps ? TCP_TIMESTAMP_BYTES : 0);

    if (mss >= tcp->mss)
        return DROP_ICMP_IGNORED;
    tcp->mss = (uint16_t)mss;
    tcp_count(stack, TCP_EVENT_MTU_LOWERED);
    tcp_recovery_resend_all(tcp);
    tcp_schedule(stack, tcp);
    return DROP_NONE;
}

static enum drop apply_path_error(struct tcp_stack *stack, struct tcp *tcp,
                                  const struct path_error *error)
{
    /* RFC 5927 section 4.1: a real error quotes a segment that is in flight. */
    if (!tcp || tcp_is_over(tcp) || error->seq - tcp->send_unacked >= tcp_in_flight(tcp))
        return DROP_ICMP_IGNORED;
    if (error->mtu)
        return lower_mtu(stack, tcp, error->mtu);

    /* RFC 5461 section 4: it ends an attempt to connect, and is only a hint afterward. */
    if (tcp->state != TCP_STATE_SYN_SENT)
        return DROP_ICMP_IGNORED;
    tcp_fail(stack, tcp);
    return DROP_NONE;
}

static unsigned input_path_error(struct tcp_stack *stack, struct rte_mbuf *mbuf,
                                 const struct path_error *error)
{
    struct tcp *tcp;
    unsigned worker = find_flow(stack, &error->flow, &tcp);

    if (worker == stack->net->worker)
        finish_frame(stack, mbuf, apply_path_error(stack, tcp, error));
    return worker;
}

OUT_OF_LINE FLATTENED unsigned tcp_input_frame(struct tcp_stack *stack, unsigned port,
                                               struct rte_mbuf *mbuf)
{
    struct path_error error;
    struct packet packet;
    enum net_delivery delivery = net_input(stack->net, port, mbuf, &packet, &error);

    if (LIKELY(delivery == NET_SEGMENT))
        return input_segment(stack, &packet);
    if (delivery == NET_PATH_ERROR)
        return input_path_error(stack, mbuf, &error);
    return stack->net->worker;
}

OUT_OF_LINE FLATTENED unsigned tcp_input_usual_frame(struct tcp_stack *stack, unsigned port,
                                                     struct rte_mbuf *mbuf,
                                                     const struct rte_ipv4_hdr *ip)
{
    struct packet packet;

    if (UNLIKELY(!net_read_usual(stack->net, port, mbuf, ip, &packet)))
        return tcp_input_frame(stack, port, mbuf);
    return input_segment(stack, &packet);
}

void tcp_wake(struct tcp_stack *stack, struct tcp *tcp)
{
    if (!list_is_linked(&tcp->owner_link) && !tcp->is_orphan)
        list_append(&stack->ready, &tcp->owner_link);
}

struct tcp *tcp_next_ready(struct tcp_stack *stack)
{
    struct list *link = list_shift(&stack->ready);

    return link ? CONTAINER_OF(link, struct tcp, owner_link) : NULL;
}

void tcp_schedule(struct tcp_stack *stack, struct tcp *tcp)
{
    if (!list_is_linked(&tcp->output_link))
        list_append(&stack->output, &tcp->output_link);
}

FLATTENED void tcp_stack_flush(struct tcp_stack *stack)
{
    unsigned unfinished_count = 0;
    struct list unfinished;
    struct list *link;

    list_init(&unfinished);
    while ((link = list_shift(&stack->output))) {
        if (LIKELY(!tcp_output(stack, CONTAINER_OF(link, struct tcp, output_link))))
            continue;
        list_append(&unfinished, link);
        if (++unfinished_count == MOST_UNFINISHED)
            break;
    }
    list_append_all(&stack->output, &unfinished);
    buffers_flush(&stack->net->buffers);
}
