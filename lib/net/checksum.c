#include "net/checksum.h"

#include "base/avx2.h"

#define MOST_HEADER_BYTES 60

static uint64_t odd_byte(const uint8_t *bytes, size_t length)
{
    return length % 2 ? le16toh(bytes[length - 1]) : 0;
}

OUT_OF_LINE uint64_t checksum_sum_portable(const void *bytes, size_t length)
{
    const uint8_t *next = bytes;
    const uint8_t *end = next + length / 8 * 8;
    uint64_t sum = 0;
    uint16_t half;

    for (; next != end; next += 8)
        sum += checksum_sum_words(next, 2);
    if (length % 8 == 0)
        return sum;
    if (length & 4)
        sum += checksum_sum_words(next, 1);
    if (length & 2) {
        memcpy(&half, next + (length & 4), sizeof half);
        sum += half;
    }
    return sum + odd_byte(bytes, length);
}

#ifdef __x86_64__
#define WITH_AVX2_ALONE __attribute__((target("avx2")))

/* One instruction adds pairs of words into wider lanes, but takes them as signed. So each word is
 * lowered by this much, and the total raised again at the end. */
#define WORD_BIAS 0x8000

WITH_AVX2_ALONE static inline __m256i pair_sums(__m256i words, const __m256i constants[2])
{
    return _mm256_madd_epi16(_mm256_xor_si256(words, constants[0]), constants[1]);
}

WITH_AVX2_ALONE static inline __m256i add_vectors(__m256i sums, const uint8_t *bytes, size_t count,
                                                  const __m256i constants[2])
{
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        sums = _mm256_add_epi32(sums, pair_sums(vector_at(bytes + i * VECTOR_BYTES), constants));
    return sums;
}

WITH_AVX2_ALONE OUT_OF_LINE static uint64_t sum_avx2(const uint8_t *bytes, size_t length)
{
    static const uint64_t tail_masks[8] = {0, 0, 0, 0, ~0ULL, ~0ULL, ~0ULL, ~0ULL};
    const __m256i constants[2] = {VECTOR_OF_WORDS(WORD_BIAS), VECTOR_OF_WORDS(1)};
    size_t even = length & ~1UL;
    size_t whole = length / VECTOR_BYTES * VECTOR_BYTES;
    const uint8_t *next = bytes;

    /* The last vector overlaps the one before it, so all but its tail is masked off. */
    __m256i tail = _mm256_and_si256(vector_at(bytes + even - VECTOR_BYTES),
                                    vector_at((const uint8_t *)tail_masks + even - whole));
    __m256i sums = pair_sums(tail, constants);

    if (length & VECTOR_BYTES) {
        sums = add_vectors(sums, next, 1, constants);
        next += VECTOR_BYTES;
    }
    if (length & 2 * VECTOR_BYTES) {
        sums = add_vectors(sums, next, 2, constants);
        next += 2 * VECTOR_BYTES;
    }
    for (; next != bytes + whole; next += 4 * VECTOR_BYTES)
        sums = add_vectors(sums, next, 4, constants);

    __m128i four = _mm_add_epi32(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));
    __m128i two = _mm_add_epi32(four, _mm_srli_si128(four, 8));
    uint32_t lowered = (uint32_t)_mm_cvtsi128_si32(_mm_add_epi32(two, _mm_srli_si128(two, 4)));

    return lowered + (uint32_t)(whole + VECTOR_BYTES) * (WORD_BIAS / 2) +
           (uint32_t)odd_byte(bytes, length);
}

#define WITH_AVX512 __attribute__((target("avx512f,avx512bw,bmi2")))
#define WIDE_BYTES  64

/* Adds lanes of 64 bits, which may wrap, and their upper halves alone, from which the lower follow.
 * A masked load takes the tail, odd byte and all. */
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
    /* A header alone has just been written word by word, and a vector would wait for all of them.
     */
    if (UNLIKELY(length <= MOST_HEADER_BYTES))
        return checksum_sum_portable(bytes, length);
#ifdef __x86_64__
    /* VBMI2 marks the processors that no longer slow their clock for wide vectors. */
    if (__builtin_cpu_supports("avx512vbmi2"))
        return sum_avx512(bytes, length);
#endif
    return checksum_sum_narrow(bytes, length);
}
