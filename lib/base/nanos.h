#pragma once

#include <stdint.h>

/* A length of time, or a moment on whichever clock the caller keeps. */
typedef uint64_t nanos;

#define MICROSECOND ((nanos)1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND      (1000 * MILLISECOND)
#define MINUTE      (60 * SECOND)
#define HOUR        (60 * MINUTE)
#define DAY         (24 * HOUR)
#define NEVER       UINT64_MAX
