/* A table of small windows, each a row of numbers for every step. They are the control core's own,
 * and go once they have been idle for a window. */
#pragma once

#include "base/list.h"
#include "usage/roster.h"
#include "usage/usage.h"

struct strip {
    struct roster_entry entry;
    struct list by_age;
    uint64_t touched; /* a step of this box's time */
    uint64_t step;    /* with which its window ends */
    uint32_t generation;

    /* For its owner. */
    bool is_owed_whole; /* true at first */
    struct list due;

    uint64_t rows[];
};

struct strips {
    struct roster roster;
    struct list by_age;
    size_t width;
};

/* strips_uninit() is safe after a failure. */
bool strips_init(struct strips *strips, size_t width, uint32_t capacity);
void strips_uninit(struct strips *strips);

/* NULL if there is none. */
struct strip *strips_find(const struct strips *strips, uint64_t id);

/* Finds or makes one, and keeps it for a window from `step`. NULL if the table is full. */
struct strip *strips_touch(struct strips *strips, uint64_t id, uint64_t step);

/* A bounded number at a time. */
void strips_expire(struct strips *strips, uint64_t step);

/* Empties a strip that was kept for another generation. */
void strip_follow(const struct strips *strips, struct strip *strip, uint32_t generation);

/* Slides the window on if need be. NULL if `step` has left it. */
uint64_t *strip_row(const struct strips *strips, struct strip *strip, uint64_t step);
