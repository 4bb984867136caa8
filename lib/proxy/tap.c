#include "proxy/tap.h"

#include <rte_arp.h>
#include <rte_ip.h>
#include <rte_tcp.h>

#include "base/memory.h"

#define WAYS 4

struct followed {
    struct flow flow;
    uint64_t seen; /* by `recent_count`, plus one; 0: the place is free */
};

struct tap {
    /* Written by the reader. */
    _Alignas(CACHE_LINE) _Atomic uint64_t consumed;
    atomic_bool should_close;

    /* Written by the worker. */
    _Alignas(CACHE_LINE) _Atomic uint64_t produced;
    atomic_bool is_closed;
    struct counter lost;

    _Alignas(CACHE_LINE) struct tap_filter filter;
    const struct net *net;
    unsigned marks[CONFIG_MAX_LINKS];
    struct tap_frame ring[TAP_RING_FRAMES];

    uint64_t recent_count;
    struct flow recent_flows[TAP_RECENT_FRAMES]; /* zeroed when the frame is given up */
    struct tap_frame recent[TAP_RECENT_FRAMES];
    struct followed followed[TAP_CONNECTIONS / WAYS][WAYS];
};

/* What a frame says of its two ends. `remote` is its source. */
struct ends {
    struct flow flow;
    bool is_tcp;
    bool opens; /* a connection */
};

struct tap *tap_create(const struct tap_filter *filter)
{
    struct tap *tap = memory_reserve(sizeof *tap, MEMORY_ANY_NODE, MEMORY_RESIDENT);

    if (tap)
        tap->filter = *filter;
    return tap;
}

void tap_destroy(struct tap *tap)
{
    memory_release(tap);
}

/* Each side publishes with release and looks with acquire, here and below. */
void tap_offer(struct tap_point *point, struct tap *tap)
{
    atomic_store_explicit(&point->offered, tap, memory_order_release);
}

const struct tap_frame *tap_peek(struct tap *tap)
{
    uint64_t consumed = atomic_load_explicit(&tap->consumed, memory_order_relaxed);

    if (consumed == atomic_load_explicit(&tap->produced, memory_order_acquire))
        return NULL;
    return &tap->ring[consumed % TAP_RING_FRAMES];
}

void tap_consume(struct tap *tap)
{
    atomic_fetch_add_explicit(&tap->consumed, 1, memory_order_release);
}

uint64_t tap_lost(const struct tap *tap)
{
    return counter_read(&tap->lost);
}

void tap_ask_to_close(struct tap *tap)
{
    atomic_store_explicit(&tap->should_close, true, memory_order_release);
}

bool tap_is_closed(const struct tap *tap)
{
    return atomic_load_explicit(&tap->is_closed, memory_order_acquire);
}

RARE struct tap *tap_attend(struct tap_point *point, const struct net *net)
{
    struct tap *tap = atomic_load_explicit(&point->offered, memory_order_acquire);

    if (atomic_load_explicit(&tap->should_close, memory_order_acquire)) {
        atomic_store_explicit(&point->offered, NULL, memory_order_relaxed);
        atomic_store_explicit(&tap->is_closed, true, memory_order_release);
        return NULL;
    }
    if (!tap->net) {
        tap->net = net;
        tap_mark_outboxes(tap);
    }
    return tap;
}

/* NULL, and a loss, if the ring is full. */
static struct tap_frame *claim(struct tap *tap)
{
    uint64_t produced = atomic_load_explicit(&tap->produced, memory_order_relaxed);

    if (produced - atomic_load_explicit(&tap->consumed, memory_order_acquire) < TAP_RING_FRAMES)
        return &tap->ring[produced % TAP_RING_FRAMES];
    counter_add(&tap->lost, 1);
    return NULL;
}

static void publish(struct tap *tap)
{
    uint64_t produced = atomic_load_explicit(&tap->produced, memory_order_relaxed);

    atomic_store_explicit(&tap->produced, produced + 1, memory_order_release);
}

static void copy_frame(struct tap_frame *copy, const struct rte_mbuf *frame, nanos now)
{
    copy->time = now;
    copy->length = frame->pkt_len;
    copy->kept = 0;
    for (; frame; frame = frame->next) {
        uint32_t length = MIN(frame->data_len, TAP_FRAME_BYTES - copy->kept);

        memcpy(copy->bytes + copy->kept, rte_pktmbuf_mtod(frame, const void *), length);
        copy->kept += length;
    }
}

