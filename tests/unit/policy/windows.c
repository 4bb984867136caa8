/* Seeded: every measure, as rules see it, against a plain list of the requests so far. */
#include <math.h>
#include <stdio.h>

#include "base/random.h"
#include "court.h"
#include "harness.h"
#include "policy/appraisal.h"

#define ROUNDS 1500
#define STEP   SECOND
#define STEPS  16

/* It names every measure, and never holds. */
#define ALL_MEASURES                                                                               \
    "rules: {then: warn, when: requests + cost + concurrent + errors + denied + disk_ops < 0 and " \
    "duration + cpu + gap < 0s and bytes + disk_bytes < 0}"

static struct court court;

static struct request {
    struct visit visit;
    struct ticket *ticket; /* NULL once it has ended */
    nanos start;
    nanos end;
    nanos gap;         /* NEVER for the first in a window */
    uint64_t reported; /* as cost, and as every other amount; 0 for no report */
} requests[ROUNDS];
static size_t request_count;
static nanos last_end; /* 0 if a start came after it */

static bool is_within(nanos time)
{
    return time / STEP + STEPS > court.now / STEP;
}

static void start_one(struct random *random)
{
    static const unsigned statuses[] = {200, 200, 401, 403, 404, 500, 599};
    struct request *request = &requests[request_count++];
    bool follows = request > requests && is_within(request[-1].start);

    *request = (struct request){
        .visit = {.judge = random_below(random, COURT_JUDGES),
                  .path = random_below(random, 2) ? "/heavy" : "/",
                  .status = statuses[random_below(random, COUNT_OF(statuses))],
                  .bytes = random_below(random, 5000)},
        .start = court.now,
        .gap = !follows   ? NEVER
               : last_end ? court.now - last_end
                          : 0,
    };
    request->ticket = court_start_at(&court, request->visit, court.now).ticket;
    last_end = 0;
}

static uint64_t weight_of(const struct request *request)
{
    return request->visit.path[1] ? 4 : 1;
}

static void end_one(struct random *random, struct request *request)
{
    struct visit visit = request->visit;
    char usage[96];
    unsigned amount = (unsigned)random_below(random, 9);

    snprintf(usage, sizeof usage, "cost=%u, cpu=%u, disk_ops=%u, disk_bytes=%u", amount, amount,
             amount, amount);
    visit.usage = amount ? usage : NULL;
    court_end_at(&court, visit, request->ticket, court.now);
    request->ticket = NULL;
    request->reported = amount;
    request->end = last_end = court.now;
}

static void add_end(const struct request *request, double *numbers)
{
    numbers[RULE_DURATION] += (double)(request->end - request->start) / SECOND;
    numbers[RULE_BYTES] += (double)request->visit.bytes;
    numbers[RULE_ERRORS] += request->visit.status >= 500;
    numbers[RULE_DENIED] += request->visit.status == 401 || request->visit.status == 403;
    numbers[RULE_CPU] += (double)request->reported / 1000;
    numbers[RULE_DISK_OPS] += (double)request->reported;
    numbers[RULE_DISK_BYTES] += (double)request->reported;
}

static void add_start(const struct request *request, double *numbers)
{
    numbers[RULE_REQUESTS]++;
    numbers[RULE_COST] += (double)(request->reported ? request->reported : weight_of(request));
}

static void sum_by_time(double *numbers)
{
    double gaps = 0;

    for (const struct request *request = requests; request < requests + request_count; request++) {
        bool outlived_window =
            !request->ticket && request->end / STEP >= request->start / STEP + STEPS;

        if (is_within(request->start))
            add_start(request, numbers);
        if (is_within(request->start) && request->gap != NEVER) {
            numbers[RULE_GAP] += (double)request->gap / SECOND;
            gaps++;
        }
        if (!request->ticket && is_within(request->end))
            add_end(request, numbers);
        if (outlived_window && is_within(request->end) && request->reported > weight_of(request))
            numbers[RULE_COST] += (double)(request->reported - weight_of(request));
    }
    numbers[RULE_GAP] = numbers[RULE_REQUESTS] > 1 ? numbers[RULE_GAP] / gaps : INFINITY;
}

static void sum_of_last(size_t count, double *numbers)
{
    for (size_t i = request_count - count; i < request_count; i++) {
        add_start(&requests[i], numbers);
        if (!requests[i].ticket)
            add_end(&requests[i], numbers);
    }
}

static struct request *oldest_open(struct random *random)
{
    for (struct request *request = requests; request < requests + request_count; request++) {
        if (request->ticket && random_below(random, 4))
            return request;
    }
    return NULL;
}

static void take_a_turn(struct random *random, size_t most_open)
{
    struct request *open = oldest_open(random);
    size_t behind = open ? (size_t)(requests + request_count - open) : 0;

    if (open && (random_below(random, 2) || behind >= most_open))
        end_one(random, open);
    else
        start_one(random);
    court_wait(&court,
               MILLISECOND * (1 + random_below(random, random_below(random, 40) ? 900 : 30000)));
}

static const double *measured(void)
{
    static struct appraisal appraisal;
    struct reading reading = {.client = court_client("192.0.2.1")};

    policy_appraise(court.policy, &reading, court.now, &appraisal);
    return appraisal.profiles[0].numbers;
}

static void compare(double *expected)
{
    const double *numbers = measured();

    for (size_t i = 0; i < request_count; i++)
        expected[RULE_CONCURRENT] += requests[i].ticket != NULL;
    for (size_t i = 0; i < RULE_NUMBER_COUNT; i++) {
        if (numbers[i] != expected[i] && !(fabs(numbers[i] - expected[i]) < 1e-6))
            harness_give_up(expr_rule_symbol(i)->name, __FILE__, __LINE__);
    }
}

TEST(windows, one_of_time_agrees_with_a_list_of_timestamps)
{
    for (uint64_t seed = 0; seed < 4; seed++) {
        struct random random = {seed};

        court_open(&court, COURT_PROFILE("window: 16s, " ALL_MEASURES));
        request_count = 0;
        for (int round = 0; round < ROUNDS; round++) {
            double expected[RULE_NUMBER_COUNT] = {0};

            take_a_turn(&random, ROUNDS);
            sum_by_time(expected);
            compare(expected);
        }
        CHECK(request_count > ROUNDS / 3);
        court_close(&court);
    }
}

TEST(windows, one_of_requests_holds_the_last_ones_less_at_most_a_sixteenth)
{
    static const unsigned sizes[] = {10, 16, 17, 100};

    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        struct random random = {i};
        char yaml[1024];

        snprintf(yaml, sizeof yaml, COURT_PROFILE("window: %u requests, " ALL_MEASURES), sizes[i]);
        court_open(&court, yaml);
        request_count = 0;
        for (int round = 0; round < ROUNDS; round++) {
            double expected[RULE_NUMBER_COUNT] = {0};

            take_a_turn(&random, 2);

            size_t held = (size_t)measured()[RULE_REQUESTS];
            size_t most = MIN(sizes[i], request_count);

            REQUIRE(held <= most && most - held <= sizes[i] / STEPS);
            sum_of_last(held, expected);
            expected[RULE_GAP] = measured()[RULE_GAP]; /* the other test has this */
            compare(expected);
        }
        CHECK(request_count > ROUNDS / 3);
        court_close(&court);
    }
}
