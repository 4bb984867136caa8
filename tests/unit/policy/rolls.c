/* Groups, the allow and block lists, and whom a profile applies to. */
#include "policy/rolls.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/date.h"
#include "court.h"
#include "harness.h"

#define LIMIT(most, more) "{rules: {when: requests > " #most ", then: reject}, " more "}"

#define CONFIG(service, clients, profiles)                                                         \
    "services: {api: {" service "}, other: {}}\n"                                                  \
    "request_types: {heavy: {match: {path: /heavy}}}\n"                                            \
    "clients: {identify_by: 'header:X-Tenant', profiles: usual, " clients "}\n"                    \
    "profiles: {" profiles "}\n"

#define ONE_AND_THREE "usual: " LIMIT(1, "") ", gold: " LIMIT(3, "")

static struct court court;

static unsigned status_of(struct visit visit)
{
    return court_judge_at(&court, visit, court.now).status;
}

static enum list_change change(enum client_list list, const char *text, bool is_wanted)
{
    struct selector selector;

    REQUIRE(selector_parse(&court.config->clients, text_of(text), &selector));
    return (is_wanted ? policy_list_add : policy_list_remove)(court.policy, list, &selector);
}

TEST(groups, the_first_that_matches_wins_however_narrow_a_later_one_is)
{
    court_open(&court,
               CONFIG("",
                      "groups: [{match: [10.0.0.0/8, X-Tenant=a], profiles: gold},"
                      "{match: [10.1.0.0/16, 10.0.0.1, x-tenant=b, 192.0.2.9], profiles: []}]",
                      ONE_AND_THREE));
    CHECK_TEXT(VERDICTS(4, .from = "10.1.0.1"), "mmmr");
    CHECK_TEXT(VERDICTS(4, .from = "10.0.0.1", .tenant = "b"), "mmmr");
    CHECK_TEXT(VERDICTS(4, .from = "192.0.2.9", .tenant = "a"), "mmmr");
    CHECK_TEXT(VERDICTS(4, .from = "::ffff:192.0.2.9"), "mmmm");
    CHECK_TEXT(VERDICTS(2, .tenant = "A"), "mr");
    court_close(&court);
}

TEST(groups, one_without_profiles_keeps_the_usual_and_a_tenant_may_span_several)
{
    court_open(&court, CONFIG("",
                              "always: shared, groups: [{match: x-tenant=a, tenant: t},"
                              "{match: [x-tenant=b, x-tenant=c], tenant: t, profiles: []}]",
                              "usual: " LIMIT(1, "") ", shared: " LIMIT(3, "per: tenant")));
    CHECK_TEXT(VERDICTS(2, .tenant = "a"), "mr");
    CHECK_TEXT(VERDICTS(3, .tenant = "b"), "mmr");
    CHECK_TEXT(VERDICTS(1, .tenant = "c"), "r");
    CHECK_TEXT(VERDICTS(1, .tenant = "d"), "m");
    court_close(&court);
}

TEST(groups, each_of_thousands_of_names_finds_its_own)
{
    const int count = 5000;
    char *yaml;
    size_t length;
    FILE *out = open_memstream(&yaml, &length);
    int found = 0;

    fputs("clients:\n  identify_by: header:X-Tenant\n  groups:\n", out);
    for (int i = 0; i < count; i++)
        fprintf(out, "  - {match: [x-tenant=n%d, 10.0.%d.%d]}\n", i, i / 256, i % 256);
    fclose(out);
    court_open(&court, yaml);
    for (int i = 0; i <= count; i++) {
        const struct config_group *group = i < count ? &court.config->clients.groups[i] : NULL;
        char name[16];
        char address[24];

        snprintf(name, sizeof name, "n%d", i);
        snprintf(address, sizeof address, "10.0.%d.%d", i / 256, i % 256);
        found += court_judge_at(&court, (struct visit){.tenant = name}, court.now).reading.group ==
                 group;
        found += court_judge_at(&court, (struct visit){.from = address}, court.now).reading.group ==
                 group;
    }
    CHECK_EQUAL(found, 2 * (count + 1));
    court_close(&court);
    free(yaml);
}

