#pragma once

#include "base/nanos.h"

/* The clock that counts and stays are kept on. Setting the date does not move it. */
nanos clock_steady(void);

/* Time since the Unix epoch, for showing to people. */
nanos clock_wall(void);

/* A moment on the steady clock, as the wall clock now places it. */
nanos clock_wall_at(nanos steady);
