/* The bounded parts of a replay's memory, each taken past its bound. */
#include "replay/findings.h"

#include <stdio.h>

#include "court.h"
#include "harness.h"
#include "replay/phrase.h"

#define EPOCH (1772445600 * SECOND)

static void charge(struct heaviest *heaviest, const char *client, uint32_t weight)
{
    struct client_name name = court_client(client);

    heaviest_add(heaviest, &name, &(struct share){.cost = weight});
}

static struct text name_of(const struct client_name *name)
{
    return (struct text){name->bytes, name->length};
}

TEST(heaviest, is_exact_while_the_clients_fit)
{
    const struct heavy_client *top[2];
    struct heaviest heaviest;

    REQUIRE(heaviest_init(&heaviest, 3));
    charge(&heaviest, "t=a", 1);
    charge(&heaviest, "t=b", 5);
    charge(&heaviest, "t=c", 4);
    charge(&heaviest, "t=c", 4);
    REQUIRE(heaviest_rank(&heaviest, top, COUNT_OF(top)) == 2);
    CHECK_TEXT(name_of(&top[0]->name), "t=c");
    CHECK_TEXT(name_of(&top[1]->name), "t=b");
    CHECK_EQUAL(load_sum(top[0]->load.cost), 8);
    CHECK(!heaviest.has_overflowed);
    heaviest_uninit(&heaviest);
}

TEST(heaviest, finds_a_late_and_steady_client_in_a_crowd)
{
    const struct heavy_client *top[1];
    struct heaviest heaviest;
    char name[16];

    REQUIRE(heaviest_init(&heaviest, 16));
    for (int i = 0; i < 5000; i++) {
        snprintf(name, sizeof name, "t=%d", i);
        charge(&heaviest, name, 2);
        if (i >= 1000)
            charge(&heaviest, "t=steady", 1);
    }
    REQUIRE(heaviest_rank(&heaviest, top, 1) == 1);
    CHECK_TEXT(name_of(&top[0]->name), "t=steady");
    CHECK(load_sum(top[0]->load.cost) <= 4000);
    CHECK(load_sum(top[0]->load.cost) + top[0]->inherited >= 4000);
    CHECK(heaviest.has_overflowed);
    heaviest_uninit(&heaviest);
}

TEST(curve, widens_without_losing_or_moving_a_request)
{
    static struct curve curve;
    struct share share = {.cost = 3};

    curve_start(&curve, EPOCH + 30 * SECOND);
    for (nanos time = EPOCH + 30 * SECOND; time < EPOCH + 5 * HOUR; time += SECOND)
        curve_add(&curve, time, &share);
    CHECK_EQUAL(curve.width, MINUTE);
    CHECK_EQUAL(curve.start, EPOCH);
    REQUIRE(curve.count == 300);
    for (size_t i = 0; i < curve.count; i++)
        CHECK_EQUAL(curve.buckets[i].cost[VERDICT_MAIN], i ? 180 : 90);

    curve_add(&curve, NEVER - 1, &share);
    CHECK_EQUAL(curve.buckets[0].requests[VERDICT_MAIN], 5 * 3600 - 30);
    CHECK_EQUAL(curve.buckets[curve.count - 1].requests[VERDICT_MAIN], 1);
}

TEST(stays, have_exact_times_and_the_longest_are_kept)
{
    struct court court;
    static struct findings findings;
    struct stays *stays = &findings.stays;

    court_open(&court, COURT_CONFIG("{when: cost > 5, then: quarantine}"));
    REQUIRE(stays_init(stays, 1));
    policy_watch(court.policy, findings_watcher(&findings));
    CHECK_TEXT(VERDICTS(6, .tenant = "brief"), "mmmmmq");
    court_wait(&court, HOUR);

    nanos start = court.now;

    CHECK_TEXT(VERDICTS(6, .tenant = "long"), "mmmmmq");
    court_wait(&court, 55 * SECOND);
    CHECK_TEXT(VERDICTS(6, .tenant = "long"), "qqqqqq");
    court_wait(&court, DAY);
    stays_finish(stays, court.policy, court.now);

    CHECK_EQUAL(stays->of[SANCTION_QUARANTINE].total, 2);
    CHECK_EQUAL(stays->of[SANCTION_QUARANTINE].open, 0);
    CHECK_TEXT(name_of(&stays->kept[0].listing.breach.client), "x-tenant=long");
    CHECK_EQUAL(stays->kept[0].listing.breach.time, start);
    CHECK_EQUAL(stays->kept[0].end, start + 2 * MINUTE);
    stays_uninit(stays);
    court_close(&court);
}

TEST(phrase, rounds_without_misleading)
{
    CHECK_TEXT(text_of(phrase_number(1234567).bytes), "1,234,567");
    CHECK_TEXT(text_of(phrase_share(1, 100000).bytes), "<0.1%");
    CHECK_TEXT(text_of(phrase_share(99999, 100000).bytes), ">99.9%");
    CHECK_TEXT(text_of(phrase_duration(59.7).bytes), "1m");
    CHECK_TEXT(text_of(phrase_duration(3725).bytes), "1h 2m");
    CHECK_TEXT(text_of(phrase_duration(0.0042).bytes), "4.2ms");
}
