/* Connection slots, and the index that finds them by flow. */
#include "base/memory.h"
#include "tcp/internal.h"

#define RESETS_PER_TURN 32

static struct tcp *slot_at(const struct tcp_stack *stack, uint32_t index)
{
    return (struct tcp *)(stack->slots + (size_t)index * stack->setup.slot_bytes);
}

bool tcp_table_init(struct tcp_stack *stack)
{
    const struct tcp_stack_setup *setup = &stack->setup;
    size_t buckets = rte_align64pow2(2UL * setup->usual_slots);

    stack->slots =
        memory_reserve(setup->most_slots * setup->slot_bytes, setup->node, MEMORY_ON_DEMAND);
    stack->buckets = memory_reserve(buckets * sizeof(void *), setup->node, MEMORY_RESIDENT);
    stack->filters =
        memory_reserve(setup->most_slots * sizeof(void *), setup->node, MEMORY_ON_DEMAND);
    if (!stack->slots || !stack->buckets || !stack->filters) {
        tcp_table_uninit(stack);
        return false;
    }
    memset(stack->slots, 0, setup->usual_slots * setup->slot_bytes);
    stack->bucket_mask = (uint32_t)buckets - 1;
    for (size_t i = 0; i < COUNT_OF(stack->bucket_key); i++)
        stack->bucket_key[i] = hash_bytes(&setup->key, &i, sizeof i);
    return true;
}

void tcp_table_uninit(struct tcp_stack *stack)
{
    for (uint32_t i = 0; i < stack->slots_touched; i++) {
        if (slot_at(stack, i)->state != TCP_STATE_FREE)
            tcp_table_remove(stack, slot_at(stack, i));
    }
    memory_release(stack->filters);
    memory_release(stack->buckets);
    memory_release(stack->slots);
    stack->filters = NULL;
    stack->buckets = NULL;
    stack->slots = NULL;
    stack->slots_touched = 0;
    stack->unfiled_count = 0;
}

struct tcp *tcp_stack_slot(struct tcp_stack *stack, uint32_t index)
{
    struct tcp *tcp = slot_at(stack, index);

    return tcp->state == TCP_STATE_FREE || tcp->is_orphan ? NULL : tcp;
}

bool tcp_stack_reset_some(struct tcp_stack *stack)
{
    for (int i = 0; i < RESETS_PER_TURN && stack->slots_reset < stack->slots_touched; i++) {
        struct tcp *tcp = slot_at(stack, stack->slots_reset++);

        /* A reset could destroy an answer that is delivered but not yet read. */
        if (tcp->state == TCP_STATE_FREE || tcp_is_over(tcp) ||
            (tcp->is_orphan && !tcp_has_undelivered(tcp)))
            continue;
        tcp_send_reset(stack, tcp);
        tcp_fail(stack, tcp);
    }
    return stack->slots_reset == stack->slots_touched;
}

static uint32_t ports_of(const struct flow *flow)
{
    return (uint32_t)flow->local_port << 16 | flow->remote_port;
}

static struct tcp **bucket_for(const struct tcp_stack *stack, uint64_t ends, uint32_t ports)
{
    const uint64_t *key = stack->bucket_key;

    return &stack->buckets[hash_mix(ends ^ key[2], ports ^ key[3]) & stack->bucket_mask];
}

static struct tcp **bucket_of(const struct tcp_stack *stack, const struct flow *flow)
{
    const uint64_t *key = stack->bucket_key;
    uint64_t ends = (uint64_t)flow->local.words[3] << 32 | flow->remote.words[3];

    if (UNLIKELY(flow->remote.halves[0]))
        ends ^= hash_mix(flow->remote.halves[0] ^ key[0], flow->remote.halves[1] ^ key[1]);
    return bucket_for(stack, ends, ports_of(flow));
}

struct tcp *tcp_table_find(const struct tcp_stack *stack, const struct flow *flow)
{
    struct tcp *tcp = *bucket_of(stack, flow);

    while (tcp && !flow_equal(&tcp->flow, flow))
        tcp = tcp->bucket_next;
    return tcp;
}

/* The same straight from a header that net_peek_usual() gave. No IPv6 peer is in ::/64. */
struct tcp *tcp_table_find_v4(const struct tcp_stack *stack, const struct rte_ipv4_hdr *ip)
{
    uint32_t remote = ip->src_addr;
    uint32_t local = ip->dst_addr;
    uint32_t ports = segment_read_ports(ip + 1);
    struct tcp *tcp = *bucket_for(stack, (uint64_t)local << 32 | remote, ports);

