/* A config that has been replaced, with its keys. A request ends under the config that judged it,
 * so this lasts until the last ticket from then is settled. */
#pragma once

#include <stdatomic.h>

#include "config/config.h"

struct legacy {
    const struct config *config;
    struct keyring *keyring; /* or NULL */
    _Atomic uint32_t holders;
};

/* Release here and acquire below: whoever frees it does so after the holder's last read. */
static inline void legacy_let_go(struct legacy *legacy)
{
    atomic_fetch_sub_explicit(&legacy->holders, 1, memory_order_release);
}

static inline bool legacy_is_held(const struct legacy *legacy)
{
    return atomic_load_explicit(&legacy->holders, memory_order_acquire) > 0;
}

/* Leaves the config to its owner. Accepts NULL. */
void legacy_destroy(struct legacy *legacy);
