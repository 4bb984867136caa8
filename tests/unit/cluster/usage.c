#include <stdio.h>
#include <stdlib.h>

#include "world.h"

#define LIMIT(number) "{when: cost > " #number ", then: reject}"
#define PROMISED      (250 * MILLISECOND)
#define SETTLED       (2500 * MILLISECOND) /* a pulse to show a loss, and a resend */

static struct world world;
static struct member *a, *b, *c;

#define OPEN_SITE(rules)                                                                           \
    open_site(BOX_CONFIG("name: a", rules), BOX_CONFIG("name: b", rules),                          \
              BOX_CONFIG("name: c", rules))

static void open_site(const char *of_a, const char *of_b, const char *of_c)
{
    world_open(&world);
    a = world_join(&world, 0, of_a);
    b = world_join(&world, 1, of_b);
    c = world_join(&world, 2, of_c);
    world_wait(&world, SETTLED);
}

static uint64_t cost_at(struct member *member, const char *tenant)
{
    return member_count(member, tenant, COLUMN_COST);
}

#define CHECK_EVERYWHERE(tenant, cost)                                                             \
    (CHECK_EQUAL(cost_at(a, tenant), cost), CHECK_EQUAL(cost_at(b, tenant), cost),                 \
     CHECK_EQUAL(cost_at(c, tenant), cost))

TEST(cluster_usage, a_limit_holds_for_the_sum_over_a_site)
{
    OPEN_SITE(LIMIT(10));
    CHECK_TEXT(member_verdicts(a, "x", 4), "mmmm");
    CHECK_TEXT(member_verdicts(b, "x", 3), "mmm");
    world_wait(&world, PROMISED);
    CHECK_EVERYWHERE("x", 7);
    CHECK_TEXT(member_verdicts(c, "x", 5), "mmmrr");
    world_wait(&world, SETTLED);
    CHECK_EVERYWHERE("x", 10);
    world_close(&world);
}

TEST(cluster_usage, a_client_is_reported_only_once_it_matters_and_then_by_all)
{
    OPEN_SITE(LIMIT(60));
    member_verdicts(a, "x", 10);
    member_verdicts(b, "x", 2);
    world_wait(&world, SETTLED);
    CHECK_EQUAL(box_figures(a->box).lines_sent + box_figures(b->box).lines_sent, 0);
    member_verdicts(a, "x", 1);
    world_wait(&world, PROMISED);
    CHECK_EVERYWHERE("x", 13);
    world_wait(&world, SETTLED);
    CHECK_EQUAL(box_figures(a->box).lines_sent, 1);
    world_close(&world);
}

TEST(cluster_usage, everybody_matters_to_a_rule_with_no_least_amount)
{
    OPEN_SITE("{when: errors / requests > 0.5, then: warn}");
    court_verdicts(&a->court, (struct visit){.tenant = "x", .status = 500}, 1);
    world_wait(&world, PROMISED);
    CHECK_EQUAL(member_count(b, "x", LEAST_COLUMNS), 1);
    world_close(&world);
}

TEST(cluster_usage, a_limit_on_time_is_compared_in_its_own_unit)
{
    OPEN_SITE("{when: duration > 6s, then: reject}");
    court_verdicts(&a->court, (struct visit){.tenant = "slow", .takes = 7 * SECOND}, 1);
    court_verdicts(&a->court, (struct visit){.tenant = "quick", .takes = SECOND / 2}, 1);
    world_wait(&world, PROMISED);
    CHECK_TEXT(member_verdicts(b, "slow", 1), "r");
    CHECK_EQUAL(cost_at(b, "quick"), 0);
    world_close(&world);
}

TEST(cluster_usage, what_cannot_be_added_stays_with_each_box)
{
    OPEN_SITE("{when: concurrent > 0 or gap < 1s, then: warn}");
    member_verdicts(a, "x", 50);
    world_wait(&world, SETTLED);
    CHECK_EQUAL(cost_at(b, "x"), 0);
    world_close(&world);
}

TEST(cluster_usage, a_corrected_cost_is_corrected_everywhere)
{
    struct visit visit = {.tenant = "x", .path = "/heavy", .usage = "cost=1"};

    OPEN_SITE(LIMIT(12));

    struct ticket *ticket = court_start_at(&a->court, visit, a->court.now).ticket;

    world_wait(&world, SETTLED);
    CHECK_EVERYWHERE("x", 4);
    court_end_at(&a->court, visit, ticket, a->court.now);
    world_wait(&world, PROMISED);
    CHECK_EVERYWHERE("x", 1);
    world_close(&world);
}

TEST(cluster_usage, another_site_or_window_is_not_added)
{
    open_site(BOX_CONFIG("name: a", LIMIT(10)), BOX_CONFIG("name: b, site: us", LIMIT(10)),
              COURT_PROFILE("window: 1m, rules: [" LIMIT(
                  10) "]") "cluster: {nats: \"nats://192.0.2.9\", name: c}");
    member_verdicts(a, "x", 9);
    world_wait(&world, SETTLED);
    CHECK_EQUAL(cost_at(b, "x") + cost_at(c, "x"), 0);
    CHECK_EQUAL(c->box->receipts[RECEIPT_MISMATCHED], 1);
    world_close(&world);
}

