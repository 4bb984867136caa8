#include "harness.h"
#include "stage.h"

#define TIERS                                                                                      \
    "clients: {identify_by: header:X-Tenant, profiles: basic}\n"                                   \
    "profiles:\n"                                                                                  \
    "  basic: {params: {limit: 2, budget: 1s},\n"                                                  \
    "          rules: [{when: cost > limit, then: reject}, {when: cpu > budget, then: warn}]}\n"   \
    "  gold: {extends: basic, params: {limit: 4}}\n"

TEST(profile_command, set_is_in_force_at_once_and_reaches_the_tiers)
{
    stage_start_with(TIERS);
    CHECK_TEXT(stage_visit("a", 3), "mmr");
    CHECK_HOLDS(SPILLWAY("profile set basic limit=3 budget=5s").out, "limit=3 budget=5s");
    CHECK_TEXT(stage_visit("a", 2), "mr");
    CHECK_TEXT(SPILLWAY("profile list").out,
               "PROFILE  EXTENDS  PER     WINDOW  RULES  ASSIGNED  PARAMS\n"
               "basic    -        client      1m      2         0  limit=3 budget=5s\n"
               "gold     basic    client      1m      2         0  limit=4 budget=5s\n");
    CHECK_HOLDS(
        stage_ask("POST /v1/profile", "{\"profile\": \"gold\", \"params\": {\"limit\": 9}}"),
        "\"params\": {\"limit\": \"9\", \"budget\": \"5s\"}");
    stage_stop();
}

TEST(profile_command, assign_moves_one_client_with_its_counts)
{
    stage_start_with(TIERS);
    CHECK_TEXT(stage_visit("a", 3), "mmr");
    CHECK_TEXT(SPILLWAY("profile assign x-tenant=a Gold").out,
               "x-tenant=a now has the profile gold.\n");
    CHECK_TEXT(stage_visit("a", 1), "m");
    CHECK_TEXT(stage_visit("b", 3), "mmr");
    CHECK_HOLDS(SPILLWAY("explain x-tenant=a").out, "assigned  gold\n");
    CHECK_TEXT(SPILLWAY("profile show gold").out,
               "profile gold, a tier of basic, per client over 1m\n"
               "  params  limit=4 budget=1s\n"
               "  WHEN          THEN\n"
               "  cost > limit  reject\n"
               "  cpu > budget  warn\n"
               "\n"
               "  ASSIGNED\n"
               "  x-tenant=a\n");
    CHECK_EQUAL(SPILLWAY("profile unassign x-tenant=a").status, COMMAND_DONE);
    CHECK_TEXT(stage_visit("a", 1), "r");
    stage_stop();
}

TEST(profile_command, a_change_that_cannot_be_made_says_why_and_changes_nothing)
{
    static const struct {
        const char *line;
        enum command_status status;
        const char *complaint;
    } cases[] = {
        {"profile show glod", COMMAND_FAILED, "did you mean \"gold\"?"},
        {"profile assign x-tenant=a iron", COMMAND_FAILED, "expected one of: basic, gold"},
        {"profile assign gold x-tenant=a", COMMAND_FAILED, "\"gold\" is not a client"},
        {"profile set basic limit=9 budgt=1s", COMMAND_FAILED, "did you mean \"budget\"?"},
        {"profile set basic limit=9 budget=1KB", COMMAND_FAILED, "cpu > budget"},
        {"profile set basic limit=lots", COMMAND_FAILED, "lots"},
        {"profile set basic limit 9", COMMAND_MISUSED, "PARAM=VALUE"},
        {"profile set basic limit=8 limit=9", COMMAND_MISUSED, "given twice"},
        {"profile set basic limit=\xff", COMMAND_MISUSED, "PARAM=VALUE"},
        {"profile set \xff limit=9", COMMAND_MISUSED, "UTF-8"},
    };

    stage_start_with(TIERS);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct transcript transcript = SPILLWAY(cases[i].line);

        CHECK_EQUAL(transcript.status, cases[i].status);
        CHECK_HOLDS(transcript.err, cases[i].complaint);
    }
    CHECK_HOLDS(stage_ask("POST /v1/profile", "{\"profile\": \"gold\", \"params\": [9]}"),
                "\"field\": \"params\"");
    CHECK_HOLDS(stage_ask("GET /v1/profile", ""), "\"field\": \"profile\"");
    CHECK_TEXT(stage_visit("a", 3), "mmr");
    stage_stop();
}
