#include "base/digits.h"

#include <stdio.h>

#include "base/random.h"
#include "harness.h"

static bool agrees_with_printf(uint64_t number)
{
    char got[32];
    char wanted[32];

    *digits_put(got, number) = '\0';
    snprintf(wanted, sizeof wanted, "%llu", (unsigned long long)number);
    return strcmp(got, wanted) == 0;
}

TEST(digits, numbers_of_every_length_are_written_as_printf_does)
{
    struct random random = {1};
    unsigned wrong = 0;

    for (uint64_t small = 0; small < 10000; small++)
        wrong += !agrees_with_printf(small) + !agrees_with_printf(small * 10001);
    for (uint64_t end = 10; end <= 10000000000000000; end *= 10) {
        wrong += !agrees_with_printf(end - 1) + !agrees_with_printf(end / 10);
        for (int i = 0; i < 1000; i++)
            wrong += !agrees_with_printf(random_below(&random, end));
    }
    CHECK_EQUAL(wrong, 0);
}