TEST(applies, a_profile_neither_counts_nor_limits_what_it_does_not_concern)
{
    court_open(&court,
               CONFIG("", "", "usual: " LIMIT(1, "applies: {types: Heavy, services: api}")));
    CHECK_TEXT(VERDICTS(2, .path = "/"), "mm");
    CHECK_TEXT(VERDICTS(2, .path = "/heavy"), "mr");
    CHECK_TEXT(VERDICTS(1, .path = "/"), "m");
    court_close(&court);
    court_open(&court, CONFIG("", "", "usual: " LIMIT(1, "applies: {services: other}")));
    CHECK_TEXT(VERDICTS(2, .path = "/"), "mm");
    court_close(&court);
}

TEST(applies, a_kind_comes_from_the_group_and_a_tier_inherits_the_qualifiers)
{
    court_open(&court,
               CONFIG("",
                      "groups: [{match: x-tenant=a, kind: Bot, profiles: tier}, {match: "
                      "x-tenant=b, kind: app}]",
                      "usual: " LIMIT(1, "applies: {kinds: bot}") ", tier: {extends: usual}"));
    CHECK_TEXT(VERDICTS(2, .tenant = "a"), "mr");
    CHECK_TEXT(VERDICTS(2, .tenant = "b"), "mm");
    CHECK_TEXT(VERDICTS(2, .tenant = "c"), "mm");
    court_close(&court);
}

static struct text two_at(const char *date)
{
    nanos wall;

    REQUIRE(date_parse(text_of(date), &wall));
    court_wait(&court, HOUR);
    policy_set_wall_clock(court.policy, court.now, wall);
    return VERDICTS(2, .path = "/");
}

TEST(applies, days_and_hours_follow_the_wall_clock)
{
    court_open(&court,
               CONFIG("", "",
                      "usual: " LIMIT(1, "applies: {days: [mon, 'wed,fri'], hours: [8-9, 23-1]}")));
    CHECK_TEXT(two_at("2026-03-02T08:30:00Z"), "mr");
    CHECK_TEXT(two_at("2026-03-03T08:30:00Z"), "mm");
    CHECK_TEXT(two_at("2026-03-07T00:30:00Z"), "mr");
    court_close(&court);
    court_open(&court, CONFIG("", "", "usual: " LIMIT(1, "applies: {days: sun, zone: utc}")));
    CHECK_TEXT(two_at("2026-03-01T23:59:00Z"), "mr");
    CHECK_TEXT(two_at("2026-03-02T00:00:00Z"), "mm");
    court_close(&court);
}

TEST(lists, block_wins_over_allow_and_over_any_name)
{
    court_open(
        &court,
        CONFIG(
            "",
            "allow: [10.0.0.0/8, x-tenant=good, 198.51.100.7],"
            "block: [10.0.0.7, 198.51.100.0/24, x-tenant=bad, '2001:db8::1', '2001:db8:1::1/128']",
            ONE_AND_THREE));
    CHECK_EQUAL(status_of((struct visit){.from = "10.0.0.7", .tenant = "good"}), 403);
    CHECK_EQUAL(status_of((struct visit){.from = "198.51.100.7"}), 403);
    CHECK_EQUAL(status_of((struct visit){.from = "10.0.0.8", .tenant = "bad"}), 403);
    CHECK_EQUAL(status_of((struct visit){.from = "10.0.0.7", .tenant = "a\r\nX-Tenant: b"}), 403);
    CHECK_EQUAL(status_of((struct visit){.from = "2001:db8::2"}), 403);
    CHECK_EQUAL(status_of((struct visit){.from = "2001:db8:1::1"}), 403);
    CHECK_EQUAL(status_of((struct visit){.from = "2001:db8:1::2"}), 0);
    CHECK_TEXT(VERDICTS(3, .from = "10.0.0.8", .tenant = "any"), "mmm");
    CHECK_TEXT(VERDICTS(3, .tenant = "good"), "mmm");
    court_close(&court);
}

