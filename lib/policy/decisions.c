#include "policy/decisions.h"

#include "auth/petition.h"
#include "base/counter.h"
#include "base/memory.h"
#include "http/target.h"

#define CUT TEXT("...")

/* Each side looks at the other's cache line only once its last sight of it is used up. */
struct decision_ring {
    _Alignas(CACHE_LINE) _Atomic uint32_t added;
    uint32_t taken_as_seen;
    struct counter dropped;

    _Alignas(CACHE_LINE) _Atomic uint32_t taken;
    uint32_t added_as_seen;

    _Alignas(CACHE_LINE) struct decision slots[DECISION_RING_SLOTS];
};

_Static_assert(powerof2(DECISION_RING_SLOTS), "the counts wrap where the slots do");

struct decision_ring *decision_ring_create(int node)
{
    return memory_reserve(sizeof(struct decision_ring), node, memory_use_on(node));
}

void decision_ring_destroy(struct decision_ring *ring)
{
    memory_release(ring);
}

static uint16_t add_within(struct writer *writer, struct text text, size_t most)
{
    if (text.length <= most) {
        writer_add(writer, text);
        return (uint16_t)text.length;
    }
    writer_add(writer, text_first(text, most - CUT.length));
    writer_add(writer, CUT);
    return (uint16_t)most;
}

/* A secret is known by its whole value, so no parameter may be cut in two. */
static uint16_t add_target(struct writer *writer, struct text target)
{
    size_t most = DECISION_TARGET_BYTES;

    if (target.length > most && memchr(target.bytes, '?', most - CUT.length)) {
        while (target.bytes[most - CUT.length - 1] != '&' &&
               target.bytes[most - CUT.length - 1] != '?')
            most--;
    }
    return add_within(writer, target, most);
}

void decision_note(struct decision *decision, const struct http_request *request,
                   struct text server_name, const struct endpoint *source,
                   const struct endpoint *destination)
{
    struct writer texts = WRITER_ON(decision->texts);

    decision->source = *source;
    decision->destination = *destination;
    decision->method_length = decision->host_length = decision->target_length = 0;
    if (request) {
        decision->method_length = add_within(&texts, request->method, DECISION_METHOD_BYTES);
        decision->host_length = add_within(&texts, request->host, DECISION_HOST_BYTES);
        decision->target_length = add_target(&texts, request->target);
    }
    decision->server_name_length = add_within(&texts, server_name, DECISION_HOST_BYTES);
    decision->resource_length = 0;
}

struct text decision_resource(const struct decision *decision)
{
    return (struct text){text_end(decision_server_name(decision)), decision->resource_length};
}

RARE static void add_resource(struct decision *decision, const struct http_request *request,
                              const struct config_type *type)
{
    char resource_bytes[PETITION_MAX_PATH_BYTES];
    struct writer resource = WRITER_ON(resource_bytes);
    struct writer texts = WRITER_ON(decision->texts);
    struct petition petition;

    if (petition_start(&petition, type, request->method, http_target_path(request->target)))
        petition_write_resource(&resource, &petition);
    if (!resource.length)
        writer_add(&resource, CUT);
    texts.length = (size_t)(decision_resource(decision).bytes - decision->texts);
    decision->resource_length = add_within(&texts, writer_text(&resource), DECISION_RESOURCE_BYTES);
}

void decision_note_resource(struct decision *decision, const struct http_request *request,
                            const struct config_type *type)
{
    if (type && request && request->target.length > DECISION_TARGET_BYTES)
        add_resource(decision, request, type);
}

/* NULL if the ring is full. */
static struct decision *next_slot(struct decision_ring *ring)
{
    uint32_t added = atomic_load_explicit(&ring->added, memory_order_relaxed);

    /* Acquire: the control core has finished reading the slots that it gave back. */
    if (added - ring->taken_as_seen == DECISION_RING_SLOTS)
        ring->taken_as_seen = atomic_load_explicit(&ring->taken, memory_order_acquire);
    if (added - ring->taken_as_seen == DECISION_RING_SLOTS)
        return NULL;
    return &ring->slots[added % DECISION_RING_SLOTS];
}

static void publish_slot(struct decision_ring *ring)
{
    uint32_t added = atomic_load_explicit(&ring->added, memory_order_relaxed);

    atomic_store_explicit(&ring->added, added + 1, memory_order_release);
}

void decision_ring_add(struct decision_ring *ring, const struct verdict *verdict,
                       const struct http_request *request, struct text server_name,
                       const struct endpoint *source, const struct endpoint *destination, nanos now)
{
    struct decision *decision = next_slot(ring);

    if (!decision) {
        counter_add(&ring->dropped, 1);
        return;
    }
    decision->time = now;
    decision->verdict = *verdict;
    decision_note(decision, request, server_name, source, destination);
    decision_note_resource(decision, request, verdict->reading.type);
    publish_slot(ring);
}

bool decision_ring_offer(struct decision_ring *ring, const struct decision *decision)
{
    struct decision *slot = next_slot(ring);

    if (!slot)
        return false;
    memcpy(slot, decision,
           (size_t)(text_end(decision_resource(decision)) - (const char *)decision));
    publish_slot(ring);
    return true;
}

const struct decision *decision_ring_peek(struct decision_ring *ring)
{
    uint32_t taken = atomic_load_explicit(&ring->taken, memory_order_relaxed);

    /* Acquire: the worker has finished writing the slots that it counts. */
    if (taken == ring->added_as_seen)
        ring->added_as_seen = atomic_load_explicit(&ring->added, memory_order_acquire);
    return taken == ring->added_as_seen ? NULL : &ring->slots[taken % DECISION_RING_SLOTS];
}

void decision_ring_pop(struct decision_ring *ring)
{
    uint32_t taken = atomic_load_explicit(&ring->taken, memory_order_relaxed);

    atomic_store_explicit(&ring->taken, taken + 1, memory_order_release);
}

uint64_t decision_ring_dropped(const struct decision_ring *ring)
{
    return counter_read(&ring->dropped);
}

void decision_recall(const struct decision *decision, struct http_request *request)
{
    request->method = (struct text){decision->texts, decision->method_length};
    request->host = (struct text){text_end(request->method), decision->host_length};
    request->target = (struct text){text_end(request->host), decision->target_length};
}

struct text decision_server_name(const struct decision *decision)
{
    size_t start = decision->method_length + decision->host_length + decision->target_length;

    return (struct text){decision->texts + start, decision->server_name_length};
}
