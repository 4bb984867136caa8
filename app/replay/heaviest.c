#include "replay/heaviest.h"

#include "base/leaders.h"
#include "observe/judging.h"
#include "policy/subject.h"

bool heaviest_init(struct heaviest *heaviest, uint32_t capacity)
{
    *heaviest = (struct heaviest){0};
    return roster_init(&heaviest->clients, capacity, sizeof(struct heavy_client)) &&
           heap_init(&heaviest->lightest, capacity);
}

void heaviest_uninit(struct heaviest *heaviest)
{
    heap_uninit(&heaviest->lightest);
    roster_uninit(&heaviest->clients);
}

static struct heavy_client *client_at(const struct heaviest *heaviest, uint32_t number)
{
    return CONTAINER_OF(roster_at(&heaviest->clients, number), struct heavy_client, entry);
}

/* Returns the rank that it had. */
static uint64_t evict_lightest(struct heaviest *heaviest)
{
    for (;;) {
        struct heap_node top = heaviest->lightest.nodes[0];
        const struct heavy_client *client = client_at(heaviest, top.item);
        uint64_t rank = client->inherited + load_sum(client->load.cost);

        if (rank == top.key) {
            heap_remove(&heaviest->lightest, top.item);
            roster_remove(&heaviest->clients, top.item);
            heaviest->has_overflowed = true;
            return rank;
        }
        heap_set(&heaviest->lightest, top.item, rank);
    }
}

static struct heavy_client *admit(struct heaviest *heaviest, uint64_t id,
                                  const struct client_name *name)
{
    bool is_full = heaviest->clients.count == heaviest->clients.capacity;
    uint64_t inherited = is_full ? evict_lightest(heaviest) : 0;
    uint32_t number = roster_insert(&heaviest->clients, id);
    struct heavy_client *client = client_at(heaviest, number);

    client->name = *name;
    client->load = (struct load){0};
    client->inherited = inherited;
    heap_set(&heaviest->lightest, number, inherited);
    return client;
}

void heaviest_add(struct heaviest *heaviest, const struct client_name *name,
                  const struct share *share)
{
    uint64_t id = subject_roster_id(&judging_key, name);
    uint32_t number = roster_find(&heaviest->clients, id);
    struct heavy_client *client =
        roster_found(number) ? client_at(heaviest, number) : admit(heaviest, id, name);

    load_add(&client->load, share);
}

static bool is_heavier(const void *item, const void *other)
{
    const struct heavy_client *const *a = item;
    const struct heavy_client *const *b = other;

    return load_compare(&(*a)->load, &(*b)->load) < 0;
}

size_t heaviest_rank(const struct heaviest *heaviest, const struct heavy_client **top, size_t most)
{
    struct leaders leaders = LEADERS_IN(top, most, is_heavier);

    for (uint32_t number = 0; number < heaviest->clients.count; number++) {
        const struct heavy_client *client = client_at(heaviest, number);

        leaders_offer(&leaders, &client);
    }
    return leaders.count;
}