TEST(lists, an_allowed_client_is_above_sanctions_and_uses_up_nobodys_share)
{
    struct client_name client = court_client("x-tenant=good");

    court_open(&court, CONFIG("", "always: shared, allow: x-tenant=good",
                              "usual: " LIMIT(1, "") ", shared: " LIMIT(2, "per: address")));
    for (enum sanction sanction = 0; sanction < SANCTION_COUNT; sanction++)
        REQUIRE(policy_add_listing(court.policy, sanction, &client, court.now, NEVER));
    CHECK_TEXT(VERDICTS(4, .tenant = "good"), "mmmm");
    CHECK(!court_judge_at(&court, (struct visit){.tenant = "good"}, court.now).allowance.profile);
    CHECK_TEXT(VERDICTS(1, .tenant = "other"), "m");
    court_close(&court);
}

TEST(lists, an_operators_change_holds_on_every_judge_without_a_merge)
{
    court_open(&court, CONFIG("", "", ONE_AND_THREE));
    CHECK_EQUAL(change(LIST_ALLOW, "10.0.0.0/8", true), LIST_CHANGED);
    CHECK_EQUAL(change(LIST_ALLOW, "10.1.2.3/8", true), LIST_UNCHANGED);
    CHECK_EQUAL(change(LIST_BLOCK, "10.0.0.0/8", true), LIST_CHANGED);
    for (size_t judge = 0; judge < COURT_JUDGES; judge++)
        CHECK_EQUAL(status_of((struct visit){.judge = judge, .from = "10.0.0.1"}), 403);
    CHECK_EQUAL(change(LIST_BLOCK, "10.0.0.1", false), LIST_UNCHANGED);
    CHECK_EQUAL(change(LIST_BLOCK, "10.0.0.0/8", false), LIST_CHANGED);
    CHECK_TEXT(VERDICTS(2, .from = "10.0.0.1"), "mm");
    CHECK_EQUAL(change(LIST_ALLOW, "10.0.0.0/8", false), LIST_CHANGED);
    CHECK_TEXT(VERDICTS(1, .from = "10.0.0.1"), "r");
    court_close(&court);
}

TEST(lists, a_request_that_waits_in_a_queue_is_refused_once_its_client_is_blocked)
{
    court_open(&court, CONFIG("", "", "usual: {rules: {when: requests > 0, then: queue 1h}}"));
    REQUIRE(court_start_at(&court, (struct visit){0}, court.now).pending == PENDING_TURN);
    change(LIST_BLOCK, "192.0.2.1", true);

    struct ticket *ticket = judge_next_turn(policy_judge(court.policy, 0), court.now + SECOND);

    REQUIRE(ticket);
    CHECK_EQUAL(ticket->verdict.status, 403);
    court_end_at(&court, (struct visit){0}, ticket, court.now + SECOND);
    court_close(&court);
}

TEST(lists, a_service_admits_its_own_guests_and_still_limits_them)
{
    court_open(&court,
               CONFIG("admit: [10.0.0.0/8, x-tenant=a]", "allow: 192.0.2.9", ONE_AND_THREE));
    CHECK_TEXT(VERDICTS(2, .from = "10.0.0.1"), "mr");
    CHECK_TEXT(VERDICTS(1, .tenant = "a"), "m");
    CHECK_EQUAL(status_of((struct visit){.tenant = "b"}), 403);
    CHECK_EQUAL(status_of((struct visit){.from = "192.0.2.9"}), 403);
    court_close(&court);
}

TEST(lists, listed_means_allowed_or_in_a_group)
{
    court_open(&court, CONFIG("admit: listed", "groups: {match: x-tenant=a}", ONE_AND_THREE));
    CHECK_TEXT(VERDICTS(2, .tenant = "a"), "mr");
    CHECK_EQUAL(status_of((struct visit){.tenant = "b"}), 403);
    change(LIST_ALLOW, "x-tenant=b", true);
    CHECK_TEXT(VERDICTS(2, .tenant = "b"), "mm");
    court_close(&court);
    court_open(&court, CONFIG("admit: listed", "", ONE_AND_THREE));
    CHECK_TEXT(VERDICTS(1, .tenant = "a"), "r");
    court_close(&court);
}
