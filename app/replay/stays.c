#include "replay/stays.h"

#include <stdlib.h>

#include "base/memory.h"

bool stays_init(struct stays *stays, uint32_t capacity)
{
    *stays = (struct stays){
        .kept = memory_reserve(capacity * sizeof *stays->kept, MEMORY_ANY_NODE, MEMORY_ON_DEMAND),
        .capacity = capacity,
    };
    return stays->kept && heap_init(&stays->shortest, capacity);
}

void stays_uninit(struct stays *stays)
{
    heap_uninit(&stays->shortest);
    memory_release(stays->kept);
}

static void keep(struct stays *stays, const struct listing *listing, nanos end, bool is_open)
{
    nanos length = (is_open ? listing->due : end) - listing->breach.time;
    uint32_t place;

    if (stays->count < stays->capacity)
        place = stays->count++;
    else if (length > stays->shortest.nodes[0].key)
        place = stays->shortest.nodes[0].item;
    else
        return;
    stays->kept[place] = (struct stay){*listing, end, is_open};
    heap_set(&stays->shortest, place, length);
}

void stays_begin(struct stays *stays, const struct listing *listing)
{
    stays->of[listing->sanction].total++;
    stays->of[listing->sanction].open++;
}

void stays_end(struct stays *stays, const struct listing *listing)
{
    stays->of[listing->sanction].open--;
    keep(stays, listing, listing->due, false);
}

/* A total order, since qsort() need not be stable. */
static int in_order(const void *left, const void *right)
{
    const struct listing *first = &((const struct stay *)left)->listing;
    const struct listing *second = &((const struct stay *)right)->listing;
    const struct breach *a = &first->breach;
    const struct breach *b = &second->breach;

    if (first->sanction != second->sanction)
        return (int)first->sanction - (int)second->sanction;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    if (a->per != b->per)
        return (int)a->per - (int)b->per;
    if (a->client.length != b->client.length)
        return a->client.length - b->client.length;
    return memcmp(a->client.bytes, b->client.bytes, a->client.length);
}

void stays_finish(struct stays *stays, const struct policy *policy, nanos end)
{
    const struct listing *listing;
    uint32_t cursor = 0;

    while ((listing = policy_next_listing(policy, &cursor)))
        keep(stays, listing, end, true);
    qsort(stays->kept, stays->count, sizeof *stays->kept, in_order);
    for (uint32_t i = stays->count; i--;) {
        struct sanction_stays *of = &stays->of[stays->kept[i].listing.sanction];

        of->kept = &stays->kept[i];
        of->count++;
    }
}
