#include "bench/rig.h"

#include <sched.h>

#include "base/memory.h"
#include "dataplane/burst.h"
#include "dataplane/eal.h"
#include "dataplane/pool.h"

/* The same networks from the other side: the gateway is this one's only server. */
static const char far_side_yaml[] =
    "links:\n"
    "  outside: {device: outside, addresses: [198.18.0.2/16, '2001:db8::2/48']}\n"
    "  main: {device: main, addresses: [198.19.1.2/24, '2001:db8:1::2/64']}\n"
    "  quarantine: {device: quarantine, addresses: [198.19.2.2/24]}\n"
    "services:\n"
    "  far:\n"
    "    listen: [198.19.1.2:8080, 198.19.1.3:8080, '[2001:db8:1::2]:8080', 198.19.2.2:8080]\n"
    "    pools: {main: [198.18.0.1:80, '[2001:db8::1]:80']}\n";

void rig_choose_cores(struct config_cores *cores, size_t workers)
{
    unsigned allowed[CONFIG_MAX_WORKERS + 1] = {0};
    size_t count = 0;
    cpu_set_t set;

    sched_getaffinity(0, sizeof set, &set);
    for (unsigned core = 0; core < CPU_SETSIZE && count < COUNT_OF(allowed); core++) {
        if (CPU_ISSET(core, &set))
            allowed[count++] = core;
    }
    cores->control = allowed[0];
    cores->worker_count = workers;
    for (size_t i = 0; i < workers; i++)
        cores->workers[i] = count > 1 ? allowed[1 + i % (count - 1)] : allowed[0];
}

/* With what is on its way, and in the cores' caches. */
static size_t pool_size(const struct rig_setup *setup)
{
    return setup->buffers + 2 * FRAME_POOL_CACHE * (setup->config->cores.worker_count + 2);
}

bool rig_start_eal(const struct rig_setup *setup, struct error *error)
{
    size_t own_bytes = 2 * frame_pool_bytes(pool_size(setup));

    return eal_start(setup->config, dataplane_eal_bytes(setup->config) + own_bytes, error);
}

static enum drop admit_all(void *context, const struct flow *flow)
{
    (void)context;
    (void)flow;
    return DROP_NONE;
}

static bool build_far_side(struct rig *rig, const struct rig_setup *setup, struct error *error)
{
    struct device_traits devices[RIG_LINKS];
    struct tcp_stack_setup stack = {
        .net = &rig->net,
        .key = {{setup->secrets.tcp.words[1], ~setup->secrets.tcp.words[0]}},
        .slot_bytes = setup->slot_bytes,
        .usual_slots = setup->connections,
        .most_slots = 2 * setup->connections,
        .node = MEMORY_ANY_NODE,
        .admit = admit_all,
    };

    rig->config = config_parse(text_of(far_side_yaml), "far side", CONFIG_LIVE, error);
    if (!rig->config)
        return false;
    for (unsigned i = 0; i < RIG_LINKS; i++)
        devices[i] =
            (struct device_traits){.port = i, .mac = {{2, 0, 0, 0, 1, i}}, .mtu = CONFIG_MAX_MTU};
    if (!topology_init(&rig->topology, rig->config, devices,
                       &(struct steering){.slots = 1, .workers = 1}))
        return error_set(error, "out of memory");
    net_init(&rig->net, &rig->topology, 0, rig->pool, setup->buffers,
             (millis)(setup->now / MILLISECOND));
    return tcp_stack_init(&rig->stack, &stack) || error_set(error, "out of memory");
}

static bool build(struct rig *rig, const struct rig_setup *setup, struct error *error)
{
    static const char *const names[RIG_LINKS] = {"outside", "main", "quarantine"};
    unsigned queues = setup->has_one_queue ? 1 : (unsigned)setup->config->cores.worker_count;

    rig->pool = frame_pool_create("far side", pool_size(setup), MEMORY_ANY_NODE, false);
    rig->wire_pool = frame_pool_create("wires", pool_size(setup), MEMORY_ANY_NODE, false);
    if (!rig->pool || !rig->wire_pool)
        return error_set(error, "out of memory");
    for (size_t i = 0; i < RIG_LINKS; i++) {
        if (!wire_init(&rig->wires[i], names[i], queues, rig->wire_pool, error))
            return false;
    }
    rig->gateway = dataplane_create(setup->config, &setup->secrets, setup->now, error);
    return rig->gateway && build_far_side(rig, setup, error);
}

