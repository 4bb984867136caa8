#include "policy/listing_record.h"

#include "court.h"
#include "harness.h"

#define OVER_FIVE COURT_CONFIG("{when: cost > 5, then: quarantine}")
#define BY_TYPE   OVER_FIVE "quarantine: {scope: type}\n"
#define WALL      (1800000000 * SECOND)

static struct court court;

static void open_at(const char *yaml, nanos now, nanos wall)
{
    court_open(&court, yaml);
    court.now = now;
    policy_set_wall_clock(court.policy, now, wall);
}

static struct listing_record only_record(void)
{
    uint32_t cursor = 0;
    const struct listing *listing = policy_next_listing(court.policy, &cursor);
    struct listing_record record;

    REQUIRE(listing);
    listing_record_of(court.policy, listing, &record);
    CHECK(!policy_next_listing(court.policy, &cursor));
    return record;
}

/* Of a flood at WALL, by a gateway that has since gone. */
static struct listing_record record_under(const char *yaml)
{
    open_at(yaml, HOUR, WALL);
    VERDICTS(2, .path = "/heavy");
    court_wait(&court, 0);

    struct listing_record record = only_record();

    court_close(&court);
    return record;
}

static uint32_t listed(void)
{
    return policy_figures(court.policy).listings[SANCTION_QUARANTINE];
}

TEST(listing_record, keeps_its_times_and_its_rule_on_a_clock_that_began_later)
{
    struct listing_record record = record_under(OVER_FIVE);

    open_at(OVER_FIVE, SECOND, WALL + 20 * SECOND);
    CHECK_EQUAL(policy_restore_listing(court.policy, &record, court.now), RESTORE_DONE);
    record = only_record();
    CHECK_EQUAL(record.since, WALL);
    CHECK_EQUAL(record.until, WALL + MINUTE);
    court_wait(&court, 35 * SECOND);
    CHECK_TEXT(VERDICTS(6, 0), "qqqqqq");
    court_wait(&court, 5 * SECOND);
    CHECK_EQUAL(only_record().until, WALL + 2 * MINUTE);
    court_close(&court);
}

TEST(listing_record, keeps_its_reason_and_ends_when_due_if_its_rule_is_gone)
{
    struct listing_record record = record_under(OVER_FIVE);

    open_at(COURT_CONFIG("{when: cost > 500, then: quarantine}"), SECOND, WALL);
    CHECK_EQUAL(policy_restore_listing(court.policy, &record, court.now), RESTORE_DONE);
    record = only_record();
    CHECK_TEXT(text_of(record.reason.profile), "standard");
    CHECK_TEXT(text_of(record.reason.rule), "cost > 5");
    court_wait(&court, MINUTE - 1);
    CHECK_TEXT(VERDICTS(6, 0), "qqqqqq");
    court_wait(&court, 1);
    CHECK_EQUAL(listed(), 0);
    court_close(&court);
}

TEST(listing_record, keeps_its_scope_where_the_config_can)
{
    struct listing_record record = record_under(BY_TYPE);

    open_at(BY_TYPE, SECOND, WALL);
    CHECK_EQUAL(policy_restore_listing(court.policy, &record, court.now), RESTORE_DONE);
    CHECK_TEXT(VERDICTS(1, .path = "/heavy"), "q");
    CHECK_TEXT(VERDICTS(1, 0), "m");
    court_close(&court);

    open_at(OVER_FIVE, SECOND, WALL);
    CHECK_EQUAL(policy_restore_listing(court.policy, &record, court.now), RESTORE_DONE);
    CHECK_TEXT(VERDICTS(1, 0), "q");
    CHECK(policy_withdraw_listing(court.policy, &record));
    CHECK(!policy_find_listing(court.policy, &record));
    strcpy(record.type, "gone");
    CHECK_EQUAL(policy_restore_listing(court.policy, &record, court.now), RESTORE_OUT_OF_SCOPE);
    court_close(&court);
}

static void note(void *writer, const struct listing *listing, enum listing_change change,
                 enum listing_agent agent)
{
    (void)listing;
    writer_add_char(writer, "+~-"[change]);
    writer_add_char(writer, "ROK"[agent]);
}

TEST(listing_record, each_follower_hears_of_every_change_until_it_leaves)
{
    char bytes[2][32];
    struct writer heard[2] = {WRITER_ON(bytes[0]), WRITER_ON(bytes[1])};
    struct listing_follower followers[2] = {{&heard[0], note, NULL}, {&heard[1], note, NULL}};
    struct listing_record record = record_under(OVER_FIVE);

    open_at(OVER_FIVE, SECOND, WALL);
    policy_follow_listings(court.policy, &followers[0]);
    policy_follow_listings(court.policy, &followers[1]);
    VERDICTS(6, 0);
    court_wait(&court, 55 * SECOND);
    VERDICTS(6, 0);
    court_wait(&court, 5 * SECOND);
    court_wait(&court, MINUTE);
    policy_unfollow_listings(court.policy, &followers[0]);
    policy_add_listing(court.policy, SANCTION_SUSPENSION, &record.client, court.now, NEVER);
    policy_release(court.policy, SANCTION_SUSPENSION, &record.client, court.now);
    policy_restore_listing(court.policy, &record, court.now);
    court_wait(&court, 0);
    CHECK_TEXT(writer_text(&heard[0]), "+R~R-R");
    CHECK_TEXT(writer_text(&heard[1]), "+R~R-R+O-O+K-R");
    court_close(&court);
}
