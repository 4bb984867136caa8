#include "control/clock.h"

#include <time.h>

static nanos read_clock(clockid_t which)
{
    struct timespec time;

    clock_gettime(which, &time);
    return (nanos)time.tv_sec * SECOND + (nanos)time.tv_nsec;
}

nanos clock_steady(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

nanos clock_wall(void)
{
    return read_clock(CLOCK_REALTIME);
}

nanos clock_wall_at(nanos steady)
{
    return clock_wall() - clock_steady() + steady;
}
