/* Tests, comparisons and copies for texts that are usually short, where a loop over bytes or a call
 * to the C library costs more than the work. They take two pieces that overlap instead of a
 * remainder, so none reads or writes outside its text. */
#pragma once

#include "base/text.h"

#define BLOCK_BYTES 16

/* Comparing blocks gives a block, with all bits set in each byte for which it holds. */
typedef int8_t byte_block __attribute__((vector_size(BLOCK_BYTES)));
typedef uint64_t block_words __attribute__((vector_size(BLOCK_BYTES)));
typedef uint32_t block_halves __attribute__((vector_size(BLOCK_BYTES)));

static inline byte_block block_at(const char *bytes)
{
    byte_block whole;

    memcpy(&whole, bytes, sizeof whole);
    return whole;
}

/* `size` is a constant, of at most eight. */
static inline uint64_t block_word_at(const char *bytes, size_t size)
{
    uint64_t word = 0;

    memcpy(&word, bytes, size);
    return word;
}

static inline bool block_is_zero(byte_block bytes)
{
    return !(((block_words)bytes)[0] | ((block_words)bytes)[1]);
}

/* The last sixteen bytes of a text that is not empty. A shorter one fills the block with repeats,
 * in an order that depends only on its length. */
static inline __attribute__((always_inline)) byte_block block_ending(struct text text)
{
    const char *end = text_end(text);

    if (text.length >= BLOCK_BYTES)
        return block_at(end - BLOCK_BYTES);
    if (text.length >= 8)
        return (byte_block)(block_words){block_word_at(text.bytes, 8), block_word_at(end - 8, 8)};
    if (text.length >= 4) {
        uint64_t word = block_word_at(text.bytes, 4) | block_word_at(end - 4, 4) << 32;

        return (byte_block)(block_words){word, word};
    }

    uint32_t half = (uint8_t)text.bytes[0] * 0x01010000U |
                    (uint8_t)text.bytes[text.length / 2] << 8 | (uint8_t)end[-1];

    return (byte_block)(block_halves){half, half, half, half};
}

/* Whether `test` holds for any byte of the text. */
static inline __attribute__((always_inline)) bool block_any(struct text text,
                                                            byte_block (*test)(byte_block))
{
    if (!text.length)
        return false;

    byte_block found = test(block_ending(text));

    for (size_t at = 0; at + BLOCK_BYTES < text.length; at += BLOCK_BYTES)
        found |= test(block_at(text.bytes + at));
    return !block_is_zero(found);
}

/* text_equal(), without a call. */
static inline __attribute__((always_inline)) bool block_equal(struct text a, struct text b)
{
    size_t length = a.length;

    if (length != b.length)
        return false;
    if (length < 4)
        return !length || (a.bytes[0] == b.bytes[0] && a.bytes[length / 2] == b.bytes[length / 2] &&
                           a.bytes[length - 1] == b.bytes[length - 1]);
    if (length < 8)
        return block_word_at(a.bytes, 4) == block_word_at(b.bytes, 4) &&
               block_word_at(a.bytes + length - 4, 4) == block_word_at(b.bytes + length - 4, 4);
    for (size_t at = 0; at + 8 < length; at += 8) {
        if (block_word_at(a.bytes + at, 8) != block_word_at(b.bytes + at, 8))
            return false;
    }
    return block_word_at(a.bytes + length - 8, 8) == block_word_at(b.bytes + length - 8, 8);
}

/* The text holds from one to two pieces of `size` bytes. */
static inline void block_copy_ends(char *to, struct text text, size_t size)
{
    memcpy(to, text.bytes, size);
    memcpy(to + text.length - size, text_end(text) - size, size);
}

/* memcpy(), without a call. */
static inline __attribute__((always_inline)) void block_copy(char *to, struct text text)
{
    if (text.length >= BLOCK_BYTES) {
        for (size_t at = BLOCK_BYTES; at + BLOCK_BYTES < text.length; at += BLOCK_BYTES)
            memcpy(to + at, text.bytes + at, BLOCK_BYTES);
        block_copy_ends(to, text, BLOCK_BYTES);
    } else if (text.length >= 8) {
        block_copy_ends(to, text, 8);
    } else if (text.length >= 4) {
        block_copy_ends(to, text, 4);
    } else if (text.length) {
        to[text.length / 2] = text.bytes[text.length / 2];
        block_copy_ends(to, text, 1);
    }
}
