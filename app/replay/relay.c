#include "replay/relay.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* A sleeper is woken only when it has this many batches to work on, since waking is dear. */
#define WAKING_BATCHES (RELAY_BATCHES / 2)

/* A batch was last in the other processor's cache, so each side asks for its lines early. */
#define FETCH_AHEAD_BYTES 2048

struct parcel {
    size_t size; /* with this header and the padding */
    char bytes[];
};

struct batch {
    char *bytes;
    size_t length;
    size_t capacity;
};

/* One side's place in the batch that it holds. */
struct cursor {
    _Alignas(2 * CACHE_LINE) struct batch *batch; /* or NULL */
    char *next;
    size_t left;
};

struct relay {
    struct cursor sender;
    struct cursor receiver;

    pthread_mutex_t lock;
    pthread_cond_t changed; /* at most one side ever waits */
    size_t sent;            /* batches, in all */
    size_t returned;
    bool is_closed;
    bool is_left;
    struct batch batches[RELAY_BATCHES];
};

bool relay_is_worthwhile(void)
{
    cpu_set_t allowed;

    /* It fails only where there are more processors than a set can hold. */
    return sched_getaffinity(0, sizeof allowed, &allowed) != 0 || CPU_COUNT(&allowed) > 1;
}

struct relay *relay_create(void)
{
    struct relay *relay = aligned_alloc(_Alignof(struct relay), sizeof *relay);

    if (relay) {
        *relay = (struct relay){
            .lock = PTHREAD_MUTEX_INITIALIZER,
            .changed = PTHREAD_COND_INITIALIZER,
        };
    }
    return relay;
}

void relay_destroy(struct relay *relay)
{
    if (!relay)
        return;
    for (size_t i = 0; i < RELAY_BATCHES; i++)
        free(relay->batches[i].bytes);
    pthread_cond_destroy(&relay->changed);
    pthread_mutex_destroy(&relay->lock);
    free(relay);
}

static struct parcel *advance(struct cursor *cursor, size_t size)
{
    struct parcel *parcel = (struct parcel *)cursor->next;

    cursor->next += size;
    cursor->left -= size;
    return parcel;
}

/* Under the lock. */
static void send_batch(struct relay *relay)
{
    struct batch *batch = relay->sender.batch;

    if (batch) {
        batch->length = batch->capacity - relay->sender.left;
        relay->sent++;
    }
    relay->sender = (struct cursor){0};
}

/* A batch that grew for one large parcel shrinks again. */
static bool fit_batch(struct batch *batch, size_t size)
{
    size_t capacity = MAX(size, RELAY_BATCH_BYTES);

    if (batch->capacity != capacity) {
        free(batch->bytes);
        batch->bytes = malloc(capacity);
        batch->capacity = batch->bytes ? capacity : 0;
    }
    return batch->bytes != NULL;
}

static OUT_OF_LINE bool start_batch(struct relay *relay, size_t size)
{
    pthread_mutex_lock(&relay->lock);
    send_batch(relay);
    if (relay->sent - relay->returned == WAKING_BATCHES)
        pthread_cond_signal(&relay->changed);
    while (relay->sent - relay->returned == RELAY_BATCHES && !relay->is_left)
        pthread_cond_wait(&relay->changed, &relay->lock);

    struct batch *batch = relay->is_left ? NULL : &relay->batches[relay->sent % RELAY_BATCHES];

    pthread_mutex_unlock(&relay->lock);
    if (!batch || !fit_batch(batch, size))
        return false;
    relay->sender = (struct cursor){batch, batch->bytes, batch->capacity};
    return true;
}

void *relay_add(struct relay *relay, size_t size)
{
    size = roundup(sizeof(struct parcel) + size, sizeof(struct parcel));
    if (UNLIKELY(size > relay->sender.left) && !start_batch(relay, size))
        return NULL;

    struct parcel *parcel = advance(&relay->sender, size);

    for (size_t at = 0; at < MIN(size, FETCH_AHEAD_BYTES); at += CACHE_LINE)
        prefetch_for_write(parcel->bytes + FETCH_AHEAD_BYTES + at);
    parcel->size = size;
    return parcel->bytes;
}

void relay_close(struct relay *relay)
{
    pthread_mutex_lock(&relay->lock);
    send_batch(relay);
    relay->is_closed = true;
    pthread_cond_signal(&relay->changed);
    pthread_mutex_unlock(&relay->lock);
}

static OUT_OF_LINE bool receive_batch(struct relay *relay)
{
    pthread_mutex_lock(&relay->lock);
    relay->returned += relay->receiver.batch != NULL;
    if (relay->sent - relay->returned == RELAY_BATCHES - WAKING_BATCHES)
        pthread_cond_signal(&relay->changed);
    while (relay->sent == relay->returned && !relay->is_closed)
        pthread_cond_wait(&relay->changed, &relay->lock);

    struct batch *batch = &relay->batches[relay->returned % RELAY_BATCHES];

    relay->receiver = relay->sent == relay->returned
                          ? (struct cursor){0}
                          : (struct cursor){batch, batch->bytes, batch->length};
    pthread_mutex_unlock(&relay->lock);
    return relay->receiver.batch != NULL;
}

void *relay_take(struct relay *relay)
{
    struct cursor *cursor = &relay->receiver;

    if (UNLIKELY(!cursor->left) && !receive_batch(relay))
        return NULL;

    struct parcel *parcel = advance(cursor, ((struct parcel *)cursor->next)->size);

    for (size_t at = 0; at < MIN(parcel->size, FETCH_AHEAD_BYTES); at += CACHE_LINE)
        __builtin_prefetch(parcel->bytes + FETCH_AHEAD_BYTES + at);
    return parcel->bytes;
}

void relay_leave(struct relay *relay)
{
    pthread_mutex_lock(&relay->lock);
    relay->is_left = true;
    pthread_cond_signal(&relay->changed);
    pthread_mutex_unlock(&relay->lock);
}