struct rig *rig_create(const struct rig_setup *setup, struct error *error)
{
    struct rig *rig = memory_reserve(sizeof *rig, MEMORY_ANY_NODE, MEMORY_RESIDENT);

    if (!rig) {
        error_set(error, "out of memory");
        return NULL;
    }
    if (build(rig, setup, error))
        return rig;
    rig_destroy(rig);
    return NULL;
}

void rig_destroy(struct rig *rig)
{
    if (!rig)
        return;

    /* Frames on the wires may be from the gateway's pool, and the gateway may hold some of ours. */
    if (rig->gateway)
        dataplane_stop(rig->gateway);
    for (size_t i = 0; i < RIG_LINKS; i++)
        wire_empty(&rig->wires[i]);
    buffers_flush(&rig->net.buffers);
    dataplane_destroy(rig->gateway);
    for (size_t i = 0; i < RIG_LINKS; i++)
        wire_uninit(&rig->wires[i]);
    tcp_stack_uninit(&rig->stack);
    net_uninit(&rig->net);
    topology_uninit(&rig->topology);
    config_free(rig->config);
    rte_mempool_free(rig->pool);
    rte_mempool_free(rig->wire_pool);
    memory_release(rig);
}

void rig_client_way(const struct rig *rig, uint32_t client, bool is_v6, struct flow *flow,
                    struct path *path)
{
    const struct config_server *gateway = &rig->config->services[0].pools[LANE_MAIN].servers[is_v6];
    uint16_t number = htobe16((uint16_t)(client % RIG_CLIENT_ADDRESSES + RIG_FIRST_CLIENT));

    *flow = (struct flow){gateway->endpoint.address, gateway->source, gateway->endpoint.port, 0};
    *path = topology_path_to_server(&rig->topology, gateway);

    /* An IPv6 client is a /64. */
    memcpy(&flow->local.bytes[is_v6 ? 6 : 14], &number, sizeof number);
}

struct tcp *rig_connect(struct rig *rig, uint32_t client, bool is_v6)
{
    struct flow flow;
    struct path path;

    rig_client_way(rig, client, is_v6, &flow, &path);
    return tcp_connect(&rig->stack, &flow.local, &(struct endpoint){flow.remote, flow.remote_port},
                       &path);
}

unsigned rig_receive(struct rig *rig, nanos now, void (*attend)(void *context), void *context)
{
    struct rte_mbuf *frames[RIG_BURST];
    unsigned total = 0;

    tcp_stack_advance(&rig->stack, (millis)(now / MILLISECOND));
    attend(context);
    for (unsigned link = 0; link < RIG_LINKS; link++) {
        unsigned count = wire_get(&rig->wires[link], frames, COUNT_OF(frames));

        for (unsigned i = 0; i < count; i++) {
            struct rte_mbuf *copy = wire_copy(&rig->net.buffers, burst_frame(frames, count, i));

            if (LIKELY(copy))
                tcp_stack_input(&rig->stack, link, copy);
            attend(context);
        }
        total += count;
    }
    return total;
}

unsigned rig_send(struct rig *rig)
{
    unsigned total = 0;

    tcp_stack_flush(&rig->stack);
    for (size_t link = 0; link < RIG_LINKS; link++) {
        struct outbox *outbox = &rig->net.outboxes[link];
        unsigned sent = outbox->count ? wire_put(&rig->wires[link], &rig->gateway->steering,
                                                 outbox->frames, outbox->count)
                                      : 0;

        outbox_shift(outbox, sent);
        total += sent;
    }
    return total;
}
