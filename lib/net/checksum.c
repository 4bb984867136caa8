#include "net/checksum.h"

static uint64_t odd_byte(const uint8_t *bytes, size_t length)
{
    return length % 2 ? le16toh(bytes[length - 1]) : 0;
}

uint64_t checksum_sum_portable(const void *bytes, size_t length)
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

__attribute__((target("avx2"))) static inline __m256i add_words(__m256i sums, __m256i words)
{
    __m256i low = _mm256_blend_epi32(words, _mm256_setzero_si256(), 0xaa);
    __m256i high = _mm256_srli_epi64(words, 32);

    return _mm256_add_epi64(sums, _mm256_add_epi64(low, high));
}

__attribute__((target("avx2"))) static uint64_t sum_avx2(const uint8_t *bytes, size_t length)
{
    const uint8_t *last = bytes + (length & ~1UL) - VECTOR_BYTES;
    const uint8_t *next = bytes;
    __m256i sums = _mm256_setzero_si256();

    for (; next < last; next += VECTOR_BYTES)
        sums = add_words(sums, _mm256_loadu_si256((const __m256i *)next));

    /* The last vector overlaps the one before it: leave out the words that are summed already. */
    __m256i offsets = _mm256_setr_epi16(0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30);
    __m256i summed = _mm256_cmpgt_epi16(_mm256_set1_epi16((short)(next - last)), offsets);

    sums = add_words(sums, _mm256_andnot_si256(summed, _mm256_loadu_si256((const __m256i *)last)));

    __m128i pair = _mm_add_epi64(_mm256_castsi256_si128(sums), _mm256_extracti128_si256(sums, 1));

    return (uint64_t)(_mm_cvtsi128_si64(pair) + _mm_extract_epi64(pair, 1)) +
           odd_byte(bytes, length);
}
#endif

uint64_t checksum_sum(const void *bytes, size_t length)
{
#ifdef __x86_64__
    if (length >= VECTOR_BYTES && __builtin_cpu_supports("avx2"))
        return sum_avx2(bytes, length);
#endif
    return checksum_sum_portable(bytes, length);
}
