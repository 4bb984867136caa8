#include "world.h"

#define RULE       "{when: cost > 10, then: quarantine}"
#define MOMENT     (50 * MILLISECOND)
#define QUARANTINE SANCTION_QUARANTINE
#define SUSPENSION SANCTION_SUSPENSION

#define BOX_A        BOX_CONFIG("name: a, site: eu", RULE)
#define BOX_B        BOX_CONFIG("name: b, site: eu", RULE)
#define BOX_FAR(how) BOX_CONFIG("name: far, site: us, release: " how, RULE)

static struct world world;
static struct member *a, *b, *far;

static void open_world(const char *of_far)
{
    world_open(&world);
    a = world_join(&world, 0, BOX_A);
    b = world_join(&world, 1, BOX_B);
    far = world_join(&world, 2, of_far);
    world_wait(&world, 2 * SECOND);
}

/* A letter for each box that is up and lists x: a, b, f. */
static struct text listers(enum sanction sanction)
{
    static char letters[WORLD_BOXES];
    size_t count = 0;

    for (size_t i = 0; i < 3; i++) {
        if (world.members[i].box && member_listing(&world.members[i], sanction, "x"))
            letters[count++] = "abf"[i];
    }
    return (struct text){letters, count};
}

#define CHECK_AFTER(duration, sanction, wanted)                                                    \
    (world_wait(&world, duration), CHECK_TEXT(listers(sanction), wanted))

TEST(cluster_lists, a_rule_lists_everywhere_until_its_origin_releases)
{
    open_world(BOX_FAR("origin"));
    member_verdicts(a, "x", 11);
    CHECK_AFTER(MOMENT, QUARANTINE, "abf");
    CHECK_TEXT(member_verdicts(far, "x", 1), "q");

    const struct listing *copy = member_listing(far, QUARANTINE, "x");

    CHECK_TEXT(text_of(listing_origin(copy)), "eu/a");
    CHECK_TEXT(text_of(copy->breach.reason->rule), "cost > 10");
    CHECK_AFTER(15 * SECOND, QUARANTINE, "abf");
    CHECK_AFTER(2 * SECOND, QUARANTINE, "");
    CHECK_EQUAL(a->box->board.notice_count + far->box->board.notice_count, 0);
    world_close(&world);
}

TEST(cluster_lists, a_site_may_release_by_its_own_rules)
{
    open_world(BOX_FAR("local"));
    member_verdicts(a, "x", 11);
    CHECK_AFTER(3 * SECOND, QUARANTINE, "abf");
    CHECK_AFTER(2 * SECOND, QUARANTINE, "ab");
    world_restart_nats(&world);
    CHECK_AFTER(SECOND, QUARANTINE, "ab");
    world_close(&world);
}

TEST(cluster_lists, its_own_rules_may_hold_a_client_for_longer_than_the_origin)
{
    open_world(BOX_FAR("local"));
    member_verdicts(a, "x", 11);
    for (int second = 0; second < 20; second++) {
        world_wait(&world, SECOND);
        CHECK_TEXT(member_verdicts(far, "x", 4), "qqqq");
    }
    CHECK_AFTER(MOMENT, QUARANTINE, "f");
    CHECK_AFTER(20 * SECOND, QUARANTINE, "");
    world_close(&world);
}

TEST(cluster_lists, an_operator_is_followed_even_where_rules_are_local)
{
    open_world(BOX_FAR("local"));
    member_list(a, QUARANTINE, "x", NEVER);
    CHECK_AFTER(MINUTE, QUARANTINE, "abf");
    member_release(a, QUARANTINE, "x");
    CHECK_AFTER(MOMENT, QUARANTINE, "");
    world_close(&world);
}

TEST(cluster_lists, a_site_takes_no_word_on_services_that_it_lacks)
{
    open_world("services: {mail: {}}\nclients: {identify_by: [\"header:X-Tenant\"]}\n"
               "cluster: {nats: \"nats://192.0.2.9\", name: far, site: us}");
    member_list(a, SUSPENSION, "x", NEVER);
    CHECK_AFTER(MOMENT, SUSPENSION, "ab");
    member_list(far, SUSPENSION, "x", NEVER);
    world_wait(&world, MOMENT);
    member_release(far, SUSPENSION, "x");
    CHECK_AFTER(SECOND, SUSPENSION, "ab");
    world_close(&world);
}

