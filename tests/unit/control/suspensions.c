#include "harness.h"
#include "stage.h"

TEST(suspensions, by_hand_last_until_reinstated_or_for_their_time)
{
    stage_start("");
    CHECK_TEXT(SPILLWAY("suspend x-tenant=a").out,
               "x-tenant=a is suspended until it is reinstated.\n");
    CHECK_HOLDS(SPILLWAY("suspend x-tenant=b --for 1h").out, "is suspended until 20");
    CHECK_HOLDS(stage_ask("POST /v1/allow", "{\"client\": \"x-tenant=a\"}"), "\"status\": 403");
    CHECK_HOLDS(stage_ask("POST /v1/allow", "{\"client\": \"x-tenant=b\"}"), "\"status\": 429");
    CHECK_HOLDS(SPILLWAY("suspensions --json").out, "\"total\": 2");
    CHECK_TEXT(SPILLWAY("quarantine list").out, "No client is in quarantine.\n");
    CHECK_HOLDS(stage_ask("GET /v1/status", ""), "\"suspended\": 2");
    CHECK_TEXT(stage_visit("a", 1), "r");
    CHECK_HOLDS(SPILLWAY("reinstate x-tenant=a").out, "x-tenant=a is reinstated");
    CHECK_TEXT(stage_visit("a", 1), "m");
    CHECK_HOLDS(SPILLWAY("reinstate x-tenant=c").err, "x-tenant=c is not suspended");
    stage_stop();
}

TEST(suspensions, by_a_rule_are_listed_and_can_be_ended_for_a_whole_service)
{
    stage_start_with("services: {api: {}}\nclients: {profiles: all}\n"
                     "profiles: {all: {per: service, rules: {when: cost > 2, then: suspend}}}\n");
    CHECK_TEXT(stage_visit(NULL, 3), "mmr");
    CHECK_HOLDS(SPILLWAY("suspensions").out, "service=api  service  20");
    CHECK_HOLDS(SPILLWAY("explain 192.0.2.7").out, "suspended  service=api");
    CHECK_HOLDS(SPILLWAY("reinstate service=api").out, "is reinstated");
    CHECK_TEXT(stage_visit(NULL, 2), "mm");
    stage_stop();
}
