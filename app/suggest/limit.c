/* Finds what each client costs at its peak, and sets the limit well above the ordinary ones. */
#include <stdlib.h>

#include "base/memory.h"
#include "observe/judging.h"
#include "policy/subject.h"
#include "suggest/steps.h"
#include "usage/roster.h"

#define MAX_CLIENTS    65536
#define LEAST_ORDINARY 10

struct client_window {
    struct roster_entry entry;
    uint64_t step;
    uint64_t total;
    uint64_t peak;
    uint64_t costs[WINDOW_STEPS];
};

/* When the clients do not all fit, those whose hash is a multiple of `one_in` stand for them. */
struct census {
    struct roster clients;
    uint64_t one_in;
    uint64_t peaks[MAX_CLIENTS];
};

static struct client_window *client_at(const struct census *census, uint32_t number)
{
    return CONTAINER_OF(roster_at(&census->clients, number), struct client_window, entry);
}

/* The low bits pick the bucket. */
static bool is_sampled(const struct census *census, uint64_t id)
{
    return id && (id >> 32) % census->one_in == 0;
}

static void halve_sample(struct census *census)
{
    census->one_in *= 2;
    for (uint32_t number = 0; number < census->clients.extent; number++) {
        uint64_t id = roster_id(roster_at(&census->clients, number));

        if (id && !is_sampled(census, id))
            roster_remove(&census->clients, number);
    }
}

/* NULL if it is not in the sample. */
static struct client_window *find_client(struct census *census, uint64_t id)
{
    uint32_t number = roster_find(&census->clients, id);

    if (roster_found(number))
        return client_at(census, number);
    while (is_sampled(census, id) && census->clients.count == MAX_CLIENTS)
        halve_sample(census);
    if (!is_sampled(census, id))
        return NULL;

    struct client_window *client = client_at(census, roster_insert(&census->clients, id));

    memset(&client->step, 0, sizeof *client - offsetof(struct client_window, step));
    return client;
}

/* The window slides in the same steps as the gateway's. */
static void add_cost(struct client_window *client, nanos now, uint64_t cost)
{
    uint64_t step = now / (PROPOSAL_WINDOW / WINDOW_STEPS);

    while (client->step < step && client->total) {
        uint64_t *gone = &client->costs[++client->step % WINDOW_STEPS];

        client->total -= *gone;
        *gone = 0;
    }
    client->step = step;
    client->costs[step % WINDOW_STEPS] += cost;
    client->total += cost;
    client->peak = MAX(client->peak, client->total);
}

static int compare_numbers(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a;
    uint64_t second = *(const uint64_t *)b;

    return (first > second) - (first < second);
}

static size_t sort_peaks(struct census *census)
{
    size_t count = 0;

    for (uint32_t number = 0; number < census->clients.extent; number++) {
        if (roster_id(roster_at(&census->clients, number)))
            census->peaks[count++] = client_at(census, number)->peak;
    }
    qsort(census->peaks, count, sizeof *census->peaks, compare_numbers);
    return count;
}

/* To two significant digits. */
static uint64_t round_up(uint64_t number)
{
    uint64_t unit = 1;

    while (number / unit >= 100)
        unit *= 10;
    return roundup(number, unit);
}

static uint64_t heaviest_weight(const struct proposal *proposal)
{
    uint64_t heaviest = 0;

    for (size_t i = 0; i < proposal->type_count; i++)
        heaviest = MAX(heaviest, proposal->types[i].weight);
    return heaviest;
}

/* The median client is ordinary, and so is each busier one that the limit so far would let pass.
 * Abusers lie beyond a gap, or in the top hundredth, and however hard they try they move nothing.
 */
static void fit_limit(struct proposal *proposal, const uint64_t *peaks, size_t count)
{
    size_t middle = (count - 1) / 2;
    uint64_t allowed_for = LEAST_ORDINARY;

    proposal->median_peak = peaks[middle];
    for (size_t i = middle; i < count - count / 100; i++) {
        if (i > middle && peaks[i] > PROPOSAL_HEADROOM * allowed_for)
            break;
        proposal->ordinary_peak = peaks[i];
        allowed_for = MAX(allowed_for, peaks[i]);
    }
    proposal->limit =
        round_up(MAX(PROPOSAL_HEADROOM * allowed_for, allowed_for + heaviest_weight(proposal)));
}

static bool take_census(struct census *census, struct proposal *proposal, struct notes *notes,
                        struct error *error)
{
    struct trial trial;

    if (!trial_begin(&trial, proposal, notes, error))
        return false;
    census->one_in = 1;
    while (trial_next(&trial)) {
        const struct reading *reading = &trial.verdict.reading;
        struct client_window *client =
            find_client(census, subject_roster_id(&judging_key, &reading->client));

        if (client)
            add_cost(client, trial.note->time, reading->weight);
    }
    trial_end(&trial);

    size_t count = sort_peaks(census);

    proposal->clients = count * census->one_in;
    proposal->is_sampled = census->one_in > 1;
    if (count)
        fit_limit(proposal, census->peaks, count);
    return true;
}

bool suggest_limit(struct proposal *proposal, struct notes *notes, struct error *error)
{
    struct census *census = memory_reserve(sizeof *census, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);

    if (!census)
        return error_set(error, "out of memory");

    bool is_done = roster_init(&census->clients, MAX_CLIENTS, sizeof(struct client_window))
                       ? take_census(census, proposal, notes, error)
                       : error_set(error, "out of memory");

    roster_uninit(&census->clients);
    memory_release(census);
    return is_done;
}
