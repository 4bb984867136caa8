#include "net/net.h"

#define REPLY_PERIOD_MS    100
#define REPLIES_PER_PERIOD 1000

void net_init(struct net *net, const struct topology *topology, unsigned worker,
              struct rte_mempool *pool, uint32_t buffer_share, millis now)
{
    memset(net, 0, sizeof *net);
    net->topology = topology;
    net->worker = worker;
    net->now = now;
    net->buffers.pool = pool;
    net->buffers.share = buffer_share;
    net->reply_period = now;
    net->next_upkeep = now;
}

void net_uninit(struct net *net)
{
    buffers_flush(&net->buffers);
    for (size_t i = 0; i < COUNT_OF(net->outboxes); i++) {
        rte_pktmbuf_free_bulk(net->outboxes[i].frames, net->outboxes[i].count);
        net->outboxes[i].count = 0;
    }
}

bool net_may_reply(struct net *net)
{
    if (net->now - net->reply_period >= REPLY_PERIOD_MS) {
        net->reply_period = net->now;
        net->replies = 0;
    }
    return ++net->replies <= REPLIES_PER_PERIOD;
}
