#include "base/leaders.h"

#include "harness.h"

/* The two cases of a letter are equals. */
static bool is_earlier_letter(const void *item, const void *other)
{
    return ascii_lower(*(const char *)item) < ascii_lower(*(const char *)other);
}

static struct text first_of(const char *letters, size_t most)
{
    static char first[4];
    struct leaders leaders = LEADERS_IN(first, most, is_earlier_letter);

    for (; *letters; letters++)
        leaders_offer(&leaders, letters);
    return (struct text){first, leaders.count};
}

TEST(leaders, keeps_the_first_few_in_order)
{
    CHECK_TEXT(first_of("gcfaebhd", 4), "abcd");
    CHECK_TEXT(first_of("ca", 4), "ac");
    CHECK_TEXT(first_of("ca", 0), "");
}

TEST(leaders, the_earlier_of_equals_stays_ahead)
{
    CHECK_TEXT(first_of("bAaB", 3), "Aab");
}
