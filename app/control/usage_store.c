#include "control/usage_store.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/memory.h"
#include "control/thread.h"
#include "control/values.h"

#define WRITE_EVERY_SECONDS 5
#define MAX_BATCHES         16 /* that wait for the disk */

struct hour_batch {
    struct slate *slate;
    nanos hour;
    bool is_sealed; /* the writer has begun on it */
};

struct usage_store {
    struct store *store;
    struct hash_key key;
    pthread_t thread;
    pthread_mutex_t writing; /* held over the store's calls, and taken before `lock` */

    pthread_mutex_t lock;
    pthread_cond_t closing;
    bool is_closing;
    struct hour_batch batches[MAX_BATCHES]; /* oldest first */
    size_t batch_count;
    struct usage_store_figures figures;
};

static json_t *row_json(const struct slate_row *row)
{
    const struct slate_sums *sums = &row->sums;
    struct meter_entry entry;

    meter_read_entry(row, &entry);
    return json_pack("[s% s% s% o I I I f]", entry.service.bytes, entry.service.length,
                     entry.account.bytes, entry.account.length, entry.user.bytes, entry.user.length,
                     client_json(&entry.client), (json_int_t)sums->requests, (json_int_t)sums->cost,
                     (json_int_t)sums->bytes, sums->charge);
}

/* For free(). NULL when memory is short. */
static char *slate_json(const struct slate *slate)
{
    json_t *rows = json_array();

    for (uint32_t i = 0; i < slate->count; i++)
        json_array_append_new(rows, row_json(&slate->rows[i]));

    char *text = json_array_size(rows) == slate->count ? json_dumps(rows, JSON_COMPACT) : NULL;

    json_decref(rows);
    return text;
}

/* One statement, so a batch is counted wholly or not at all. */
static bool write_batch(struct store *store, const struct hour_batch *batch, struct error *error)
{
    char *rows = slate_json(batch->slate);

    if (!rows)
        return error_set(error, "out of memory");

    const struct store_query query = {
        "INSERT INTO usage SELECT ?1, value ->> 0, value ->> 1, value ->> 2, value ->> 3,"
        "    value ->> 4, value ->> 5, value ->> 6, value ->> 7 FROM json_each(?2) WHERE true "
        "ON CONFLICT DO UPDATE SET requests = requests + excluded.requests,"
        "    cost = cost + excluded.cost, bytes = bytes + excluded.bytes,"
        "    charge = charge + excluded.charge",
        .values = {STORE_NUMBER(batch->hour), STORE_TEXT(text_of(rows))},
    };
    bool is_written = store_run(store, &query, error);

    free(rows);
    return is_written;
}

static bool write_oldest(struct usage_store *usage, struct error *error)
{
    pthread_mutex_lock(&usage->lock);
    usage->batches[0].is_sealed = true;

    struct hour_batch batch = usage->batches[0];

    pthread_mutex_unlock(&usage->lock);

    bool is_written = write_batch(usage->store, &batch, error);

    pthread_mutex_lock(&usage->lock);
    usage->figures.fault = is_written ? (struct error){""} : *error;
    if (is_written) {
        usage->batch_count--;
        memmove(usage->batches, usage->batches + 1, usage->batch_count * sizeof batch);
    }
    pthread_mutex_unlock(&usage->lock);
    if (is_written)
        memory_release(batch.slate);
    return is_written;
}

/* Returns once all that was added is on disk, or has failed to get there. */
static bool flush(struct usage_store *usage, struct error *error)
{
    pthread_mutex_lock(&usage->writing);
    pthread_mutex_lock(&usage->lock);

    size_t left = usage->batch_count;

    pthread_mutex_unlock(&usage->lock);
    while (left && write_oldest(usage, error))
        left--;
    pthread_mutex_unlock(&usage->writing);
    return !left;
}

/* False once it is closing. */
static bool pause_writing(struct usage_store *usage)
{
    struct timespec deadline;

    clock_gettime(CLOCK_MONOTONIC, &deadline);
    deadline.tv_sec += WRITE_EVERY_SECONDS;
    pthread_mutex_lock(&usage->lock);
    if (!usage->is_closing)
        pthread_cond_clockwait(&usage->closing, &usage->lock, CLOCK_MONOTONIC, &deadline);

    bool goes_on = !usage->is_closing;

    pthread_mutex_unlock(&usage->lock);
    return goes_on;
}

