#include "base/block.h"

#include <stdlib.h>

#include "harness.h"

#define LONGEST (4 * BLOCK_BYTES + 1)

/* On the heap and with nothing to spare, so that a sanitiser sees any stray access. */
static char *letters(size_t length)
{
    char *bytes = malloc(length);

    REQUIRE(bytes);
    for (size_t i = 0; i < length; i++)
        bytes[i] = (char)('a' + i % 26);
    return bytes;
}

static byte_block not_a_letter(byte_block bytes)
{
    return bytes < 'a';
}

TEST(block, one_odd_byte_is_noticed_at_any_place_in_any_length)
{
    CHECK(!block_any((struct text){0}, not_a_letter));
    CHECK(block_equal((struct text){0}, TEXT("")));
    for (size_t length = 1; length <= LONGEST; length++) {
        char *plain = letters(length);
        char *bytes = letters(length);
        struct text text = {bytes, length};

        CHECK(!block_any(text, not_a_letter));
        CHECK(block_equal(text, (struct text){plain, length}));
        CHECK(!block_equal(text, (struct text){plain, length - 1}));
        for (size_t at = 0; at < length; at++) {
            bytes[at] = '!';
            CHECK(block_any(text, not_a_letter));
            CHECK(!block_equal(text, (struct text){plain, length}));
            bytes[at] = plain[at];
        }
        free(bytes);
        free(plain);
    }
}

TEST(block, a_copy_of_any_length_is_whole)
{
    for (size_t length = 1; length <= LONGEST; length++) {
        char *from = letters(length);
        char *to = memset(letters(length), 0, length);

        block_copy(to, (struct text){from, length});
        CHECK(memcmp(to, from, length) == 0);
        free(to);
        free(from);
    }
}
