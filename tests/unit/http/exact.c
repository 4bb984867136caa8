#include "exact.h"

#include <stdlib.h>

#include "harness.h"

#define MAX_EDITS 3

struct text exact_copy(struct text text)
{
    static char *block;
    char *previous = block;

    block = malloc(MAX(text.length, 1));
    REQUIRE(block);
    memcpy(block, text.bytes, text.length);
    free(previous);
    return (struct text){block, text.length};
}

static char telling_byte(struct random *random)
{
    static const char telling[] = "\r\n\r\n\t  ::,;\"\\%#?/.0f\x7f";

    if (random_below(random, 4) == 0)
        return (char)random_next(random);
    return telling[random_below(random, sizeof telling)];
}

struct text exact_mutant(struct text text, struct random *random)
{
    char bytes[1024];
    size_t length = text.length;

    REQUIRE(length > MAX_EDITS && length + MAX_EDITS <= sizeof bytes);
    memcpy(bytes, text.bytes, length);
    for (uint64_t edits = 1 + random_below(random, MAX_EDITS); edits; edits--) {
        size_t at = random_below(random, length);
        uint64_t kind = random_below(random, 3);

        if (kind == 0) {
            memmove(bytes + at, bytes + at + 1, --length - at);
            continue;
        }
        if (kind == 1)
            memmove(bytes + at + 1, bytes + at, length++ - at);
        bytes[at] = telling_byte(random);
    }
    return exact_copy((struct text){bytes, length});
}