TEST(cluster_lists, any_box_can_release_and_the_client_can_be_listed_again)
{
    open_world(BOX_FAR("origin"));
    member_verdicts(a, "x", 11);
    world_wait(&world, SECOND);
    member_release(far, QUARANTINE, "x");
    CHECK_AFTER(SECOND, QUARANTINE, "");
    CHECK_TEXT(member_verdicts(b, "x", 11), "mmmmmmmmmmq");
    CHECK_AFTER(SECOND, QUARANTINE, "abf");
    world_close(&world);
}

TEST(cluster_lists, what_was_done_in_turn_holds_whatever_the_clocks_say)
{
    world_open(&world);
    world.members[0].skew = 10 * MINUTE;
    a = world_join(&world, 0, BOX_A);
    b = world_join(&world, 1, BOX_B);
    member_list(a, SUSPENSION, "x", NEVER);
    CHECK_AFTER(SECOND, SUSPENSION, "ab");
    member_release(b, SUSPENSION, "x");
    CHECK_AFTER(SECOND, SUSPENSION, "");
    member_list(b, SUSPENSION, "x", NEVER);
    CHECK_AFTER(SECOND, SUSPENSION, "ab");
    world_close(&world);
}

TEST(cluster_lists, a_late_box_catches_up_on_listings_and_releases)
{
    open_world(BOX_FAR("origin"));
    member_kill(far);
    member_list(a, SUSPENSION, "x", MINUTE);
    member_list(a, QUARANTINE, "x", NEVER);
    world_wait(&world, SECOND);
    member_cut_off(a);
    member_release(b, QUARANTINE, "x");
    world_wait(&world, 10 * SECOND);
    far = world_join(&world, 2, BOX_FAR("origin"));
    CHECK_AFTER(MOMENT, QUARANTINE, "a");
    CHECK_AFTER(48 * SECOND, SUSPENSION, "abf");
    CHECK_AFTER(2 * SECOND, SUSPENSION, "");
    member_connect(a);
    CHECK_AFTER(MOMENT, QUARANTINE, "");
    world_close(&world);
}

TEST(cluster_lists, what_a_box_did_alone_is_told_afterward)
{
    open_world(BOX_FAR("origin"));
    member_list(a, QUARANTINE, "x", NEVER);
    world_wait(&world, MOMENT);
    member_cut_off(b);
    member_release(b, QUARANTINE, "x");
    member_list(b, SUSPENSION, "x", NEVER);
    CHECK_AFTER(SECOND, QUARANTINE, "af");
    member_connect(b);
    CHECK_AFTER(MOMENT, QUARANTINE, "");
    CHECK_TEXT(listers(SUSPENSION), "abf");
    world_close(&world);
}

TEST(cluster_lists, a_listing_for_one_service_is_for_that_alone_elsewhere)
{
#define SCOPED(name, services)                                                                     \
    "services: {" services "}\nquarantine: {scope: service}\n"                                     \
    "clients: {identify_by: [\"header:X-Tenant\"], profiles: [p]}\n"                               \
    "profiles: {p: {rules: [" RULE "]}}\n"                                                         \
    "cluster: {nats: \"nats://192.0.2.9\", name: " name ", site: " name "}"
    world_open(&world);
    a = world_join(&world, 0, SCOPED("a", "api: {hosts: [a]}, mail: {hosts: [m]}"));
    b = world_join(&world, 1, SCOPED("b", "mail: {hosts: [m]}, api: {hosts: [a]}"));
    far = world_join(&world, 2, SCOPED("far", "mail: {}"));
    member_verdicts(a, "x", 11);
    world_wait(&world, MOMENT);

    const struct listing *copy = policy_next_listing(b->court.policy, &(uint32_t){0});

    REQUIRE(copy && copy->service);
    CHECK_TEXT(text_of(copy->service->name), "api");
    CHECK_TEXT(member_verdicts(b, "x", 1), "q");
    CHECK(!policy_next_listing(far->court.policy, &(uint32_t){0}));
    world_close(&world);
}