static void capture(struct tap *tap, const struct rte_mbuf *frame, nanos now)
{
    struct tap_frame *copy = claim(tap);

    if (copy) {
        copy_frame(copy, frame, now);
        publish(tap);
    }
}

/* False if `rest` is too short. It copies, since a header may lie at any alignment. */
static bool take_header(struct text *rest, void *header, size_t length)
{
    if (rest->length < length)
        return false;
    memcpy(header, rest->bytes, length);
    *rest = text_skip(*rest, length);
    return true;
}

static void read_tcp(struct text rest, struct ends *ends)
{
    struct rte_tcp_hdr tcp;

    if (!take_header(&rest, &tcp, sizeof tcp))
        return;
    ends->flow.remote_port = be16toh(tcp.src_port);
    ends->flow.local_port = be16toh(tcp.dst_port);
    ends->is_tcp = true;
    ends->opens = (tcp.tcp_flags & (RTE_TCP_SYN_FLAG | RTE_TCP_ACK_FLAG)) == RTE_TCP_SYN_FLAG;
}

static bool read_ipv4(struct text rest, struct ends *ends)
{
    struct text packet = rest;
    struct rte_ipv4_hdr ip;

    if (!take_header(&rest, &ip, sizeof ip))
        return false;
    ends->flow.remote = address_from_v4(ip.src_addr);
    ends->flow.local = address_from_v4(ip.dst_addr);
    if (ip.next_proto_id == IPPROTO_TCP && rte_ipv4_hdr_len(&ip) <= packet.length)
        read_tcp(text_skip(packet, rte_ipv4_hdr_len(&ip)), ends);
    return true;
}

static bool read_ipv6(struct text rest, struct ends *ends)
{
    struct rte_ipv6_hdr ip;

    if (!take_header(&rest, &ip, sizeof ip))
        return false;
    memcpy(ends->flow.remote.bytes, &ip.src_addr, sizeof ends->flow.remote);
    memcpy(ends->flow.local.bytes, &ip.dst_addr, sizeof ends->flow.local);
    if (ip.proto == IPPROTO_TCP)
        read_tcp(rest, ends);
    return true;
}

static bool read_arp(struct text rest, struct ends *ends)
{
    struct rte_arp_hdr arp;

    if (!take_header(&rest, &arp, sizeof arp))
        return false;
    ends->flow.remote = address_from_v4(arp.arp_data.arp_sip);
    ends->flow.local = address_from_v4(arp.arp_data.arp_tip);
    return true;
}

/* It checks no more than it must: a frame that the gateway would drop is worth seeing. */
static bool read_ends(const struct rte_mbuf *frame, struct ends *ends)
{
    struct text rest = {rte_pktmbuf_mtod(frame, const char *), frame->data_len};
    struct rte_ether_hdr ethernet;
    struct rte_vlan_hdr tag;

    if (!take_header(&rest, &ethernet, sizeof ethernet))
        return false;

    uint16_t type = be16toh(ethernet.ether_type);

    while ((type == RTE_ETHER_TYPE_VLAN || type == RTE_ETHER_TYPE_QINQ) &&
           take_header(&rest, &tag, sizeof tag))
        type = be16toh(tag.eth_proto);
    if (type == RTE_ETHER_TYPE_IPV4)
        return read_ipv4(rest, ends);
    if (type == RTE_ETHER_TYPE_IPV6)
        return read_ipv6(rest, ends);
    return type == RTE_ETHER_TYPE_ARP && read_arp(rest, ends);
}

static struct flow reversed(const struct flow *flow)
{
    return (struct flow){flow->local, flow->remote, flow->local_port, flow->remote_port};
}

static bool is_in_range(const struct tap *tap, const struct address *address)
{
    return tap->filter.has_range && prefix_contains(&tap->filter.range, address);
}

/* The place that holds `flow`, else the one to give to it. The low bits of a hash are much the same
 * for all the flows of one worker. */
static struct followed *place_of(struct tap *tap, const struct flow *flow, uint32_t hash)
{
    struct followed *places = tap->followed[(hash >> 16) % COUNT_OF(tap->followed)];
    struct followed *stalest = places;

