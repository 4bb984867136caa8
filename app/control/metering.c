#include "control/metering.h"

#include <openssl/rand.h>
#include <sched.h>
#include <stdlib.h>

#include "base/memory.h"
#include "control/clock.h"
#include "control/values.h"
#include "policy/subject.h"

#define READ_EVERY  (10 * MILLISECOND)
#define RATE_PERIOD SECOND
#define TOP_COUNT   10

struct metering {
    struct usage_store *usage; /* or NULL */
    struct meter *const *meters;
    struct slate *users; /* since the start, as are the addresses */
    struct slate *denied;
    nanos read_at;

    nanos sampled_at;
    uint64_t sampled_bytes;
    uint64_t bytes_per_second;
};

static bool start(struct metering *metering, const struct config *config, struct store *store,
                  struct error *error)
{
    struct hash_key key;

    if (RAND_bytes((unsigned char *)&key, sizeof key) != 1)
        return error_set(error, "cannot get random bytes");
    metering->users = slate_create(&key, MEMORY_ANY_NODE);
    metering->denied = slate_create(&key, MEMORY_ANY_NODE);
    if (!metering->users || !metering->denied)
        return error_set(error, "out of memory");
    if (store)
        metering->usage = usage_store_open(store, &key, config->cores.control, error);
    return metering->usage || !store;
}

struct metering *metering_open(const struct config *config, struct store *store,
                               struct error *error)
{
    struct metering *metering = calloc(1, sizeof *metering);

    if (!metering)
        error_set(error, "out of memory");
    else if (start(metering, config, store, error))
        return metering;
    metering_close(metering);
    return NULL;
}

void metering_close(struct metering *metering)
{
    if (!metering)
        return;
    usage_store_close(metering->usage);
    memory_release(metering->denied);
    memory_release(metering->users);
    free(metering);
}

/* Only the top is ever shown, so the rest makes way. */
static void rank(struct slate *slate, struct text name, const struct slate_sums *sums)
{
    while (!slate_add(slate, name, sums, SLATE_ROWS))
        slate_thin(slate, SLATE_ROWS / 8);
}

static void take_row(struct metering *metering, const struct slate_row *row, nanos wall_time)
{
    struct meter_entry entry;

    meter_read_entry(row, &entry);
    if (!entry.service.length)
        rank(metering->denied, subject_name_of(&entry.client), &row->sums);
    else if (metering->usage)
        usage_store_add(metering->usage, row, wall_time);
    if (entry.user.length)
        rank(metering->users, entry.user, &row->sums);
}

static void read_meters(struct metering *metering)
{
    nanos wall_time = clock_wall();

    for (struct meter *const *meter = metering->meters; meter && *meter; meter++) {
        struct slate *slate;

        meter_turn(*meter);
        while (!(slate = meter_take(*meter)))
            sched_yield();
        for (uint32_t i = 0; i < slate->count; i++)
            take_row(metering, &slate->rows[i], wall_time);
        slate_clear(slate);
    }
}

void metering_attend(struct metering *metering, struct meter *const *meters)
{
    if (metering)
        metering->meters = meters;
}

void metering_leave(struct metering *metering)
{
    if (!metering)
        return;
    read_meters(metering);
    metering->meters = NULL;
}

static struct meter_figures add_up(const struct metering *metering)
{
    struct meter_figures sum = {0};

    for (struct meter *const *meter = metering->meters; meter && *meter; meter++) {
        struct meter_figures figures = meter_figures(*meter);

        sum.valid += figures.valid;
        sum.invalid += figures.invalid;
        sum.bytes += figures.bytes;
        sum.unmetered += figures.unmetered;
    }
    return sum;
}

void metering_collect(struct metering *metering, nanos now)
{
    if (!metering || now - metering->read_at < READ_EVERY)
        return;
    metering->read_at = now;
    read_meters(metering);
    if (now - metering->sampled_at < RATE_PERIOD)
        return;

    uint64_t bytes = add_up(metering).bytes;

    metering->bytes_per_second =
        (bytes - metering->sampled_bytes) * 1000 / ((now - metering->sampled_at) / MILLISECOND);
    metering->sampled_bytes = bytes;
    metering->sampled_at = now;
}

struct usage_store *metering_usage(struct metering *metering)
{
    if (!metering)
        return NULL;
    read_meters(metering);
    return metering->usage;
}

static json_t *user_json(const struct slate_row *row)
{
    return json_pack("{ss% sI sI sI}", "user", row->name, (size_t)row->name_length, "requests",
                     (json_int_t)row->sums.requests, "cost", (json_int_t)row->sums.cost, "bytes",
                     (json_int_t)row->sums.bytes);
}

static json_t *address_json(const struct slate_row *row)
{
    struct client_name address;

    subject_to_client(slate_row_name(row), &address);
    return json_pack("{so sI}", "address", client_json(&address), "denied",
                     (json_int_t)row->sums.requests);
}

static json_t *top_json(const struct slate *slate, json_t *(*describe)(const struct slate_row *))
{
    const struct slate_row *top[TOP_COUNT];
    size_t count = slate_rank(slate, top, COUNT_OF(top));
    json_t *rows = json_array();

    for (size_t i = 0; i < count; i++)
        json_array_append_new(rows, describe(top[i]));
    return rows;
}

void metering_describe(struct metering *metering, json_t *reply)
{
    if (!metering)
        return;

    struct usage_store *usage = metering_usage(metering);
    struct usage_store_figures stored = {0};
    struct meter_figures figures = add_up(metering);

    if (usage)
        stored = usage_store_figures(usage);
    json_object_set_new(reply, "access",
                        json_pack("{sI sI sI sI sI so* so so}", "valid", (json_int_t)figures.valid,
                                  "invalid", (json_int_t)figures.invalid, "bytes",
                                  (json_int_t)figures.bytes, "bytes_per_second",
                                  (json_int_t)metering->bytes_per_second, "unmetered",
                                  (json_int_t)figures.unmetered + (json_int_t)stored.lost, "fault",
                                  fault_json(stored.fault.message), "top_users",
                                  top_json(metering->users, user_json), "most_denied",
                                  top_json(metering->denied, address_json)));
}
