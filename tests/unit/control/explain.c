#include "harness.h"
#include "stage.h"

TEST(explain, puts_usage_beside_each_limit)
{
    stage_start_with(COURT_CONFIG("{when: requests >= 4, then: [reject, suspend 1m]},"
                                  "{when: cpu > 2s, then: warn},"
                                  "{when: disk_bytes > 1MB and errors > 0, then: delay 1s}"));
    stage_visit("a", 2);
    stage_ask("POST /v1/usage", "{\"client\": \"x-tenant=a\", \"cpu\": 1500, \"disk_bytes\": 2e3}");
    CHECK_TEXT(
        SPILLWAY("explain x-tenant=a").out,
        "client  x-tenant=a\n"
        "listed  no\n"
        "\n"
        "profile standard, per client over 16s\n"
        "  usage  requests 2, cost 2, errors 0, cpu 1.5s, disk_bytes 2KB, by x-tenant=a\n"
        "  WHEN                             THEN                USED                      NOW\n"
        "  requests >= 4                    reject, suspend 1m  2 of 3                    ok\n"
        "  cpu > 2s                         warn                1.5s of 2s                ok\n"
        "  disk_bytes > 1MB and errors > 0  delay 1s            errors 0, disk_bytes 2KB  ok\n");
    stage_stop();
}

TEST(explain, shows_the_rule_that_refuses_though_refusals_count_for_nothing)
{
    stage_start_with(COURT_CONFIG("{when: cost > 2, then: reject}"));
    CHECK_TEXT(stage_visit("a", 3), "mmr");
    CHECK_HOLDS(SPILLWAY("explain x-tenant=a").out, "2 of 2  fires: reject; clears in 1");
    CHECK_HOLDS(SPILLWAY("explain x-tenant=a --json").out,
                "\"limit\": 2, \"holds\": true, \"action\": \"reject\", \"clears_in_seconds\": 1");
    CHECK_HOLDS(SPILLWAY("explain x-tenant=unseen").out, "0 of 2  ok");
    CHECK_HOLDS(SPILLWAY("clients --json").out, "\"total\": 1");
    stage_stop();
}

TEST(explain, gives_the_release_time_even_of_a_quarantine_for_one_type)
{
    stage_start("quarantine: {min_stay: 1h, scope: type}");
    CHECK_TEXT(stage_visit("a", 6), "mmmmmq");

    struct text out = SPILLWAY("explain x-tenant=a").out;

    CHECK_HOLDS(out, "quarantined  x-tenant=a, since 20");
    CHECK_HOLDS(out, "cost > 5, in profile standard\n  only for   the type default\n");
    CHECK_HOLDS(out, ", if it has calmed down by then\n");
    stage_stop();
}

TEST(explain, follows_a_name_to_the_address_that_it_is_given)
{
    stage_start_with("clients: {identify_by: header:X-Tenant, always: edge}\n"
                     "profiles: {edge: {per: address, rules: {when: cost > 9, then: reject}}}\n");
    stage_visit("a", 3);
    SPILLWAY("suspend 192.0.2.1");
    CHECK_HOLDS(SPILLWAY("explain x-tenant=a").out, "Give --from ADDR");

    struct text out = SPILLWAY("explain x-tenant=a --from 192.0.2.1").out;

    CHECK_HOLDS(out, "suspended  192.0.2.1, since");
    CHECK_HOLDS(out, "3 of 9");
    CHECK_HOLDS(SPILLWAY("explain x-tenant=a --type haevy").err, "unknown type \"haevy\"");
    stage_stop();
}

TEST(explain, takes_a_tenant_or_a_service_for_a_client)
{
    stage_start_with("services: {api: {}}\n"
                     "clients: {identify_by: header:X-Tenant, profiles: [own, shared, all],\n"
                     "          groups: [{match: [x-tenant=a, x-tenant=b], tenant: acme}]}\n"
                     "profiles: {own: {}, shared: {per: tenant}, all: {per: service}}\n");
    stage_visit("a", 1);
    stage_visit("b", 2);
    stage_visit("c", 4);
    CHECK_TEXT(SPILLWAY("explain tenant=acme").out,
               "client  tenant=acme\ntenant  acme\nlisted  no\n\n"
               "profile shared, per tenant over 1m, with no rules\n"
               "  usage  requests 3, cost 3, by tenant=acme\n");
    CHECK_HOLDS(SPILLWAY("explain service=api").out, "requests 7, cost 7, by service=api\n");
    CHECK_HOLDS(SPILLWAY("suspend tenant=acne").err, "the config has no tenant \"acne\"");
    CHECK_EQUAL(SPILLWAY("suspend tenant=acme").status, COMMAND_DONE);
    CHECK_TEXT(stage_visit("b", 1), "r");
    CHECK_TEXT(stage_visit("c", 1), "m");
    stage_stop();
}
