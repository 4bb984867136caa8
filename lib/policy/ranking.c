#include "policy/ranking.h"

#include <stdlib.h>

#include "policy/state.h"
#include "policy/subject.h"

#define SLICE 4096

bool ranking_init(struct ranking *ranking, uint32_t limit)
{
    *ranking = (struct ranking){.limit = limit};
    ranking->standings = calloc(limit, sizeof *ranking->standings);
    return ranking->standings && heap_init(&ranking->lightest, limit);
}

void ranking_uninit(struct ranking *ranking)
{
    heap_uninit(&ranking->lightest);
    free(ranking->standings);
}

/* NULL if `cost` is too light to be among the heaviest so far. */
static struct standing *make_room(struct ranking *ranking, uint64_t cost)
{
    uint32_t place;

    if (ranking->count < ranking->limit)
        place = ranking->count++;
    else if (cost > ranking->lightest.nodes[0].key)
        place = ranking->lightest.nodes[0].item;
    else
        return NULL;
    heap_set(&ranking->lightest, place, cost);
    return &ranking->standings[place];
}

static void consider(struct ranking *ranking, const struct policy *policy,
                     const struct account *account, uint64_t step)
{
    uint64_t id = roster_id(&account->entry);
    struct usage usage = account_usage(account, step);

    if (id == BOOK_SHARED_ID || usage_is_zero(&usage))
        return;
    ranking->total++;

    struct standing *standing = make_room(ranking, usage.of[MEASURE_COST]);

    if (!standing)
        return;
    subject_to_client(stored_name_text(&account->name), &standing->client);
    standing->profile = policy->config->clients.profiles[ranking->book];
    standing->usage = usage;
    standing->is_quarantined = quarantine_holds(&policy->quarantine, id, standing->profile->per) ||
                               quarantine_holds(&policy->quarantine, id, PER_ADDRESS);
}

static int heaviest_first(const void *left, const void *right)
{
    const struct standing *a = left;
    const struct standing *b = right;

    if (a->usage.of[MEASURE_COST] != b->usage.of[MEASURE_COST])
        return a->usage.of[MEASURE_COST] > b->usage.of[MEASURE_COST] ? -1 : 1;
    if (a->client.length != b->client.length)
        return a->client.length - b->client.length;

    int order = memcmp(a->client.bytes, b->client.bytes, a->client.length);

    return order ? order : strcmp(a->profile->name, b->profile->name);
}

bool ranking_advance(struct ranking *ranking, const struct policy *policy, nanos now)
{
    if (ranking->book == policy->config->clients.profile_count) {
        qsort(ranking->standings, ranking->count, sizeof *ranking->standings, heaviest_first);
        return false;
    }

    const struct book *book = &policy->books[ranking->book];
    uint64_t step = book_step_at(book, now);
    uint32_t end = MIN(ranking->cursor + SLICE, book->accounts.extent);

    for (; ranking->cursor < end; ranking->cursor++)
        consider(ranking, policy, book_at(book, ranking->cursor), step);
    if (end == book->accounts.extent) {
        ranking->book++;
        ranking->cursor = 0;
    }
    return true;
}
