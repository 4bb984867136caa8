#include "stand.h"

#include <sched.h>

#include "../config/parse.h"
#include "dataplane/eal.h"
#include "dataplane/pool.h"

#define EAL_BYTES (96UL << 20) /* which makes room for both of the LPM tables */

static const char yaml[] =
    "links:\n"
    "  outside: {device: a, addresses: [192.0.2.1/24, '2001:db8::1/64'],\n"
    "            routes: {default: [192.0.2.254, 'fe80::1'], 198.51.100.128/25: 192.0.2.253}}\n"
    "  main: {device: b, vlan: 10, addresses: 10.1.0.1/24}\n"
    "  quarantine: {device: b, vlan: 20, mtu: 576, addresses: 10.2.0.1/24}\n"
    "services:\n"
    "  site:\n"
    "    listen: [192.0.2.1:80, 192.0.2.80:80, 203.0.113.1:80, '[2001:db8::1]:80']\n"
    "    pools: {main: 10.1.0.2:80}\n";

struct stand stand;

static struct rte_mempool *pool;
static struct rte_mbuf *drained[STAND_BUFFERS];
static unsigned drained_count;

/* EAL pins the thread that starts it, which the other tests should not inherit. */
static void start_dpdk(void)
{
    struct config config = {.cores.control = (unsigned)sched_getcpu()};
    struct error error = {""};
    cpu_set_t cores;

    sched_getaffinity(0, sizeof cores, &cores);
    eal_start(&config, EAL_BYTES, &error);
    sched_setaffinity(0, sizeof cores, &cores);
    CHECK_TEXT(text_of(error.message), "");
    REQUIRE(!error.message[0]);
    pool = frame_pool_create("stand", STAND_BUFFERS, 0, false);
    REQUIRE(pool);
}

static enum drop admit(void *context, const struct flow *flow)
{
    (void)flow;
    return ((struct stand *)context)->refuses_connections ? DROP_CONNECTIONS_FULL : DROP_NONE;
}

static struct device_traits device(uint8_t port, uint64_t mac)
{
    struct device_traits traits = {.port = port, .mtu = 1500};
    struct bytes bytes = {0};

    bytes_add(&bytes, mac, sizeof traits.mac);
    memcpy(&traits.mac, bytes.at, sizeof traits.mac);
    return traits;
}

static void stop_stack(void)
{
    stand_refill_pool();
    tcp_stack_uninit(&stand.stack);
    net_uninit(&stand.net);
}

static void release(void)
{
    stop_stack();
    topology_uninit(&stand.topology);
    config_free(stand.config);
    stand.config = NULL;
}

static void check_buffers_are_back(void)
{
    CHECK_EQUAL(counter_read(&stand.net.buffers.held), 0);
    CHECK_EQUAL(rte_mempool_in_use_count(pool), 0);
}

static void start_stack(millis now)
{
    struct tcp_stack_setup setup = {
        .net = &stand.net,
        .key = {{1, 2}},
        .slot_bytes = roundup(sizeof(struct tcp), CACHE_LINE),
        .usual_slots = STAND_USUAL_SLOTS,
        .most_slots = STAND_MOST_SLOTS,
        .admit = admit,
        .context = &stand,
    };

    net_init(&stand.net, &stand.topology, 0, pool, STAND_BUFFERS / 2, now);
    stand.net.next_upkeep = now + INT32_MAX;
    REQUIRE(tcp_stack_init(&stand.stack, &setup));
}

void stand_start(millis now)
{
    struct device_traits devices[] = {device(0, OUTSIDE_MAC), device(1, INSIDE_MAC),
                                      device(1, INSIDE_MAC)};
    struct steering steering = {.slots = 128, .workers = 1};

    if (!pool)
        start_dpdk();
    if (stand.config)
        release(); /* of a test that gave up */
    memset(&stand, 0, sizeof stand);
    stand.config = config_from(yaml);
    REQUIRE(topology_init(&stand.topology, stand.config, devices, &steering));
    start_stack(now);
}

void stand_restart(millis now)
{
    stop_stack();
    check_buffers_are_back();
    for (size_t i = 0; i < stand.topology.neighbour_count; i++) {
        struct neighbour *neighbour = &stand.topology.neighbours[i];

        neighbour->mac = 0;
        neighbour->heard_at = 0;
        neighbour->asked_at = 0;
    }
    start_stack(now);
}

void stand_stop(void)
{
    CHECK_DROPS("");
    release();
    check_buffers_are_back();
}

