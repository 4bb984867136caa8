#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/param.h> /* MIN and MAX */

#define CACHE_LINE 64

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))

#define LIKELY(condition)   __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

/* The usual path through a layer is one function with its helpers folded in. What is rare or large
 * stays outside, so that this function keeps its values in registers. */
#define FLATTENED   __attribute__((flatten))
#define OUT_OF_LINE __attribute__((noinline))
#define RARE        __attribute__((noinline, cold))

/* Fetches a cache line ready for writing. The compiler would emit this only for newer processors,
 * but the older ones ignore it. Clang, which builds the fuzz targets, refuses the operand. */
static inline void prefetch_for_write(const void *address)
{
#if defined(__x86_64__) && !defined(__clang__)
    __asm__ volatile("prefetchw %a0" : : "p"(address));
#else
    __builtin_prefetch(address, 1);
#endif
}

#define PRINTF_LIKE(format_index, first_argument)                                                  \
    __attribute__((format(printf, format_index, first_argument)))