    while (tcp && UNLIKELY(ports_of(&tcp->flow) != ports || tcp->flow.remote.words[3] != remote ||
                           tcp->flow.local.words[3] != local || tcp->flow.remote.halves[0]))
        tcp = tcp->bucket_next;
    return tcp;
}

/* The slots may have changed hands meanwhile, which costs only a fetch. */
void tcp_stack_foresee(struct tcp_stack *stack, const struct flow *flow)
{
    struct tcp_foreseen *foreseen = &stack->foreseen[stack->next_foreseen++ % TCP_FORESIGHT_GAP];
    const struct tcp *earliest = foreseen->tcp;
    const struct tcp *earlier = foreseen->bucket ? *foreseen->bucket : NULL;

    foreseen->tcp = earlier;
    foreseen->bucket = flow ? bucket_of(stack, flow) : NULL;
    if (flow)
        __builtin_prefetch(foreseen->bucket);
    if (earlier)
        tcp_prefetch(stack, earlier);
    if (earliest && earliest->sending.first)
        prefetch_for_write(chunk_mbuf(earliest->sending.first));
    if (earliest && earliest->bucket_next)
        tcp_prefetch(stack, earliest->bucket_next);
}

/* While slots are being recycled, each new connection takes the coldest of them. */
static void prefetch_next_oldest(const struct tcp_stack *stack, const struct list *orphans)
{
    if (list_is_empty(orphans))
        return;

    const struct tcp *next = CONTAINER_OF(orphans->next, struct tcp, owner_link);

    prefetch_for_write(bucket_of(stack, &next->flow));
    if (next->owner_link.next != orphans)
        tcp_prefetch(stack, CONTAINER_OF(next->owner_link.next, struct tcp, owner_link));
}

static void recycle_oldest(struct tcp_stack *stack, struct list *orphans)
{
    if (list_is_empty(orphans))
        return;

    struct tcp *oldest = CONTAINER_OF(orphans->next, struct tcp, owner_link);

    tcp_count(stack, TCP_EVENT_RECYCLED);
    tcp_send_reset(stack, oldest);
    tcp_table_remove(stack, oldest);
    prefetch_next_oldest(stack, orphans);
}

static struct tcp *take_slot(struct tcp_stack *stack)
{
    if (!stack->free_slots && stack->slots_touched >= stack->setup.usual_slots)
        recycle_oldest(stack, &stack->lingering);
    if (!stack->free_slots && stack->slots_touched < stack->setup.most_slots)
        return slot_at(stack, stack->slots_touched++);
    if (!stack->free_slots)
        recycle_oldest(stack, &stack->finishing);

    struct tcp *tcp = stack->free_slots;

    if (tcp)
        stack->free_slots = tcp->bucket_next;
    return tcp;
}

struct tcp *tcp_table_add(struct tcp_stack *stack, const struct flow *flow)
{
    struct tcp *tcp = take_slot(stack);
    struct tcp **bucket = bucket_of(stack, flow);

    if (!tcp) {
        tcp_count(stack, TCP_EVENT_NO_SLOT);
        return NULL;
    }
    memset(tcp, 0, stack->setup.slot_bytes);
    tcp->flow = (struct flow){address_by_halves(&flow->remote), address_by_halves(&flow->local),
                              flow->remote_port, flow->local_port};
    tcp->rto_ms = TCP_INITIAL_RTO_MS;

    /* At the end, so that the oldest, which are recycled, can be taken off without a walk. */
    while (*bucket)
        bucket = &(*bucket)->bucket_next;
    *bucket = tcp;
    counter_add(&stack->slots_used, 1);
    return tcp;
}

OUT_OF_LINE void tcp_table_remove(struct tcp_stack *stack, struct tcp *tcp)
{
    struct tcp **link = bucket_of(stack, &tcp->flow);

    while (*link != tcp)
        link = &(*link)->bucket_next;
    *link = tcp->bucket_next;

    if (tcp->is_filtered)
        tcp_filter_detach(stack, tcp);
    stream_clear(&stack->net->buffers, &tcp->received);
    stream_clear(&stack->net->buffers, &tcp->sending);
    tcp_discard_reordered(stack, tcp);
    list_remove(&tcp->owner_link);
    list_remove(&tcp->output_link);
    wheel_cancel(&tcp->timer);

    tcp->state = TCP_STATE_FREE;
    tcp->bucket_next = stack->free_slots;
    stack->free_slots = tcp;
    counter_add(&stack->slots_used, -1);
}
