/* For code that uses AVX2 where the processor has it. Debian builds for those without. */
#pragma once

#include "base/common.h"

#ifdef __x86_64__
#include <immintrin.h>

#define WITH_AVX2    __attribute__((target("avx2,bmi,bmi2")))
#define VECTOR_BYTES sizeof(__m256i)

static inline bool cpu_has_avx2(void)
{
    /* No branches between them, so that the three become one test. */
    return !!__builtin_cpu_supports("avx2") & !!__builtin_cpu_supports("bmi") &
           !!__builtin_cpu_supports("bmi2");
}

__attribute__((target("avx2"))) static inline __m256i vector_at(const void *bytes)
{
    return _mm256_loadu_si256(bytes);
}

/* A constant that is loaded once and then held. Left to itself, the compiler builds it from an
 * integer in three instructions, and again in every turn of a loop. */
#define VECTOR_OF_WORDS(word)                                                                      \
    __extension__({                                                                                \
        static const uint32_t pair = (uint16_t)(word)*0x00010001U;                                 \
        __m256i vector;                                                                            \
                                                                                                   \
        __asm__("vpbroadcastd %1, %0" : "=x"(vector) : "m"(pair));                                 \
        vector;                                                                                    \
    })
#define VECTOR_OF_BYTES(byte) VECTOR_OF_WORDS((uint8_t)(byte)*0x0101)

#else

#define WITH_AVX2

static inline bool cpu_has_avx2(void)
{
    return false;
}

#endif
