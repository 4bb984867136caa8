/* A tree of the paths seen, in bounded memory, in which ids fold into one branch. */
#pragma once

#include "base/nanos.h"
#include "base/text.h"

#define PATHS_MAX_DEPTH         8 /* segments; the rest of a deeper path is a `*` */
#define PATHS_MAX_SEGMENT_BYTES 40
#define PATHS_PATTERN_SIZE      (PATHS_MAX_DEPTH * (3 * PATHS_MAX_SEGMENT_BYTES + 1) + 3)

struct route {
    const char *method;
    char pattern[PATHS_PATTERN_SIZE]; /* ASCII, with no quote, backslash or space */
    double share;                     /* of the requests, plus that of the measured time */
    size_t place;
};

/* NULL when memory is short. */
struct paths *paths_create(void);
void paths_destroy(struct paths *paths);

/* `path` is normalised. `duration` may be NEVER. */
void paths_add(struct paths *paths, struct text method, struct text path, nanos duration);

/* Gives the routes with the largest shares, and returns how many. Of two that match the same
 * request, the more specific comes first. */
size_t paths_choose(struct paths *paths, struct route *routes, size_t most);
