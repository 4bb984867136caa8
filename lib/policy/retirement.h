/* Frees what workers may still be reading, once each has been round its loop. */
#pragma once

#include "base/common.h"

struct retirement {
    struct rte_rcu_qsbr *readers;
    struct retiree *newest;
};

/* retirement_uninit() is safe after a failure. It frees all that still waits. */
bool retirement_init(struct retirement *retirement, size_t worker_count);
void retirement_uninit(struct retirement *retirement);

/* A worker says that it holds no pointer to anything that can be retired. */
void retirement_pass(const struct retirement *retirement, size_t worker);

/* For an object to which no shared pointer leads any more. */
void retirement_add(struct retirement *retirement, void *object, void (*destroy)(void *object));

void retirement_collect(struct retirement *retirement);
