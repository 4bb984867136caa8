/* The lists of names and address ranges in a compiled config. */
#pragma once

#include "base/address.h"

#define CONFIG_MAX_ROLL_ENTRIES                                                                    \
    131072 /* in `allow` and `block` together; in all groups; in `admit` */
#define CONFIG_MAX_GROUPS 16384
#define CONFIG_MAX_KINDS  64

/* As ranks: a client that is on both is blocked. */
enum client_list {
    LIST_BLOCK,
    LIST_ALLOW,
    LIST_COUNT,
};

struct config_roll_entry {
    const char *text; /* as written, so it may be a secret */
    uint32_t rank;    /* of the entries that match a request, the lowest counts */
};

struct config_roll {
    struct config_roll_entry *entries;
    size_t count;
};

/* Whom a service serves. */
struct config_admission {
    bool is_restricted;
    bool takes_listed; /* those on `allow` or in a group */
    struct config_roll guests;
};

/* Reads a range, and clears its host bits. A bare address stands for its client, so for the /64 of
 * an IPv6 one. */
bool roll_parse_range(struct text text, struct prefix *range);