    for (size_t i = 0; i < WAYS; i++) {
        if (flow_equal(&places[i].flow, flow))
            return &places[i];
        if (places[i].seen < stalest->seen)
            stalest = &places[i];
    }
    return stalest;
}

static void follow_or_keep(struct tap *tap, const struct ends *ends, const struct rte_mbuf *frame,
                           nanos now)
{
    const struct steering *steering = &tap->net->topology->steering;
    uint32_t hash = steering_hash(steering, &ends->flow);
    struct followed *place = place_of(tap, &ends->flow, hash);

    if (steering_worker_of_hash(steering, hash) != tap->net->worker)
        return;
    if (place->seen && flow_equal(&place->flow, &ends->flow)) {
        if (!ends->opens) {
            place->seen = tap->recent_count + 1;
            capture(tap, frame, now);
            return;
        }
        /* The same ports again, perhaps for another client. */
        *place = (struct followed){0};
    }

    size_t slot = tap->recent_count++ % TAP_RECENT_FRAMES;

    tap->recent_flows[slot] = ends->flow;
    copy_frame(&tap->recent[slot], frame, now);
}

static void see_frame(struct tap *tap, enum tap_way way, const struct rte_mbuf *frame, nanos now)
{
    struct ends ends = {0};
    bool is_wanted = !tap->filter.has_range && !tap->filter.name.length;

    if (!is_wanted && read_ends(frame, &ends)) {
        if (way == TAP_SENT)
            ends.flow = reversed(&ends.flow);
        is_wanted = is_in_range(tap, &ends.flow.remote) ||
                    (way == TAP_MIRRORED && is_in_range(tap, &ends.flow.local));
    }
    if (is_wanted && way != TAP_HANDED_OVER)
        capture(tap, frame, now);
    else if (!is_wanted && ends.is_tcp && tap->filter.follows_verdicts && way != TAP_MIRRORED)
        follow_or_keep(tap, &ends, frame, now);
}

OUT_OF_LINE void tap_see(struct tap *tap, enum tap_way way, struct rte_mbuf *const *frames,
                         unsigned count, nanos now)
{
    for (unsigned i = 0; i < count; i++)
        see_frame(tap, way, frames[i], now);
}

static void give_up_recent(struct tap *tap, const struct flow *flow)
{
    for (size_t age = 0; age < TAP_RECENT_FRAMES; age++) {
        size_t slot = (tap->recent_count + age) % TAP_RECENT_FRAMES;

        if (!flow_equal(&tap->recent_flows[slot], flow))
            continue;

        const struct tap_frame *frame = &tap->recent[slot];
        struct tap_frame *copy = claim(tap);

        tap->recent_flows[slot] = (struct flow){0};
        if (copy) {
            memcpy(copy, frame, offsetof(struct tap_frame, bytes) + frame->kept);
            publish(tap);
        }
    }
}

static bool is_sought(const struct tap *tap, const struct reading *reading)
{
    const struct client_name *name = &tap->filter.name;

    if (!name->length)
        return is_in_range(tap, &reading->address);
    return !reading->client.is_address &&
           text_equal((struct text){name->bytes, name->length},
                      (struct text){reading->client.bytes, reading->client.length});
}

OUT_OF_LINE void tap_see_verdict(struct tap *tap, const struct flow *flow,
                                 const struct reading *reading)
{
    if (!tap->filter.follows_verdicts || !is_sought(tap, reading) ||
        is_in_range(tap, &flow->remote))
        return;

    struct followed *place =
        place_of(tap, flow, steering_hash(&tap->net->topology->steering, flow));

    if (!flow_equal(&place->flow, flow)) {
        *place = (struct followed){*flow, tap->recent_count + 1};
        give_up_recent(tap, flow);
    }
}

OUT_OF_LINE void tap_see_outboxes(struct tap *tap, nanos now)
{
    for (size_t port = 0; port < CONFIG_MAX_LINKS; port++) {
        const struct outbox *outbox = &tap->net->outboxes[port];
        unsigned mark = tap->marks[port];

        tap_see(tap, TAP_SENT, outbox->frames + mark, outbox->count - mark, now);
    }
}

OUT_OF_LINE void tap_mark_outboxes(struct tap *tap)
{
    for (size_t port = 0; port < CONFIG_MAX_LINKS; port++)
        tap->marks[port] = tap->net->outboxes[port].count;
}