TEST(cluster_lists, a_dead_origin_leaves_nobody_listed_for_ever)
{
    open_world(BOX_FAR("origin"));
    member_verdicts(a, "x", 11);
    member_list(a, SUSPENSION, "x", NEVER);
    world_wait(&world, MOMENT);
    member_kill(a);
    CHECK_AFTER(2 * SECOND, QUARANTINE, "bf");
    CHECK_AFTER(3 * SECOND, QUARANTINE, "");
    CHECK_AFTER(23 * SECOND, SUSPENSION, "bf");
    CHECK_AFTER(3 * SECOND, SUSPENSION, "");
    member_kill(far);
    far = world_join(&world, 2, BOX_FAR("origin"));
    CHECK_AFTER(MOMENT, SUSPENSION, "");
    world_close(&world);
}

TEST(cluster_lists, a_lapsed_listing_returns_with_its_origin)
{
    open_world(BOX_FAR("origin"));
    member_list(a, SUSPENSION, "x", NEVER);
    world_wait(&world, MOMENT);
    member_cut_off(a);
    CHECK_AFTER(31 * SECOND, SUSPENSION, "a");
    member_connect(a);
    CHECK_AFTER(SECOND, SUSPENSION, "abf");
    world_close(&world);
}

TEST(cluster_lists, a_client_stays_listed_while_any_box_lists_it)
{
    open_world(BOX_FAR("origin"));
    member_list(a, SUSPENSION, "x", 2 * SECOND);
    member_list(b, SUSPENSION, "x", 6 * SECOND);
    CHECK_AFTER(4 * SECOND, SUSPENSION, "abf");
    CHECK_AFTER(3 * SECOND, SUSPENSION, "");
    world_close(&world);
}

TEST(cluster_lists, an_origin_can_shorten_its_own_listing)
{
    open_world(BOX_FAR("origin"));
    member_list(a, SUSPENSION, "x", NEVER);
    world_wait(&world, SECOND);
    member_list(a, SUSPENSION, "x", MINUTE);
    world_wait(&world, MOMENT);
    CHECK(member_listing(b, SUSPENSION, "x")->due <= b->court.now + MINUTE);
    world_close(&world);
}

TEST(cluster_lists, a_lost_bucket_is_filled_again)
{
    open_world(BOX_FAR("origin"));
    member_kill(far);
    member_list(a, SUSPENSION, "x", NEVER);
    world_wait(&world, MOMENT);
    world_restart_nats(&world);
    CHECK_AFTER(15 * SECOND, SUSPENSION, "ab");
    far = world_join(&world, 2, BOX_FAR("origin"));
    CHECK_AFTER(MOMENT, SUSPENSION, "abf");
    world_close(&world);
}

TEST(cluster_lists, an_end_that_was_lost_with_the_bucket_is_inferred)
{
    open_world(BOX_FAR("origin"));
    member_verdicts(a, "x", 11);
    world_wait(&world, 14 * SECOND);
    member_cut_off(far);
    CHECK_AFTER(2500 * MILLISECOND, QUARANTINE, "f");
    world_restart_nats(&world);
    CHECK_AFTER(12 * SECOND, QUARANTINE, "");
    world_close(&world);
}

TEST(cluster_lists, a_box_without_state_takes_its_own_listings_back)
{
    open_world(BOX_FAR("origin"));
    member_list(a, SUSPENSION, "x", NEVER);
    member_verdicts(b, "x", 11);
    world_wait(&world, MOMENT);
    member_kill(a);
    a = world_join(&world, 0, BOX_A);
    CHECK_AFTER(MINUTE, SUSPENSION, "abf");
    CHECK(!listing_origin(member_listing(a, SUSPENSION, "x")));
    world_close(&world);
}

TEST(cluster_lists, a_box_with_state_withdraws_what_that_lacks)
{
    open_world(BOX_FAR("origin"));
    member_list(a, SUSPENSION, "x", NEVER);
    world_wait(&world, MOMENT);
    member_kill(a);
    a = world_join(&world, 0, BOX_A "state: /var/lib/spillway\n");
    CHECK_AFTER(MOMENT, SUSPENSION, "");
    world_close(&world);
}

