#include "control/scribe.h"

#include <inttypes.h>
#include <stdlib.h>

#include "control/batch.h"
#include "control/clock.h"
#include "control/thread.h"

#define GATHER_TIME (100 * MILLISECOND) /* after a commit, unless someone is waiting */
#define RETRY_TIME  (500 * MILLISECOND)

/* Marks count changes and calls to hurry. */
struct scribe {
    struct store *store;
    pthread_t thread;
    struct batch taken; /* the thread's own */

    pthread_mutex_t lock;
    pthread_cond_t called;
    pthread_cond_t answered;
    struct batch gathered;
    uint64_t taken_size;
    uint64_t last_mark;
    uint64_t hurried_mark;
    uint64_t tried_mark;
    uint64_t written_mark;
    uint64_t lost_mark; /* of the last change for which there was no memory */
    bool is_closing;
    struct scribe_figures figures;
};

static void wait_until(struct scribe *scribe, pthread_cond_t *condition, nanos steady)
{
    const struct timespec deadline = {(time_t)(steady / SECOND), (long)(steady % SECOND)};

    pthread_cond_clockwait(condition, &scribe->lock, CLOCK_MONOTONIC, &deadline);
}

/* Only a change is told, since a full disk fails every attempt. */
static void tell_of_change(bool was_failing, const struct error *fault)
{
    if (*fault->message && !was_failing)
        fprintf(stderr, "spillway: changes are not being stored: %s\n", fault->message);
    else if (!*fault->message && was_failing)
        fputs("spillway: changes are being stored again\n", stderr);
}

/* Lets go of the lock meanwhile. */
static bool attempt(struct scribe *scribe)
{
    struct batch gathered = scribe->gathered;
    uint64_t mark = scribe->last_mark;
    bool was_failing = *scribe->figures.fault.message;
    struct error fault = {""};

    scribe->gathered.part_count = 0;
    scribe->taken_size += batch_size(&gathered);
    pthread_mutex_unlock(&scribe->lock);
    batch_absorb(&scribe->taken, &gathered);

    bool is_written = batch_write(&scribe->taken, scribe->store, &fault);

    if (is_written)
        batch_clear(&scribe->taken);
    tell_of_change(was_failing, &fault);
    pthread_mutex_lock(&scribe->lock);
    scribe->taken_size = batch_size(&scribe->taken);
    scribe->tried_mark = mark;
    if (is_written)
        scribe->written_mark = mark;
    scribe->figures.commits += is_written;
    scribe->figures.failures += !is_written;
    scribe->figures.fault = fault;
    pthread_cond_broadcast(&scribe->answered);
    return is_written;
}

static bool has_work(const struct scribe *scribe)
{
    return scribe->written_mark < scribe->last_mark;
}

static void *keep_writing(void *context)
{
    struct scribe *scribe = context;
    nanos next = 0;

    pthread_mutex_lock(&scribe->lock);
    while (!scribe->is_closing) {
        if (!has_work(scribe)) {
            pthread_cond_wait(&scribe->called, &scribe->lock);
        } else if (scribe->hurried_mark <= scribe->tried_mark && clock_steady() < next) {
            wait_until(scribe, &scribe->called, next);
        } else {
            nanos pause = attempt(scribe) ? GATHER_TIME : RETRY_TIME;

            next = clock_steady() + pause;
        }
    }
    if (has_work(scribe))
        attempt(scribe);
    pthread_mutex_unlock(&scribe->lock);
    return NULL;
}

struct scribe *scribe_open(struct store *store, unsigned core, struct error *error)
{
    struct scribe *scribe = malloc(sizeof *scribe);

    if (scribe)
        *scribe = (struct scribe){store, .lock = PTHREAD_MUTEX_INITIALIZER,
                                  .called = PTHREAD_COND_INITIALIZER,
                                  .answered = PTHREAD_COND_INITIALIZER};
    if (!scribe ||
        thread_start(&scribe->thread, "spillway-store", core, keep_writing, scribe) != 0) {
        free(scribe);
        error_set(error, "cannot start the thread that stores changes");
        return NULL;
    }
    return scribe;
}

void scribe_close(struct scribe *scribe)
{
    if (!scribe)
        return;
    pthread_mutex_lock(&scribe->lock);
    scribe->is_closing = true;
    pthread_mutex_unlock(&scribe->lock);
    pthread_cond_signal(&scribe->called);
    pthread_join(scribe->thread, NULL);
    if (scribe->taken_size)
        fprintf(stderr, "spillway: changes left unstored: %" PRIu64 "; %s\n", scribe->taken_size,
                scribe->figures.fault.message);
    batch_clear(&scribe->taken);
    free(scribe);
}

/* With the lock, which it lets go of. */
static void end_change(struct scribe *scribe)
{
    bool was_idle = !has_work(scribe);

    scribe->last_mark++;
    pthread_mutex_unlock(&scribe->lock);
    if (was_idle)
        pthread_cond_signal(&scribe->called);
}

static void add_row(struct scribe *scribe, const struct scribe_table *table, json_t *row,
                    bool erases)
{
    pthread_mutex_lock(&scribe->lock);
    if (!batch_add(&scribe->gathered, table, row, erases))
        scribe->lost_mark = scribe->last_mark + 1;
    end_change(scribe);
}

void scribe_put(struct scribe *scribe, const struct scribe_table *table, json_t *row)
{
    add_row(scribe, table, row, false);
}

void scribe_erase(struct scribe *scribe, const struct scribe_table *table, json_t *row)
{
    add_row(scribe, table, row, true);
}

void scribe_sweep(struct scribe *scribe, const struct scribe_table *table, int64_t pass)
{
    pthread_mutex_lock(&scribe->lock);
    batch_add_sweep(&scribe->gathered, table, pass);
    end_change(scribe);
}

uint64_t scribe_hurry(struct scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);

    /* An attempt that has failed already does not answer this call. */
    if (has_work(scribe) && scribe->tried_mark == scribe->last_mark)
        scribe->last_mark++;

    uint64_t mark = scribe->last_mark;

    scribe->hurried_mark = mark;
    pthread_mutex_unlock(&scribe->lock);
    pthread_cond_signal(&scribe->called);
    return mark;
}

enum scribe_progress scribe_await(struct scribe *scribe, uint64_t mark, nanos patience,
                                  struct error *error)
{
    enum scribe_progress progress = SCRIBE_WRITING;

    pthread_mutex_lock(&scribe->lock);
    if (scribe->tried_mark < mark)
        wait_until(scribe, &scribe->answered, clock_steady() + patience);
    if (mark && scribe->lost_mark == mark) {
        error_set(error, "out of memory");
        progress = SCRIBE_FAILED;
    } else if (scribe->written_mark >= mark) {
        progress = SCRIBE_WRITTEN;
    } else if (scribe->tried_mark >= mark) {
        *error = scribe->figures.fault;
        progress = SCRIBE_FAILED;
    }
    pthread_mutex_unlock(&scribe->lock);
    return progress;
}

uint64_t scribe_pending(struct scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);

    uint64_t pending = scribe->taken_size + batch_size(&scribe->gathered);

    pthread_mutex_unlock(&scribe->lock);
    return pending;
}

struct scribe_figures scribe_figures(struct scribe *scribe)
{
    pthread_mutex_lock(&scribe->lock);

    struct scribe_figures figures = scribe->figures;

    figures.pending = scribe->taken_size + batch_size(&scribe->gathered);
    pthread_mutex_unlock(&scribe->lock);
    return figures;
}
