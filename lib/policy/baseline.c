#include "policy/baseline.h"

#define LIMIT_FACTOR 4

/* Below this, a slow request hurts nobody and is mostly the scheduler's doing. */
#define LEAST_LIMIT (50 * MILLISECOND / MICROSECOND)

/* A client can make up names, so networks vote, unless all clients come through one or two. */
#define LEAST_NETWORKS 3

/* The present is told by the seats that were heard so lately, or by the last few if that is more.
 */
#define PRESENT             (10 * SECOND)
#define LEAST_PRESENT_SEATS 7

/* A stall is over by the time that its victims are reviewed. */
#define SURGE_HOLD SECOND

#define SAMPLES_PER_UPDATE 16

static void seat_add(struct seat *seat, micros time, nanos now)
{
    micros slowest = 0;
    micros second = 0;

    seat->samples[seat->count++ % BASELINE_SEAT_SAMPLES] = time;
    seat->heard_at = now;
    for (size_t i = 0; i < BASELINE_SEAT_SAMPLES; i++) {
        second = MAX(second, MIN(slowest, seat->samples[i]));
        slowest = MAX(slowest, seat->samples[i]);
    }
    seat->slow = seat->count > BASELINE_SEAT_SAMPLES / 2 ? second : slowest;
}

/* Lists the seats that have samples, the last heard first. */
static size_t call_roll(const struct seat *seats, const struct seat **roll)
{
    size_t count = 0;

    for (const struct seat *seat = seats; seat < seats + BASELINE_SEATS; seat++) {
        size_t at = count;

        if (!seat->count)
            continue;
        for (count++; at && roll[at - 1]->heard_at < seat->heard_at; at--)
            roll[at] = roll[at - 1];
        roll[at] = seat;
    }
    return count;
}

static micros slow_of(const struct seat *seat)
{
    return seat->slow;
}

static micros latest_of(const struct seat *seat)
{
    return seat->samples[(seat->count - 1) % BASELINE_SEAT_SAMPLES];
}

/* Of two in the middle, the lower. */
static micros median(const struct seat **roll, size_t count, micros (*vote)(const struct seat *))
{
    micros sorted[BASELINE_SEATS] = {0};

    for (size_t i = 0; i < count; i++) {
        micros time = vote(roll[i]);
        size_t at = i;

        for (; at && sorted[at - 1] > time; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = time;
    }
    return sorted[count ? (count - 1) / 2 : 0];
}

static size_t count_present(const struct seat **roll, size_t count, nanos now)
{
    size_t present = MIN(count, LEAST_PRESENT_SEATS);

    while (present < count && roll[present]->heard_at + PRESENT > now)
        present++;
    return present;
}

static void update(struct baseline *baseline, nanos now)
{
    const struct seat *roll[BASELINE_SEATS];
    size_t count = call_roll(baseline->by_network, roll);

    if (count < LEAST_NETWORKS)
        count = call_roll(baseline->by_name, roll);
    /* A client on its own sets the first limit, but cannot change it. */
    if (count == 1 && baseline->limit)
        return;

    micros present = median(roll, count_present(roll, count, now), latest_of);

    if (present >= baseline->surge || now >= baseline->surge_until) {
        baseline->surge = present;
        baseline->surge_until = now + SURGE_HOLD;
    }
    baseline->usual = median(roll, count, slow_of);

    uint64_t limit = (uint64_t)LIMIT_FACTOR * MAX(baseline->usual, baseline->surge);

    baseline->limit = (micros)MIN(MAX(limit, LEAST_LIMIT), MICROS_MAX - 1);
}

void baseline_add(struct baseline *baseline, const struct voter *voter, micros time, nanos now)
{
    seat_add(&baseline->by_network[voter->network % BASELINE_SEATS], time, now);
    seat_add(&baseline->by_name[voter->name % BASELINE_SEATS], time, now);
    if (++baseline->count < BASELINE_LEAST_SAMPLES)
        return;
    /* A rise cannot wait. A fall can. */
    if (time > baseline->limit || !baseline->limit || baseline->count % SAMPLES_PER_UPDATE == 0)
        update(baseline, now);
}