TEST(cluster_lists, an_old_release_leaves_a_new_box_its_counts)
{
    open_world(BOX_FAR("origin"));
    member_kill(far);
    member_verdicts(a, "x", 1);
    world_wait(&world, MOMENT);
    member_release(a, QUARANTINE, "x");
    world_wait(&world, SECOND);
    far = world_boot(&world, 2, BOX_FAR("origin"), HOUR);
    member_verdicts(far, "x", 4);
    member_connect(far);
    world_wait(&world, SECOND);
    CHECK_EQUAL(member_count(far, "x", COLUMN_COST), 4);
    world_close(&world);
}

TEST(cluster_lists, an_entry_is_written_again_before_the_bucket_forgets_it)
{
    open_world(BOX_FAR("origin"));
    member_list(a, SUSPENSION, "x", NEVER);
    world_wait(&world, MOMENT);
    mailbag_empty(&world.bucket);
    world_wait(&world, SECOND);
    CHECK_EQUAL(world.bucket.bytes, 0);
    world.wall += BULLETIN_LIFETIME / 2;
    world_wait(&world, SECOND);
    CHECK(world.bucket.bytes > 0);
    world_close(&world);
}

static enum receipt offer(struct text key, struct text value)
{
    return box_receive(b->box, PARCEL_ENTRY, key, value, member_now(b));
}

static enum receipt offer_bulletin(const struct bulletin *bulletin, size_t cut)
{
    char key_bytes[BULLETIN_KEY_BYTES];
    char value_bytes[BULLETIN_VALUE_BYTES];
    struct writer key = WRITER_ON(key_bytes);
    struct writer value = WRITER_ON(value_bytes);

    bulletin_add_key(&key, bulletin);
    bulletin_add_value(&value, bulletin, a->court.config);
    return offer(writer_text(&key), text_first(writer_text(&value), value.length - cut));
}

TEST(cluster_lists, a_bad_entry_lists_nobody)
{
    const char *keys[] = {
        "",
        "eu.a.suspend",
        "eu.a.banish.0104c00002010000",
        "eu.a/b.suspend.0104c00002010000",
        "eu.a.suspend.0103c000020000",       /* three bytes of an address */
        "eu.a.suspend.0104c000020100000",    /* half a byte over */
        "eu.a.suspend.0104c0000201000000",   /* a whole one */
        "eu.a.suspend.0504c00002010000",     /* an address as a tenant */
        "eu.a.suspend.0004783d1b5b0000",     /* an escape in a name */
        "eu.a.suspend.0104c0000201016100",   /* a suspension with a scope */
        "eu.a.quarantine.0104c0000201011b00" /* an escape in a scope */
    };

    open_world(BOX_FAR("origin"));
    CHECK_EQUAL(offer(TEXT("eu.a.suspend.0104c00002010000"), TEXT("")), RECEIPT_TAKEN);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        CHECK_EQUAL(offer(text_of(keys[i]), TEXT("")), RECEIPT_MALFORMED);
    CHECK_EQUAL(offer(TEXT("eu.a.suspend.0104c00002010000"), TEXT("{}")), RECEIPT_OTHER_VERSION);

    struct bulletin bulletin = {
        .origin = {"eu/a"},
        .record = {SUSPENSION, .client = court_client("x-tenant=x"), .since = 1, .until = NEVER},
        .written = world.wall + DAY,
    };

    CHECK_EQUAL(offer_bulletin(&bulletin, 0), RECEIPT_MISDATED);
    bulletin.written = world.wall;
    CHECK_EQUAL(offer_bulletin(&bulletin, 1), RECEIPT_MALFORMED);
    CHECK_AFTER(MOMENT, SUSPENSION, "");
    strcpy(bulletin.record.reason.rule, "cost > 1\nand so \xc3");
    CHECK_EQUAL(offer_bulletin(&bulletin, 0), RECEIPT_TAKEN);
    CHECK_AFTER(MOMENT, SUSPENSION, "b");
    CHECK_TEXT(text_of(member_listing(b, SUSPENSION, "x")->breach.reason->rule),
               "cost > 1 and so  ");
    world_close(&world);
}
