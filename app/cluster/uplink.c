#include "cluster/uplink.h"

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

#include "cluster/credentials.h"
#include "cluster/session.h"
#include "config/arena.h"
#include "control/clock.h"

#define NAP         (5 * MILLISECOND) /* the longest that a parcel waits for the thread */
#define FIRST_PAUSE (100 * MILLISECOND)
#define LAST_PAUSE  SECOND
#define CLOSING_MS  2000

/* libnats waits for as many entries as there were, though some may have aged out since. */
#define READING_PATIENCE (10 * SECOND)

struct uplink {
    struct config_cluster config;
    struct arena strings;
    struct nats_session session;
    pthread_t thread;

    /* Relaxed throughout: none of these guards other data. */
    _Atomic bool is_stopping;
    _Atomic bool must_read_again;
    _Atomic uint64_t dropped;

    pthread_mutex_t lock; /* for these two, and never held over I/O */
    struct mailbag outgoing;
    struct mailbag incoming;
};

static bool is_stopping(const struct uplink *uplink)
{
    return atomic_load_explicit(&uplink->is_stopping, memory_order_relaxed);
}

static void nap(const struct uplink *uplink, nanos duration)
{
    for (nanos slept = 0; slept < duration && !is_stopping(uplink); slept += NAP)
        usleep(NAP / MICROSECOND);
}

/* False if it was not taken. */
static bool offer(struct uplink *uplink, struct parcel *parcel)
{
    pthread_mutex_lock(&uplink->lock);

    bool is_taken = parcel->is_news || !mailbag_is_full(&uplink->incoming);

    if (is_taken)
        mailbag_put(&uplink->incoming, parcel);
    pthread_mutex_unlock(&uplink->lock);
    return is_taken;
}

/* A lost message is asked for again, but a lost entry would not be missed: so that waits for room.
 * What is too long is cut to a length that is still refused. */
static void deliver(void *context, enum parcel_kind kind, struct text key, struct text body)
{
    struct uplink *uplink = context;
    struct parcel *parcel = parcel_create(text_first(key, MIN(key.length, BULLETIN_KEY_BYTES + 1)),
                                          text_first(body, MIN(body.length, WIRE_MAX_BYTES + 1)));

    if (parcel)
        parcel->kind = kind;
    while (parcel && !is_stopping(uplink)) {
        if (offer(uplink, parcel))
            return;
        if (kind != PARCEL_ENTRY)
            break;
        nap(uplink, NAP);
    }
    free(parcel);
    atomic_fetch_add_explicit(&uplink->dropped, 1, memory_order_relaxed);
}

static void tell(struct uplink *uplink, enum board_state state, const struct config_nats *server,
                 const char *fault)
{
    struct parcel *news = parcel_create(text_of(server->shown), text_of(fault));

    if (!news)
        return;
    news->is_news = true;
    news->state = state;
    offer(uplink, news);
}

static void take_outgoing(struct uplink *uplink, struct mailbag *bag)
{
    mailbag_init(bag);
    pthread_mutex_lock(&uplink->lock);
    mailbag_pour(bag, &uplink->outgoing);
    pthread_mutex_unlock(&uplink->lock);
}

static bool send_outgoing(struct uplink *uplink, struct error *error)
{
    struct mailbag bag;
    bool is_sent = true;

    take_outgoing(uplink, &bag);
    for (struct parcel *parcel; (parcel = mailbag_take(&bag)); free(parcel))
        is_sent = is_sent && nats_session_send(&uplink->session, parcel, error);
    return is_sent;
}

/* Runs a session to its end. */
static void serve(struct uplink *uplink, const struct config_nats *server, struct error *error)
{
    struct nats_session *session = &uplink->session;
    nanos entry_due = NEVER; /* while the bucket is being read */
    struct mailbag stale;

    if (!nats_session_open(session, server, error))
        return;
    take_outgoing(uplink, &stale);
    mailbag_empty(&stale);
    uplink_read_again(uplink);
    while (!is_stopping(uplink)) {
        if (atomic_exchange_explicit(&uplink->must_read_again, false, memory_order_relaxed)) {
            if (!nats_session_watch(session, error))
                return;
            tell(uplink, BOARD_READING, server, "");
            entry_due = clock_steady() + READING_PATIENCE;
        }

        enum session_wait result = nats_session_wait(session, NAP, error);

        if (result == SESSION_HAS_FAILED || !send_outgoing(uplink, error))
            return;
        if (result == SESSION_HAS_CAUGHT_UP) {
            tell(uplink, BOARD_CURRENT, server, "");
            entry_due = NEVER;
        } else if (result == SESSION_HAS_DELIVERED && entry_due != NEVER) {
            entry_due = clock_steady() + READING_PATIENCE;
        } else if (clock_steady() > entry_due) {
            error_set(error, "the bucket's entries stopped coming before their end");
            return;
        }
    }
    if (send_outgoing(uplink, error))
        nats_session_flush(session);
}

