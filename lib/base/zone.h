/* A time zone, as a table of every change in its offset from UTC that `nanos` can reach. Reading
 * it takes no lock and no call to the C library, as localtime() would. */
#pragma once

#include "base/nanos.h"
#include "base/text.h"

#define ZONE_MAX_SHIFTS     2048 /* two a year make 1,170 */
#define ZONE_MAX_FILE_BYTES (64 * 1024)

struct zone_shift {
    int64_t at;     /* in seconds since the Unix epoch */
    int32_t offset; /* in seconds east of UTC, from then on */
};

/* A zeroed one is UTC. */
struct zone {
    size_t count;
    struct zone_shift shifts[ZONE_MAX_SHIFTS]; /* in order; the first is at 0 */
};

/* Reads a TZif file (RFC 8536) of version 2 or later. False if it is malformed, or counts leap
 * seconds. */
bool zone_parse(struct text file, struct zone *zone);

int32_t zone_offset(const struct zone *zone, nanos moment);

/* For zone_parse(): continues the table by a file's footer, such as CET-1CEST,M3.5.0,M10.5.0/3. */
bool zone_extend(struct zone *zone, struct text footer, int64_t after);

/* A shift that is no later than the last one replaces it. False if there is no room. */
bool zone_add_shift(struct zone *zone, int64_t at, int32_t offset);