TEST(cluster_usage, a_partition_heals_with_nothing_counted_twice)
{
    OPEN_SITE(LIMIT(40));
    member_verdicts(a, "x", 8);
    member_verdicts(c, "x", 1);
    world_wait(&world, PROMISED);
    member_cut_off(c);
    member_verdicts(a, "x", 4);
    member_verdicts(c, "x", 2);
    world_wait(&world, 5 * SECOND);
    CHECK_EQUAL(cost_at(b, "x"), 13);
    CHECK_EQUAL(cost_at(c, "x"), 11);
    member_connect(c);
    world_wait(&world, SETTLED);
    CHECK_EVERYWHERE("x", 15);
    world_close(&world);
}

TEST(cluster_usage, a_restarted_box_adds_to_what_it_counted_before)
{
    OPEN_SITE(LIMIT(20));
    member_verdicts(a, "x", 5);
    member_verdicts(b, "x", 4);
    world_wait(&world, PROMISED);
    member_kill(a);
    a = world_join(&world, 0, BOX_CONFIG("name: a", LIMIT(20)));
    member_verdicts(a, "x", 2);
    world_wait(&world, SETTLED);
    CHECK_EQUAL(cost_at(a, "x"), 6);
    CHECK_EQUAL(cost_at(b, "x"), 11);
    world_close(&world);
}

TEST(cluster_usage, a_box_that_has_just_booted_takes_the_steps_that_its_clock_has)
{
    world_open(&world);
    a = world_boot(&world, 0, BOX_CONFIG("name: a", LIMIT(10)), SECOND / 10);
    b = world_boot(&world, 1, BOX_CONFIG("name: b", LIMIT(10)), SECOND / 10);
    member_connect(a);
    member_connect(b);
    member_verdicts(a, "x", 6);
    world_wait(&world, SETTLED);
    CHECK_EQUAL(cost_at(b, "x"), 6);
    world_close(&world);
}

TEST(cluster_usage, a_report_that_was_held_up_is_not_remembered_for_longer)
{
    OPEN_SITE(LIMIT(10));
    b->is_stalled = true;
    member_verdicts(a, "x", 9);
    world_wait(&world, 10 * SECOND);
    b->is_stalled = false;
    world_wait(&world, SECOND);
    CHECK_EQUAL(cost_at(b, "x"), 9);
    world_wait(&world, 5 * SECOND);
    CHECK_EVERYWHERE("x", 0);
    world_close(&world);
}

TEST(cluster_usage, a_release_clears_the_sum_and_counting_starts_over)
{
    OPEN_SITE(LIMIT(10));
    member_verdicts(a, "x", 5);
    member_verdicts(b, "x", 5);
    world_wait(&world, PROMISED);
    member_release(c, SANCTION_QUARANTINE, "x");
    world_wait(&world, PROMISED);
    CHECK_EVERYWHERE("x", 0);
    member_verdicts(a, "x", 3);
    world_restart_nats(&world);
    world_wait(&world, SETTLED);
    CHECK_EVERYWHERE("x", 3);
    world_close(&world);
}

#define WINDOWED(name, window)                                                                     \
    COURT_PROFILE("window: " window ", rules: [" LIMIT(20) "]")                                    \
    "limits: {clients: 2048}\ncluster: {nats: \"nats://192.0.2.9\", name: " name "}"

TEST(cluster_usage, a_reload_never_makes_a_neighbours_counts_our_own)
{
    const char *configs[] = {
        BOX_CONFIG("name: a", LIMIT(15)),
        BOX_CONFIG("name: a", LIMIT(15) ", {when: errors > 5, then: warn}"),
        WINDOWED("a", "21s"),
    };

    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        OPEN_SITE(LIMIT(20));
        member_verdicts(a, "x", 5);
        member_verdicts(b, "x", 4);
        world_wait(&world, PROMISED);
        member_reload(a, configs[i]);
        world_wait(&world, SETTLED);
        CHECK_EQUAL(cost_at(b, "x"), 9);
        member_reload(a, WINDOWED("a", "16s"));
        member_verdicts(a, "x", 1);
        world_wait(&world, SETTLED);
        CHECK_EVERYWHERE("x", 10);
        world_close(&world);
    }
}

TEST(cluster_usage, a_crowd_is_reported_over_several_messages)
{
    char tenant[64];

    OPEN_SITE(LIMIT(3));
    for (int i = 0; i < 1500; i++) {
        snprintf(tenant, sizeof tenant, "a-name-that-takes-up-some-room-%d", i);
        member_verdicts(a, tenant, 1);
    }
    world_wait(&world, PROMISED);
    CHECK_EQUAL(policy_figures(b->court.policy).accounts, 1500);
    CHECK_EVERYWHERE(tenant, 1);
    world_wait(&world, 17 * SECOND);
    CHECK_EQUAL(box_figures(a->box).shared_clients + box_figures(b->box).shared_clients, 0);
    world_close(&world);
}

