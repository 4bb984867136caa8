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

static bool is_listed(const struct policy *policy, uint64_t id, enum profile_per per)
{
    struct listing_class class = {.sanction = SANCTION_QUARANTINE, .per = per};

    return listings_find(&policy->listings, listing_key(id, class, 0));
}

/* A client without a tenant or account has its own account in such a book. */
static enum profile_per per_of(const struct policy *policy, const struct family *family,
                               const struct client_name *name, uint64_t id)
{
    enum profile_per per = family->template->per;

    return subject_name_fits(name, per) && subject_of(&policy->key, name, per).id == id
               ? per
               : PER_CLIENT;
}

static void consider(struct ranking *ranking, const struct policy *policy,
                     const struct family *family, const struct account *account, nanos now)
{
    uint64_t id = roster_id(&account->entry);
    struct usage usage = book_balance(&family->book, account, now).usage;

    if (id == BOOK_SHARED_ID || (!usage.of[COLUMN_REQUESTS] && !usage.of[COLUMN_COST]))
        return;
    ranking->total++;

    struct standing *standing = make_room(ranking, usage.of[COLUMN_COST]);

    if (!standing)
        return;
    subject_to_client(stored_name_text(account_name(account, family->book.shape)),
                      &standing->client);
    standing->per = per_of(policy, family, &standing->client, id);
    standing->profile = family->template;
    standing->requests = usage.of[COLUMN_REQUESTS];
    standing->cost = usage.of[COLUMN_COST];
    standing->is_quarantined =
        is_listed(policy, id, standing->per) || is_listed(policy, id, PER_ADDRESS);
}

static int heaviest_first(const void *left, const void *right)
{
    const struct standing *a = left;
    const struct standing *b = right;

    if (a->cost != b->cost)
        return a->cost > b->cost ? -1 : 1;
    if (a->client.length != b->client.length)
        return a->client.length - b->client.length;

    int order = memcmp(a->client.bytes, b->client.bytes, a->client.length);

    return order ? order : strcmp(a->profile->name, b->profile->name);
}

bool ranking_advance(struct ranking *ranking, const struct policy *policy, nanos now)
{
    if (ranking->book == policy->family_count) {
        qsort(ranking->standings, ranking->count, sizeof *ranking->standings, heaviest_first);
        return false;
    }

    const struct family *family = &policy->families[ranking->book];
    const struct book *book = &family->book;
    uint32_t end = MIN(ranking->cursor + SLICE, book->accounts.extent);

    for (; ranking->cursor < end; ranking->cursor++)
        consider(ranking, policy, family, book_at(book, ranking->cursor), now);
    if (end == book->accounts.extent) {
        ranking->book++;
        ranking->cursor = 0;
    }
    return true;
}
