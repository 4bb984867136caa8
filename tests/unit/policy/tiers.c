#include "court.h"
#include "harness.h"

#define TIERS                                                                                      \
    "clients: {profiles: silver}\n"                                                                \
    "profiles:\n"                                                                                  \
    "  gold: {extends: silver, params: {limit: 4}}\n"                                              \
    "  silver: {extends: base, params: {spare: 1}}\n"                                              \
    "  base: {params: {limit: 1, spare: 0}, rules: {when: cost > limit + spare, then: reject}}\n"

enum {
    GOLD,
    SILVER,
    BASE,
};

static struct court court;
static struct error error;

static bool set(size_t profile, const char *name, const char *value)
{
    struct param change = {text_of(name), text_of(value)};

    return policy_set_params(court.policy, &court.config->profiles[profile], &change, 1, &error);
}

static uint64_t quota(size_t profile)
{
    return policy_terms(court.policy, &court.config->profiles[profile])->quotas[RULE_COST];
}

TEST(tiers, a_client_keeps_its_counts_when_it_is_assigned_another)
{
    struct client_name client = court_client("192.0.2.1");
    uint32_t cursor = 0;

    court_open(&court, TIERS);
    CHECK_TEXT(VERDICTS(3, 0), "mmr");
    CHECK(policy_assign(court.policy, &client, &court.config->profiles[GOLD], &error));
    CHECK_TEXT(VERDICTS(4, 0), "mmmr");
    CHECK_TEXT(VERDICTS(3, .from = "192.0.2.2"), "mmr");
    CHECK(policy_next_assignment(court.policy, &cursor)->profile->index == GOLD);
    CHECK(policy_assign(court.policy, &client, NULL, &error));
    court_wait(&court, MINUTE);
    CHECK_TEXT(VERDICTS(3, 0), "mmr");
    court_close(&court);
}

TEST(tiers, they_follow_their_template_but_for_what_they_set_themselves)
{
    court_open(&court, TIERS);
    CHECK(set(BASE, "limit", "10") && set(BASE, "Spare", "100"));
    CHECK(quota(BASE) == 110 && quota(SILVER) == 11 && quota(GOLD) == 5);
    CHECK(set(SILVER, "limit", "2") && set(SILVER, "spare", "2") && set(BASE, "limit", "50"));
    CHECK(quota(BASE) == 150 && quota(SILVER) == 4 && quota(GOLD) == 6);
    court_wait(&court, 0); /* frees the old terms */
    CHECK_TEXT(VERDICTS(5, 0), "mmmmr");
    court_close(&court);
}

TEST(tiers, a_change_that_does_not_fit_changes_nothing)
{
    court_open(&court, TIERS);
    CHECK(!set(SILVER, "limt", "5"));
    CHECK_HOLDS(text_of(error.message), "did you mean \"limit\"?");
    CHECK(!set(BASE, "limit", "5s"));
    CHECK_HOLDS(text_of(error.message), "do not fit the rule");
    CHECK(quota(BASE) == 1 && quota(SILVER) == 2 && quota(GOLD) == 5);
    court_close(&court);
}

TEST(tiers, kin_in_one_lineup_count_a_request_once)
{
    court_open(&court,
               "clients: {profiles: gold, always: base}\n"
               "profiles: {base: {params: {limit: 3}, rules: {when: cost > limit, then: reject}},"
               "           gold: {extends: base, params: {limit: 9}}}");
    CHECK_TEXT(VERDICTS(4, 0), "mmmr");
    court_close(&court);
}

TEST(tiers, a_reset_takes_back_only_what_was_set_on_that_profile)
{
    court_open(&court, TIERS);
    CHECK(set(BASE, "limit", "10") && set(SILVER, "limit", "20") && set(SILVER, "spare", "5"));
    CHECK(policy_reset_params(court.policy, &court.config->profiles[SILVER], &error));
    CHECK(quota(BASE) == 10 && quota(SILVER) == 11 && quota(GOLD) == 5);
    CHECK(policy_reset_params(court.policy, &court.config->profiles[BASE], &error));
    CHECK(quota(BASE) == 1 && quota(SILVER) == 2 && quota(GOLD) == 5);
    CHECK(!policy_params_set(court.policy, &court.config->profiles[BASE]));
    court_close(&court);
}
