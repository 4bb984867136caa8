#include "policy/retirement.h"

#include <rte_rcu_qsbr.h>
#include <stdlib.h>

#include "base/memory.h"

struct retiree {
    struct retiree *older;
    uint64_t token;
    void *object;
    void (*destroy)(void *object);
};

bool retirement_init(struct retirement *retirement, size_t worker_count)
{
    uint32_t most = (uint32_t)MAX(worker_count, 1);

    *retirement = (struct retirement){
        .readers = memory_reserve(rte_rcu_qsbr_get_memsize(most), MEMORY_ANY_NODE, MEMORY_RESIDENT),
    };
    if (!retirement->readers || rte_rcu_qsbr_init(retirement->readers, most) != 0)
        return false;
    /* No worker runs yet, so reporting in once does what going online would. */
    for (unsigned worker = 0; worker < worker_count; worker++) {
        rte_rcu_qsbr_thread_register(retirement->readers, worker);
        retirement_pass(retirement, worker);
    }
    return true;
}

static void destroy_from(struct retiree *retiree)
{
    while (retiree) {
        struct retiree *older = retiree->older;

        retiree->destroy(retiree->object);
        free(retiree);
        retiree = older;
    }
}

void retirement_uninit(struct retirement *retirement)
{
    destroy_from(retirement->newest);
    memory_release(retirement->readers);
}

void retirement_pass(const struct retirement *retirement, size_t worker)
{
    rte_rcu_qsbr_quiescent(retirement->readers, (unsigned)worker);
}

void retirement_add(struct retirement *retirement, void *object, void (*destroy)(void *object))
{
    struct retiree *retiree = malloc(sizeof *retiree);

    /* Without memory the object is lost, which is at least safe. */
    if (!retiree)
        return;
    *retiree = (struct retiree){retirement->newest, rte_rcu_qsbr_start(retirement->readers), object,
                                destroy};
    retirement->newest = retiree;
}

void retirement_collect(struct retirement *retirement)
{
    struct retiree **link = &retirement->newest;

    while (*link && !rte_rcu_qsbr_check(retirement->readers, (*link)->token, false))
        link = &(*link)->older;
    destroy_from(*link);
    *link = NULL;
}