static void upset(struct member *member, size_t number)
{
    static const char *const configs[] = {
        BOX_CONFIG("name: a", LIMIT(160)),
        BOX_CONFIG("name: b", LIMIT(160)),
        BOX_CONFIG("name: c", LIMIT(160)),
    };
    int event = rand_r(&world.seed) % 100;

    if (event < 4) {
        member->is_stalled = !member->is_stalled;
    } else if (event < 10) {
        (member->is_connected ? member_cut_off : member_connect)(member);
    } else if (event == 10) {
        world_restart_nats(&world);
    } else if (event == 11) {
        member_kill(member);
        world_join(&world, number, configs[number]);
    }
}

/* A request each 100 ms is exactly the limit, so one count too many would show as a refusal. */
TEST(cluster_usage, a_client_at_its_limit_is_never_refused_whatever_goes_wrong)
{
    for (unsigned seed = 1; seed <= 4; seed++) {
        size_t refused = 0;

        OPEN_SITE(LIMIT(160));
        world.seed = seed;
        world.lost_in_100 = world.repeated_in_100 = 10;
        for (int i = 0; i < 1000; i++) {
            size_t number = (size_t)rand_r(&world.seed) % 3;

            refused += *member_verdicts(&world.members[number], "x", 1).bytes != 'm';
            world_wait(&world, 100 * MILLISECOND);
            if (i < 750)
                upset(&world.members[number], number);
            if (i != 750)
                continue;
            world.lost_in_100 = 0;
            a->is_stalled = b->is_stalled = c->is_stalled = false;
            world_restart_nats(&world);
        }
        CHECK_EQUAL(refused, 0);
        /* Up to two steps are forgotten early. */
        CHECK(cost_at(a, "x") >= 138 && cost_at(b, "x") >= 138 && cost_at(c, "x") >= 138);
        world_close(&world);
    }
}

TEST(cluster_usage, a_box_with_our_name_is_noticed)
{
    open_site(BOX_CONFIG("name: a", LIMIT(10)), BOX_CONFIG("name: a", LIMIT(10)),
              BOX_CONFIG("name: c", LIMIT(10)));
    member_verdicts(a, "x", 3);
    member_verdicts(b, "x", 3);
    world_wait(&world, PROMISED);
    CHECK_EVERYWHERE("x", 6);
    CHECK(a->box->receipts[RECEIPT_NAMESAKE] && !c->box->receipts[RECEIPT_NAMESAKE]);
    world_close(&world);
}

static enum receipt offer(const char *bytes, size_t length)
{
    char *exact = malloc(MAX(length, 1));

    REQUIRE(exact);
    memcpy(exact, bytes, length);
    /* As if it were news. */
    for (size_t i = 0; i < b->box->peers.count; i++)
        b->box->peers.all[i].sequence = 0;

    enum receipt receipt =
        box_receive(b->box, PARCEL_FOR_SITE, TEXT(""), (struct text){exact, length}, member_now(b));

    free(exact);
    return receipt;
}

TEST(cluster_usage, a_damaged_message_is_refused_whole)
{
    char bytes[WIRE_MAX_BYTES + 1] = {0};

    OPEN_SITE(LIMIT(10));
    b->is_stalled = true;
    member_verdicts(a, "x", 5);
    member_verdicts(a, "y", 5);
    while (!box_figures(a->box).lines_sent)
        world_wait(&world, WORLD_TICK);

    size_t length = world.last_message->body.length;

    memcpy(bytes, world.last_message->body.bytes, length);
    CHECK_EQUAL(offer(bytes, 0), RECEIPT_MALFORMED);
    CHECK_EQUAL(offer(bytes, length - 1), RECEIPT_MALFORMED);
    CHECK_EQUAL(offer(bytes, sizeof bytes), RECEIPT_MALFORMED);
    bytes[0]++;
    CHECK_EQUAL(offer(bytes, length), RECEIPT_OTHER_VERSION);
    bytes[0]--;
    CHECK_EQUAL(cost_at(b, "x"), 0);
    CHECK_EQUAL(offer(bytes, length), RECEIPT_TAKEN);
    CHECK_EQUAL(cost_at(b, "x"), 5);

    /* The sanitizers judge these. */
    for (size_t i = 0; i < length * 8; i++) {
        bytes[i / 8] = (char)(bytes[i / 8] ^ 1 << i % 8);
        offer(bytes, length);
        bytes[i / 8] = (char)(bytes[i / 8] ^ 1 << i % 8);
        offer(bytes, i / 8);
    }
    world_wait(&world, SECOND);
    world_close(&world);
}