struct headers stand_headers(const char *from, const char *to, uint8_t protocol)
{
    return (struct headers){OUTSIDE_MAC, PEER_MAC, 0, 0, ip(from), ip(to), protocol, 255};
}

struct rte_mbuf *stand_mbuf(const struct bytes *frame)
{
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(pool);

    if (!mbuf && drained_count)
        mbuf = drained[--drained_count];
    REQUIRE(mbuf);
    memcpy(rte_pktmbuf_mtod(mbuf, void *), frame->at, frame->length);
    mbuf->data_len = (uint16_t)frame->length;
    mbuf->pkt_len = mbuf->data_len;
    mbuf->ol_flags = stand.receive_flags;
    mbuf->vlan_tci = stand.stripped_tag;
    return mbuf;
}

unsigned stand_input(unsigned port, const struct bytes *frame)
{
    struct rte_mbuf *mbuf = stand_mbuf(frame);
    unsigned worker = tcp_stack_input(&stand.stack, port, mbuf);

    if (worker != stand.net.worker) {
        CHECK(!memcmp(rte_pktmbuf_mtod(mbuf, void *), frame->at, frame->length));
        rte_pktmbuf_free(mbuf);
    }
    return worker;
}

unsigned stand_send(struct headers headers, struct bytes payload)
{
    struct bytes frame = frame_build(&headers, payload);

    return stand_input(headers.vlan || headers.to_mac == INSIDE_MAC, &frame);
}

bool stand_take(struct frame *frame)
{
    unsigned port = stand.net.outboxes[0].count ? 0 : 1;
    struct outbox *outbox = &stand.net.outboxes[port];
    struct bytes bytes = {0};

    if (!outbox->count)
        return false;

    struct rte_mbuf *mbuf = outbox->frames[0];
    bool is_offloaded = mbuf->ol_flags;

    CHECK_EQUAL(mbuf->pkt_len, mbuf->data_len);
    bytes_add_all(&bytes, rte_pktmbuf_mtod(mbuf, void *), mbuf->data_len);
    rte_pktmbuf_free(mbuf);
    outbox_shift(outbox, 1);
    *frame = frame_read(&bytes);
    CHECK(frame->checksums_hold || is_offloaded);
    CHECK_EQUAL(frame->headers.from_mac, port ? INSIDE_MAC : OUTSIDE_MAC);
    return true;
}

unsigned stand_discard(void)
{
    struct frame frame;
    unsigned count = 0;

    while (stand_take(&frame))
        count++;
    return count;
}

struct frame stand_take_only(void)
{
    struct frame frame;

    REQUIRE(stand_take(&frame));
    CHECK_EQUAL(stand_discard(), 0);
    return frame;
}

struct text stand_drops(void)
{
    static char names[1024];
    struct writer writer = WRITER_ON(names);

    for (enum drop drop = DROP_NONE + 1; drop < DROP_COUNT; drop++) {
        uint64_t count = counter_read(&stand.net.drops[drop]) - stand.drops_seen[drop];

        stand.drops_seen[drop] += count;
        if (!count)
            continue;
        writer_add(&writer, writer.length ? TEXT(", ") : TEXT(""));
        writer_add(&writer, text_of(drop_name(drop)));
        if (count > 1) {
            writer_add_char(&writer, ' ');
            writer_add_unsigned(&writer, count);
        }
    }
    return writer_text(&writer);
}

void stand_drain_pool(void)
{
    for (struct rte_mbuf *mbuf; (mbuf = rte_pktmbuf_alloc(pool));)
        drained[drained_count++] = mbuf;
}

void stand_refill_pool(void)
{
    rte_pktmbuf_free_bulk(drained, drained_count);
    drained_count = 0;
}

struct bytes arp_message(uint16_t operation, uint64_t mac, const char *sender, const char *target)
{
    struct bytes message = {0};

    bytes_add(&message, 0x000108000604, 6);
    bytes_add(&message, operation, 2);
    bytes_add(&message, mac, 6);
    bytes_add_address(&message, ip(sender));
    bytes_add(&message, 0, 6);
    bytes_add_address(&message, ip(target));
    return message;
}

struct bytes ping_message(uint8_t type, size_t data_length)
{
    struct bytes message = {{type, 0, 0, 0, 0x12, 0x34, 0, 1}, 8};

    for (size_t i = 0; i < data_length; i++)
        bytes_add(&message, i, 1);
    return message;
}

void stand_introduce(const char *address, uint16_t vlan, uint64_t mac)
{
    stand_send((struct headers){BROADCAST_MAC, mac, vlan, .type = ETHERTYPE_ARP},
               arp_message(1, mac, address, address));
}
