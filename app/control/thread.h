/* Threads that do what would hold up the merges. None may run on a worker's core. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "base/error.h"

/* Returns an `errno`, or 0. `name` has at most 15 characters. */
int thread_start(pthread_t *thread, const char *name, unsigned core, void *(*run)(void *context),
                 void *context);

/* One piece of work on a thread of its own, which has whatever `context` leads to until
 * chore_finish(). It runs on the core of the thread that starts it. */
struct chore {
    bool (*work)(void *context, struct error *error);
    void *context;

    pthread_t thread;
    bool has_thread;
    atomic_bool is_done;
    bool has_succeeded;
    struct error error;
};

/* A chore that cannot have a thread is done at once, and has failed. */
void chore_start(struct chore *chore, const char *name,
                 bool (*work)(void *context, struct error *error), void *context);

bool chore_is_done(const struct chore *chore);

/* Waits for the work, and returns what it did. */
bool chore_finish(struct chore *chore, struct error *error);
