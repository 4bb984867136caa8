/* A service's `capacity`: what it can serve, to be shared among whoever is active. */
#pragma once

#include "config/profile.h"

#define CAPACITY_STRIKE_WINDOW HOUR

/* Its decisions are told as those of a profile named "capacity", with these rules. */
enum capacity_rule {
    CAPACITY_FULL,   /* a newcomer finds no room: `over` */
    CAPACITY_OVER,   /* a client has had its share: `over` */
    CAPACITY_STRUCK, /* and not for the first time: `then` */
    CAPACITY_RULES,
};

struct config_capacity {
    uint64_t requests;
    nanos per;
    uint64_t busy_above; /* `busy`, in requests */
    uint64_t busy_share; /* UINT64_MAX if it is not set, as is `open_above` */
    uint64_t open_above;
    uint32_t strikes;
    struct config_profile profile;
    struct config_rule rules[CAPACITY_RULES];
};

struct loader;
struct node;

/* The target is a service. */
bool read_capacity(struct loader *loader, const struct node *node, void *target);
