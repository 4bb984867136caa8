#include "tcp/scoreboard.h"

#include "base/random.h"
#include "harness.h"

#define SPAN 200
#define BASE (UINT32_MAX - SPAN / 2)

static void check_against(const struct scoreboard *board, const bool *has, uint32_t from)
{
    struct seq_range range = {BASE + from, BASE + SPAN};
    struct seq_range hole = scoreboard_first_hole(board, range);
    uint32_t covered = 0;
    uint32_t at = from;

    for (uint32_t i = from; i < SPAN; i++)
        covered += has[i];
    CHECK_EQUAL(scoreboard_covered(board, range), covered);
    while (at < SPAN && has[at])
        at++;
    CHECK_EQUAL(hole.start - BASE, at);
    while (at < SPAN && !has[at])
        at++;
    CHECK_EQUAL(hole.end - BASE, at);
}

TEST(scoreboard, it_agrees_with_a_bitmap_across_the_wrap)
{
    struct random random = {5};

    for (int round = 0; round < 500; round++) {
        struct scoreboard board = {0};
        bool has[SPAN] = {0};
        uint32_t acked = random_below(&random, SPAN);

        for (int i = 0; i < SCOREBOARD_RANGES; i++) {
            uint32_t start = random_below(&random, SPAN - 40);
            uint32_t length = 1 + random_below(&random, 40);

            scoreboard_add(&board, (struct seq_range){BASE + start, BASE + start + length});
            memset(has + start, true, length);
            check_against(&board, has, random_below(&random, SPAN));
        }
        scoreboard_forget_before(&board, BASE + acked);
        memset(has, false, acked);
        check_against(&board, has, 0);
    }
}

TEST(scoreboard, when_full_it_forgets_the_smallest_range_but_never_the_highest)
{
    static const uint32_t lengths[SCOREBOARD_RANGES + 1] = {9, 9, 5, 9, 9, 9, 1};
    struct scoreboard board = {0};

    for (uint32_t i = 0; i < COUNT_OF(lengths); i++)
        scoreboard_add(&board, (struct seq_range){100 * i, 100 * i + lengths[i]});
    CHECK_EQUAL(board.count, SCOREBOARD_RANGES);
    CHECK_EQUAL(scoreboard_covered(&board, (struct seq_range){0, 1000}), 5 * 9 + 1);
}
