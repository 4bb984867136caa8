#include "dataplane/port.h"

#include "dataplane/device.h"
#include "dataplane/eal.h"

#define RSS_TCP (RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_NONFRAG_IPV6_TCP)

#define RX_CHECKSUMS (RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_TCP_CKSUM)
#define TX_CHECKSUMS (RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_CKSUM)

#define USUAL_KEY_BYTES 40

#define MIRROR_MTU     9600
#define FRAME_OVERHEAD (RTE_ETHER_HDR_LEN + 2 * RTE_VLAN_HLEN + RTE_ETHER_CRC_LEN)

static struct rte_eth_dev_info info_of(const struct port *port)
{
    struct rte_eth_dev_info info = {0};

    rte_eth_dev_info_get(port->id, &info);
    return info;
}

static void choose_queues(struct port *port, size_t workers)
{
    struct rte_eth_dev_info info = info_of(port);
    bool has_enough = workers > 1 && MIN(info.max_rx_queues, info.max_tx_queues) >= workers;

    port->has_rss = has_enough && (info.flow_type_rss_offloads & RSS_TCP) &&
                    info.hash_key_size <= STEERING_KEY_BYTES && info.reta_size >= workers;

    /* Whoever fills a ring port's queues does the spreading. */
    bool is_spread = port->has_rss || (has_enough && strcmp(info.driver_name, "net_ring") == 0);

    port->queues = is_spread ? (uint16_t)workers : 1;
    port->owner = (uint16_t)(port->traits.port % workers);
}

bool port_open(struct port *port, const struct config_link *link, size_t index, size_t workers,
               struct error *error)
{
    unsigned kernel_mtu = device_kernel_mtu(link->device);

    *port = (struct port){
        .device = link->device,
        .is_mirror = link->is_mirror,
        .traits.port = (uint8_t)index,
        .traits.mtu = kernel_mtu ? (uint16_t)MIN(kernel_mtu, CONFIG_MAX_MTU) : CONFIG_MAX_MTU,
    };
    if (!device_open(link, index, &port->id, error))
        return false;
    port->node = rte_eth_dev_socket_id(port->id);
    choose_queues(port, workers);
    return true;
}

uint16_t port_steering_slots(const struct port *port)
{
    if (!port->has_rss)
        return STEERING_SLOTS;
    return (uint16_t)MIN(rte_align32prevpow2(info_of(port).reta_size), STEERING_SLOTS);
}

static int configure(struct port *port, const struct steering *steering)
{
    struct rte_eth_dev_info info = info_of(port);
    struct rte_eth_conf conf = {
        .rxmode.offloads = info.rx_offload_capa & RX_CHECKSUMS,
        .txmode.offloads = info.tx_offload_capa & TX_CHECKSUMS,
    };

    if (port->is_mirror && info.max_rx_pktlen > RTE_ETHER_MTU + FRAME_OVERHEAD)
        conf.rxmode.mtu = MIN(MIN(MIRROR_MTU, info.max_mtu), info.max_rx_pktlen - FRAME_OVERHEAD);
    if (port->has_rss) {
        conf.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        conf.rx_adv_conf.rss_conf = (struct rte_eth_rss_conf){
            .rss_key = (uint8_t *)steering->key,
            .rss_key_len = info.hash_key_size ? info.hash_key_size : USUAL_KEY_BYTES,
            .rss_hf = info.flow_type_rss_offloads & RSS_TCP,
        };
    }
    port->traits.finishes_ip_checksums = conf.txmode.offloads & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM;
    port->traits.finishes_tcp_checksums = conf.txmode.offloads & RTE_ETH_TX_OFFLOAD_TCP_CKSUM;
    return rte_eth_dev_configure(port->id, port->queues, port->queues, &conf);
}

static int set_up_queues(const struct port *port, const struct port_plan *plan)
{
    uint16_t receive = PORT_DESCRIPTORS;
    uint16_t transmit = PORT_DESCRIPTORS;
    int result = rte_eth_dev_adjust_nb_rx_tx_desc(port->id, &receive, &transmit);

    for (uint16_t queue = 0; result == 0 && queue < port->queues; queue++) {
        size_t worker = port->queues == 1 ? port->owner : queue;
        unsigned socket = (unsigned)eal_socket(plan->nodes[worker]);

        result =
            rte_eth_rx_queue_setup(port->id, queue, receive, socket, NULL, plan->pools[worker]);
        if (result == 0)
            result = rte_eth_tx_queue_setup(port->id, queue, transmit, socket, NULL);
    }
    return result;
}

/* A device that refuses still works: the workers hand on whatever it puts on the wrong queue. */
static void program_redirection(const struct port *port, const struct steering *steering)
{
    uint16_t size = info_of(port).reta_size;
    struct rte_eth_rss_reta_entry64 *groups =
        calloc(howmany(size, RTE_ETH_RETA_GROUP_SIZE), sizeof *groups);

    if (!groups)
        return;
    for (uint16_t slot = 0; slot < size; slot++) {
        struct rte_eth_rss_reta_entry64 *group = &groups[slot / RTE_ETH_RETA_GROUP_SIZE];

        group->mask |= 1ULL << slot % RTE_ETH_RETA_GROUP_SIZE;
        group->reta[slot % RTE_ETH_RETA_GROUP_SIZE] =
            (uint16_t)steering_worker_of_hash(steering, slot);
    }
    rte_eth_dev_rss_reta_update(port->id, groups, size);
    free(groups);
}

/* Some virtual devices come without one. */
static void find_mac(struct port *port)
{
    struct rte_ether_addr *mac = &port->traits.mac;

    if (rte_eth_macaddr_get(port->id, mac) == 0 && rte_is_valid_assigned_ether_addr(mac))
        return;
    rte_eth_random_addr(mac->addr_bytes);
    rte_eth_dev_default_mac_addr_set(port->id, mac);
}

bool port_start(struct port *port, const struct port_plan *plan, struct error *error)
{
    eal_complaint(0);

    int result = configure(port, plan->steering);

    if (result == 0)
        result = set_up_queues(port, plan);
    if (result == 0)
        result = rte_eth_dev_start(port->id);
    if (result != 0)
        return error_set(error, "cannot start device %s: %s", port->device, eal_complaint(result));
    port->is_started = true;
    find_mac(port);
    if (port->has_rss)
        program_redirection(port, plan->steering);

    /* NDP asks by multicast, and a mirror's frames are all addressed to others. */
    if (port->is_mirror || (plan->needs_all_frames && rte_eth_allmulticast_enable(port->id) != 0))
        port->made_promiscuous = rte_eth_promiscuous_enable(port->id) == 0;
    return true;
}

void port_close(struct port *port)
{
    if (port->made_promiscuous)
        rte_eth_promiscuous_disable(port->id);
    if (port->is_started)
        rte_eth_dev_stop(port->id);
    rte_eth_dev_close(port->id);
}

bool port_is_up(const struct port *port)
{
    struct rte_eth_link link = {0};

    return rte_eth_link_get_nowait(port->id, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}
