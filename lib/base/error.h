#pragma once

#include "base/common.h"

/* Why something failed, in words for the user: the thing, the bad value, and what to do. */
struct error {
    char message[512];
};

/* Returns false, so that a failing function can end with `return error_set(...)`. */
PRINTF_LIKE(2, 3) bool error_set(struct error *error, const char *format, ...);
