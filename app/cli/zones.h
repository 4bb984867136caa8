/* The system's time zones: those of tzdata, or whichever $TZDIR holds. */
#pragma once

#include "base/error.h"
#include "base/zone.h"

/* `name` is such as Europe/Berlin, in any letter case. */
bool zone_load(struct text name, struct zone *zone, struct error *error);
