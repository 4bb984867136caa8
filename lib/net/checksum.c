#include "net/checksum.h"

static uint64_t odd_byte(const uint8_t *bytes, size_t length)
{
    return length % 2 ? le16toh(bytes[length - 1]) : 0;
}

OUT_OF_LINE uint64_t checksum_sum_portable(const void *bytes, size_t length)
{
    const uint8_t *next = bytes;
    uint64_t sum = odd_byte(bytes, length);
    uint32_t word;
    uint16_t half;

    for (; length >= sizeof word; length -= sizeof word, next += sizeof word) {
        memcpy(&word, next, sizeof word);
        sum += word;
    }
    if (length >= sizeof half) {
        memcpy(&half, next, sizeof half);
        sum += half;
    }
    return sum;
}

#ifdef __x86_64__
#include <immintrin.h>

#define VECTOR_BYTES 32

#define WITH_AVX2 __attribute__((target("avx2")))

/* Lanes of 64 bits, which may wrap, and their upper halves alone, from which the lower follow. */
struct sums {
    __m256i whole;
    __m256i upper;
};

WITH_AVX2 static inline void add_vector(struct sums *sums, __m256i vector)
{
    sums->whole = _mm256_add_epi64(sums->whole, vector);
    sums->upper = _mm256_add_epi64(sums->upper, _mm256_srli_epi64(vector, 32));
}

WITH_AVX2 static inline __m256i load(const void *bytes)
{
    return _mm256_lddqu_si256(bytes);
}

WITH_AVX2 OUT_OF_LINE static uint64_t sum_avx2(const uint8_t *bytes, size_t length)
{
    static const uint64_t tail_masks[8] = {0, 0, 0, 0, ~0ULL, ~0ULL, ~0ULL, ~0ULL};
    size_t even = length & ~1UL;
    size_t tail = even % VECTOR_BYTES;
    const uint8_t *end = bytes + even - tail;

    /* The last vector overlaps the one before it, so all but its tail is masked off. */
    __m256i last = _mm256_and_si256(load(bytes + even - VECTOR_BYTES),
                                    load((const uint8_t *)tail_masks + tail));
    struct sums sums = {last, _mm256_srli_epi64(last, 32)};
    const uint8_t *next = bytes;

    if (even & VECTOR_BYTES) {
        add_vector(&sums, load(next));
        next += VECTOR_BYTES;
    }
    for (; next != end; next += 2 * VECTOR_BYTES) {
        add_vector(&sums, load(next));
        add_vector(&sums, load(next + VECTOR_BYTES));
    }

    __m256i lower = _mm256_sub_epi64(sums.whole, _mm256_slli_epi64(sums.upper, 32));
    __m256i four = _mm256_add_epi64(lower, sums.upper);
    __m128i two = _mm_add_epi64(_mm256_castsi256_si128(four), _mm256_extracti128_si256(four, 1));

    return (uint64_t)_mm_cvtsi128_si64(_mm_add_epi64(two, _mm_srli_si128(two, 8))) +
           odd_byte(bytes, length);
}

#define WITH_AVX512 __attribute__((target("avx512f,avx512bw,bmi2")))
#define WIDE_BYTES  64

/* The same at twice the width, where a masked load takes the tail, odd byte and all. */
WITH_AVX512 OUT_OF_LINE static uint64_t sum_avx512(const uint8_t *bytes, size_t length)
{
    const uint8_t *tail = bytes + length / WIDE_BYTES * WIDE_BYTES;
    __m512i whole = _mm512_maskz_loadu_epi8(_bzhi_u64(UINT64_MAX, length % WIDE_BYTES), tail);
    __m512i upper = _mm512_srli_epi64(whole, 32);

    for (const uint8_t *next = bytes; next != tail; next += WIDE_BYTES) {
        __m512i vector = _mm512_loadu_si512(next);

        whole = _mm512_add_epi64(whole, vector);
        upper = _mm512_add_epi64(upper, _mm512_srli_epi64(vector, 32));
    }

    __m512i lower = _mm512_sub_epi64(whole, _mm512_slli_epi64(upper, 32));

    return (uint64_t)_mm512_reduce_add_epi64(_mm512_add_epi64(lower, upper));
}
#endif

uint64_t checksum_sum_narrow(const void *bytes, size_t length)
{
#ifdef __x86_64__
    if (LIKELY(length >= VECTOR_BYTES && __builtin_cpu_supports("avx2")))
        return sum_avx2(bytes, length);
#endif
    return checksum_sum_portable(bytes, length);
}

uint64_t checksum_sum(const void *bytes, size_t length)
{
#ifdef __x86_64__
    /* VBMI2 marks the processors that no longer slow their clock for wide vectors. */
    if (__builtin_cpu_supports("avx512vbmi2"))
        return sum_avx512(bytes, length);
#endif
    return checksum_sum_narrow(bytes, length);
}