static void *run(void *context)
{
    struct uplink *uplink = context;
    nanos pause = FIRST_PAUSE;

    pthread_setname_np(pthread_self(), "spillway-nats");
    for (size_t turn = 0; !is_stopping(uplink); turn++) {
        const struct config_nats *server =
            &uplink->config.servers[turn % uplink->config.server_count];
        nanos began = clock_steady();
        struct error error = {""};

        serve(uplink, server, &error);
        tell(uplink, BOARD_ALONE, server, error.message);
        nats_session_close(&uplink->session);
        pause = clock_steady() - began > LAST_PAUSE ? FIRST_PAUSE : MIN(2 * pause, LAST_PAUSE);
        nap(uplink, pause);
    }
    nats_ReleaseThreadMemory();
    return NULL;
}

/* Threads inherit their cores, and libnats starts some at its first use. None may disturb a worker.
 * If there is no such core, starting the data plane will say so. */
static bool start_on(struct uplink *uplink, unsigned core, struct error *error)
{
    cpu_set_t original;
    cpu_set_t cores;

    CPU_ZERO(&cores);
    CPU_SET(core, &cores);
    sched_getaffinity(0, sizeof original, &original);
    sched_setaffinity(0, sizeof cores, &cores);

    bool has_started = credentials_check(&uplink->config, error) &&
                       (pthread_create(&uplink->thread, NULL, run, uplink) == 0 ||
                        error_set(error, "cannot start the thread for NATS"));

    sched_setaffinity(0, sizeof original, &original);
    return has_started;
}

static bool keep_string(struct arena *arena, const char **string)
{
    return !*string || (*string = arena_copy(arena, text_of(*string)));
}

/* A reload frees the config that it came from. */
static bool keep_config(struct uplink *uplink, const struct config_cluster *original)
{
    struct config_cluster *config = &uplink->config;
    const char **strings[] = {
        &config->name,          &config->site,       &config->bucket,           &config->user,
        &config->password_file, &config->token_file, &config->credentials_file, &config->ca,
        &config->certificate,   &config->key,
    };
    bool is_kept = true;

    *config = *original;
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        is_kept = is_kept && keep_string(&uplink->strings, strings[i]);
    for (size_t i = 0; i < config->server_count; i++)
        is_kept = is_kept && keep_string(&uplink->strings, &config->servers[i].url) &&
                  keep_string(&uplink->strings, &config->servers[i].shown);
    return is_kept;
}

static void release(struct uplink *uplink)
{
    mailbag_empty(&uplink->outgoing);
    mailbag_empty(&uplink->incoming);
    pthread_mutex_destroy(&uplink->lock);
    arena_free(&uplink->strings);
    free(uplink);
}

struct uplink *uplink_open(const struct config_cluster *config, unsigned core, struct error *error)
{
    struct uplink *uplink = calloc(1, sizeof *uplink);

    if (!uplink) {
        error_set(error, "out of memory");
        return NULL;
    }
    uplink->session =
        (struct nats_session){.config = &uplink->config, .deliver = deliver, .context = uplink};
    pthread_mutex_init(&uplink->lock, NULL);
    mailbag_init(&uplink->outgoing);
    mailbag_init(&uplink->incoming);
    if (!keep_config(uplink, config))
        error_set(error, "out of memory");
    else if (start_on(uplink, core, error))
        return uplink;
    release(uplink);
    return NULL;
}

void uplink_close(struct uplink *uplink, struct mailbag *last)
{
    if (!uplink)
        return;
    pthread_mutex_lock(&uplink->lock);
    mailbag_pour(&uplink->outgoing, last);
    pthread_mutex_unlock(&uplink->lock);
    atomic_store_explicit(&uplink->is_stopping, true, memory_order_relaxed);
    pthread_join(uplink->thread, NULL);
    /* A thread of libnats's that has not ended may still call back. */
    if (nats_CloseAndWait(CLOSING_MS) != NATS_TIMEOUT)
        release(uplink);
}

void uplink_trade(struct uplink *uplink, struct mailbag *outgoing, struct mailbag *incoming)
{
    if (pthread_mutex_trylock(&uplink->lock) != 0)
        return;
    if (!mailbag_is_full(&uplink->outgoing))
        mailbag_pour(&uplink->outgoing, outgoing);
    if (!incoming->bytes)
        mailbag_pour(incoming, &uplink->incoming);
    pthread_mutex_unlock(&uplink->lock);
}

void uplink_read_again(struct uplink *uplink)
{
    atomic_store_explicit(&uplink->must_read_again, true, memory_order_relaxed);
}

uint64_t uplink_dropped(const struct uplink *uplink)
{
    return atomic_load_explicit(&uplink->dropped, memory_order_relaxed);
}
