#include "policy/meter.h"

#include "base/counter.h"
#include "base/memory.h"
#include "policy/subject.h"

#define BYTES_PER_GB 1e9
#define SEPARATOR    '\n' /* which no name holds, but for a client's: that comes last */

/* A flood of denials must leave room for what is charged for. */
#define MOST_ROWS_WITH_DENIALS (SLATE_ROWS / 4)

_Static_assert(CONFIG_MAX_NAME_BYTES + 2 * USER_MAX_BYTES + SUBJECT_NAME_BYTES + 3 <=
                   SLATE_NAME_BYTES,
               "an entry fits a row");

struct meter {
    struct slate *slates[2];
    _Atomic unsigned current;

    _Alignas(CACHE_LINE) struct slate *_Atomic in_hand; /* the worker's, or NULL */
    struct counter valid;
    struct counter invalid;
    struct counter bytes;
    struct counter unmetered;
};

struct meter *meter_create(const struct hash_key *key, int node)
{
    struct meter *meter = memory_reserve(sizeof *meter, node, MEMORY_RESIDENT);

    if (!meter)
        return NULL;
    meter->slates[0] = slate_create(key, node);
    meter->slates[1] = slate_create(key, node);
    if (meter->slates[0] && meter->slates[1])
        return meter;
    meter_destroy(meter);
    return NULL;
}

void meter_destroy(struct meter *meter)
{
    for (size_t i = 0; meter && i < COUNT_OF(meter->slates); i++)
        memory_release(meter->slates[i]);
    memory_release(meter);
}

/* Sequentially consistent, here and in the next two: either the worker sees the turn, or the
 * control core sees the slate in its hand. */
static struct slate *pick_up_slate(struct meter *meter)
{
    unsigned current;

    do {
        current = atomic_load(&meter->current);
        atomic_store(&meter->in_hand, meter->slates[current]);
    } while (atomic_load(&meter->current) != current);
    return meter->slates[current];
}

void meter_turn(struct meter *meter)
{
    atomic_fetch_xor(&meter->current, 1);
}

struct slate *meter_take(struct meter *meter)
{
    struct slate *slate = meter->slates[!atomic_load(&meter->current)];

    return atomic_load(&meter->in_hand) == slate ? NULL : slate;
}

static bool enter(struct meter *meter, const struct writer *name, const struct slate_sums *sums,
                  uint32_t most_rows)
{
    bool is_entered = slate_add(pick_up_slate(meter), writer_text(name), sums, most_rows);

    /* Release: the entry is whole for whoever sees the slate put down. */
    atomic_store_explicit(&meter->in_hand, NULL, memory_order_release);
    return is_entered;
}

void meter_count_denial(struct meter *meter, const struct reading *reading)
{
    char bytes[SLATE_NAME_BYTES] = {SEPARATOR, SEPARATOR, SEPARATOR};
    struct writer name = {bytes, strlen(bytes), sizeof bytes, false};
    struct client_name address;

    client_name_from_address(&address, &reading->address);
    writer_add(&name, subject_name_of(&address));
    enter(meter, &name, &(struct slate_sums){.requests = 1}, MOST_ROWS_WITH_DENIALS);
    counter_add(&meter->invalid, 1);
}

static double charge_for(const struct config_billing *billing, const struct slate_sums *sums)
{
    double price = billing->per_request + billing->per_cost * (double)sums->cost +
                   billing->per_gb * (double)sums->bytes / BYTES_PER_GB;

    return price * (1 + billing->markup);
}

static void count_use(struct meter *meter, const struct ticket *ticket)
{
    const struct reading *reading = &ticket->verdict.reading;
    struct slate_sums sums = {1, ticket->report.cost ? ticket->report.cost : reading->weight,
                              ticket->bytes, 0};
    char bytes[SLATE_NAME_BYTES];
    struct writer name = WRITER_ON(bytes);

    if (reading->service->billing)
        sums.charge = charge_for(reading->service->billing, &sums);
    writer_add(&name, text_of(reading->service->name));
    writer_add_char(&name, SEPARATOR);
    writer_add(&name, text_of(reading->account ? reading->account : ""));
    writer_add_char(&name, SEPARATOR);
    writer_add(&name, user_name_text(&reading->user));
    writer_add_char(&name, SEPARATOR);
    writer_add(&name, subject_name_of(&reading->client));
    if (UNLIKELY(!enter(meter, &name, &sums, SLATE_ROWS)))
        counter_add(&meter->unmetered, 1);
    counter_add(&meter->bytes, (int64_t)ticket->bytes);
}

void meter_count(struct meter *meter, const struct ticket *ticket, bool was_forwarded)
{
    const struct verdict *verdict = &ticket->verdict;

    if (verdict->fault && (ticket->status == 401 || ticket->status == 403)) {
        meter_count_denial(meter, &verdict->reading);
        return;
    }
    counter_add(&meter->valid, 1);

    /* A body may turn out to be forged after its answer has begun. */
    if (was_forwarded && !verdict->fault && !verdict->reading.proof.failure)
        count_use(meter, ticket);
}

void meter_read_entry(const struct slate_row *row, struct meter_entry *entry)
{
    struct text rest = slate_row_name(row);

    entry->service = text_cut(&rest, SEPARATOR);
    entry->account = text_cut(&rest, SEPARATOR);
    entry->user = text_cut(&rest, SEPARATOR);
    subject_to_client(rest, &entry->client);
}

struct meter_figures meter_figures(const struct meter *meter)
{
    return (struct meter_figures){counter_read(&meter->valid), counter_read(&meter->invalid),
                                  counter_read(&meter->bytes), counter_read(&meter->unmetered)};
}
