/* Taking an input apart. */
#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <zlib.h>

#include "fuzz.h"

#define PART_MARK TEXT("\n%%\n")

struct text take_part(struct text *input)
{
    const char *mark = memmem(input->bytes, input->length, PART_MARK.bytes, PART_MARK.length);
    struct text part = mark ? text_between(input->bytes, mark) : *input;

    *input = text_skip(*input, part.length + (mark ? PART_MARK.length : 0));
    return part;
}

uint64_t take_number(struct text *input, size_t width)
{
    uint64_t number = 0;

    for (size_t i = 0; i < width; i++) {
        number <<= 8;
        if (input->length) {
            number |= (uint8_t)input->bytes[0];
            *input = text_skip(*input, 1);
        }
    }
    return number;
}

struct random cuts_for(struct text input)
{
    return (struct random){input.length};
}

struct text take_piece(struct text *rest, struct random *cuts)
{
    size_t length = 1 + random_below(cuts, random_below(cuts, 2) ? 4 : 100);
    struct text piece = text_first(*rest, MIN(length, rest->length));

    *rest = text_skip(*rest, piece.length);
    return piece;
}

struct text guarded_copy(struct text text)
{
    char *bytes = malloc(MAX(text.length, 1));

    REQUIRE(bytes);
    if (text.length)
        memcpy(bytes, text.bytes, text.length);
    return (struct text){bytes, text.length};
}

void guarded_free(struct text copy)
{
    free((void *)copy.bytes);
}

bool lies_within(struct text part, struct text whole)
{
    return !part.length || (part.bytes >= whole.bytes && text_end(part) <= text_end(whole));
}

uint64_t fold(uint64_t hash, struct text bytes)
{
    REQUIRE(!__asan_region_is_poisoned((void *)bytes.bytes, bytes.length));
    return bytes.length ? crc32_z(hash, (const Bytef *)bytes.bytes, bytes.length) : hash;
}
