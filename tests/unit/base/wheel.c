#include "base/wheel.h"

#include "base/random.h"
#include "harness.h"

#define TIMERS 64

static struct wheel wheel;

struct watched {
    struct timer timer;
    bool is_armed;
    millis due;
};

static void arm_or_cancel(struct watched *watched, struct random *random, millis now)
{
    /* Up to twice the reach of the coarse wheel. */
    millis due = now + 1 + random_below(random, 1U << random_below(random, 22));

    if (!random_below(random, 8)) {
        wheel_cancel(&watched->timer);
        watched->is_armed = false;
        return;
    }
    wheel_arm(&wheel, &watched->timer, due);
    if (!watched->is_armed || millis_before(due, watched->due))
        watched->due = due;
    watched->is_armed = true;
}

/* When the next timer is due, or the moment before; within ten seconds. */
static millis next_stop(const struct watched *all, struct random *random, millis now)
{
    uint32_t wait = 10000;

    for (size_t i = 0; i < TIMERS; i++)
        wait = all[i].is_armed ? MIN(wait, all[i].due - now) : wait;
    return now + wait - random_below(random, 2);
}

TEST(wheel, it_agrees_with_a_plain_list_across_the_wrap)
{
    struct watched all[TIMERS] = {0};
    struct random random = {11};
    millis now = -100000U;
    unsigned fired = 0;
    unsigned wrong = 0;

    wheel_init(&wheel, now);
    for (int step = 0; step < 3000; step++) {
        arm_or_cancel(&all[random_below(&random, TIMERS)], &random, now);
        now = next_stop(all, &random, now);
        for (struct timer *timer; (timer = wheel_next_expired(&wheel, now)); fired++) {
            struct watched *watched = CONTAINER_OF(timer, struct watched, timer);

            wrong += !watched->is_armed || watched->due != now;
            watched->is_armed = false;
        }
        for (size_t i = 0; i < TIMERS; i++)
            wrong += all[i].is_armed && !millis_before(now, all[i].due);
    }
    CHECK_EQUAL(wrong, 0);
    CHECK(fired > 1000 && now < INT32_MAX);
}

TEST(wheel, a_timer_set_for_the_past_fires_on_the_next_tick)
{
    struct timer timer = {0};

    wheel_init(&wheel, 5000);
    wheel_arm(&wheel, &timer, 4000);
    CHECK(!wheel_next_expired(&wheel, 5000));
    CHECK(wheel_next_expired(&wheel, 5001) == &timer);
    CHECK(!wheel_next_expired(&wheel, 9000));
}

TEST(wheel, a_timer_beyond_its_reach_fires_on_time)
{
    struct timer timer = {0};
    millis due = 3 * WHEEL_SLOTS * WHEEL_SLOTS + 7;

    wheel_init(&wheel, 0);
    wheel_arm(&wheel, &timer, due);
    CHECK(!wheel_next_expired(&wheel, due - 1));
    CHECK(wheel_next_expired(&wheel, due) == &timer);
}

TEST(wheel, a_timer_that_is_set_again_fires_only_at_its_last_time)
{
    struct timer timer = {0};

    wheel_init(&wheel, 0);
    wheel_set(&wheel, &timer, 10);
    wheel_set(&wheel, &timer, 5000);
    wheel_set(&wheel, &timer, 3000);
    CHECK(!wheel_next_expired(&wheel, 2999));
    CHECK(wheel_next_expired(&wheel, 3000) == &timer);
    CHECK(!wheel_next_expired(&wheel, 9000));
}
