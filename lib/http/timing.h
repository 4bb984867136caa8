/* Reads a Server-Timing field: `db;dur=53.2;desc="Orders, by date", cache;error`. */
#pragma once

#include "base/nanos.h"
#include "base/text.h"

#define HTTP_TIMING_MOST DAY

struct http_timing {
    struct text name;
    nanos duration; /* NEVER if it has none that can be read */
    bool failed;    /* it has the parameter `error`, or that word as its `desc` */
};

/* Takes the next metric from the field's value. False once there is none. */
bool http_timing_next(struct text *rest, struct http_timing *timing);