static void *keep_writing(void *usage)
{
    struct error error; /* the figures have it */

    while (pause_writing(usage))
        flush(usage, &error);
    return NULL;
}

struct usage_store *usage_store_open(struct store *store, const struct hash_key *key, unsigned core,
                                     struct error *error)
{
    struct usage_store *usage = malloc(sizeof *usage);

    if (usage)
        *usage = (struct usage_store){store, *key, .writing = PTHREAD_MUTEX_INITIALIZER,
                                      .lock = PTHREAD_MUTEX_INITIALIZER,
                                      .closing = PTHREAD_COND_INITIALIZER};
    if (!usage || thread_start(&usage->thread, "spillway-usage", core, keep_writing, usage) != 0) {
        free(usage);
        error_set(error, "cannot start the thread that stores usage");
        return NULL;
    }
    return usage;
}

void usage_store_close(struct usage_store *usage)
{
    struct error error = {"the store could not keep up"};

    if (!usage)
        return;
    pthread_mutex_lock(&usage->lock);
    usage->is_closing = true;
    pthread_mutex_unlock(&usage->lock);
    pthread_cond_signal(&usage->closing);
    pthread_join(usage->thread, NULL);
    flush(usage, &error);
    for (struct hour_batch *batch = usage->batches; batch < usage->batches + usage->batch_count;
         batch++) {
        for (uint32_t i = 0; i < batch->slate->count; i++)
            usage->figures.lost += batch->slate->rows[i].sums.requests;
        memory_release(batch->slate);
    }
    if (usage->figures.lost)
        fprintf(stderr, "spillway: requests missing from usage: %" PRIu64 "; %s\n",
                usage->figures.lost, error.message);
    free(usage);
}

static bool add_to_newest(struct usage_store *usage, const struct slate_row *row, nanos hour)
{
    if (!usage->batch_count)
        return false;

    const struct hour_batch *newest = &usage->batches[usage->batch_count - 1];

    return !newest->is_sealed && newest->hour == hour &&
           slate_add(newest->slate, slate_row_name(row), &row->sums, SLATE_ROWS);
}

static bool begin_batch(struct usage_store *usage, nanos hour)
{
    struct slate *slate =
        usage->batch_count < MAX_BATCHES ? slate_create(&usage->key, MEMORY_ANY_NODE) : NULL;

    if (slate)
        usage->batches[usage->batch_count++] = (struct hour_batch){slate, hour, false};
    return slate != NULL;
}

void usage_store_add(struct usage_store *usage, const struct slate_row *row, nanos wall_time)
{
    nanos hour = wall_time - wall_time % HOUR;

    pthread_mutex_lock(&usage->lock);
    if (!add_to_newest(usage, row, hour) &&
        !(begin_batch(usage, hour) && add_to_newest(usage, row, hour)))
        usage->figures.lost += row->sums.requests;
    pthread_mutex_unlock(&usage->lock);
}

struct usage_store_figures usage_store_figures(struct usage_store *usage)
{
    pthread_mutex_lock(&usage->lock);

    struct usage_store_figures figures = usage->figures;

    pthread_mutex_unlock(&usage->lock);
    return figures;
}

static bool take_row(void *rows, sqlite3_stmt *row)
{
    struct text name = store_column(row, 0);
    double charge = round(sqlite3_column_double(row, 4) * 1e9) / 1e9; /* less the sums' noise */

    return json_array_append_new(
               rows, json_pack("{ss% sI sI sI sf}", sqlite3_column_name(row, 0), name.bytes,
                               name.length, "requests", sqlite3_column_int64(row, 1), "cost",
                               sqlite3_column_int64(row, 2), "bytes", sqlite3_column_int64(row, 3),
                               "charge", charge)) == 0;
}

bool usage_store_report(struct usage_store *usage, const struct usage_question *question,
                        json_t *rows, struct error *error)
{
    char sql[256];
    const struct store_query query = {
        sql,
        .values = {STORE_NUMBER(question->from), STORE_NUMBER(question->to),
                   STORE_NUMBER(USAGE_MAX_ROWS + 1)},
        .take_row = take_row,
        .context = rows,
    };

    snprintf(sql, sizeof sql,
             "SELECT %s, sum(requests), sum(cost), sum(bytes), sum(charge) FROM usage "
             "WHERE hour >= ?1 AND hour < ?2 GROUP BY 1 ORDER BY 5 DESC, 2 DESC, 1 LIMIT ?3",
             question->by);
    return flush(usage, error) && store_run(usage->store, &query, error);
}
