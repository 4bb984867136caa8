/* Which requests a profile concerns. Each part that is given must hold. */
#pragma once

#include "base/schedule.h"

struct config_applies {
    const char *text; /* for showing: "types search; days mon-fri" */
    bool *types;      /* by index; NULL for any, as with the rest */
    bool *services;
    uint64_t kinds; /* the `kind_bit` of each */
    const struct schedule *schedule;
};
