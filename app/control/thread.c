#include "control/thread.h"

#include <string.h>

int thread_start(pthread_t *thread, const char *name, unsigned core, void *(*run)(void *context),
                 void *context)
{
    int fault = pthread_create(thread, NULL, run, context);
    cpu_set_t cores;

    if (fault)
        return fault;

    /* If there is no such core, starting the data plane will say so. */
    CPU_ZERO(&cores);
    CPU_SET(core, &cores);
    pthread_setaffinity_np(*thread, sizeof cores, &cores);
    pthread_setname_np(*thread, name);
    return 0;
}

/* Relaxed, here and below: the results are handed over by the join. */
static void *do_chore(void *context)
{
    struct chore *chore = context;

    chore->has_succeeded = chore->work(chore->context, &chore->error);
    atomic_store_explicit(&chore->is_done, true, memory_order_relaxed);
    return NULL;
}

void chore_start(struct chore *chore, const char *name,
                 bool (*work)(void *context, struct error *error), void *context)
{
    *chore = (struct chore){.work = work, .context = context};

    int fault = pthread_create(&chore->thread, NULL, do_chore, chore);

    chore->has_thread = !fault;
    if (fault)
        error_set(&chore->error, "cannot start a thread: %s", strerror(fault));
    else
        pthread_setname_np(chore->thread, name);
}

bool chore_is_done(const struct chore *chore)
{
    return !chore->has_thread || atomic_load_explicit(&chore->is_done, memory_order_relaxed);
}

bool chore_finish(struct chore *chore, struct error *error)
{
    if (chore->has_thread)
        pthread_join(chore->thread, NULL);
    if (!chore->has_succeeded)
        *error = chore->error;
    return chore->has_succeeded;
}
