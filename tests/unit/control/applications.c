#include "harness.h"
#include "stage.h"

#define ACME "{\"client\": \"x-tenant=acme\""

static struct text allow(const char *body)
{
    return stage_ask("POST /v1/allow", body);
}

TEST(applications, share_one_allowance_with_the_wire)
{
    stage_start_with(COURT_CONFIG("{when: cost > 10, then: reject}"));
    CHECK_TEXT(stage_visit("acme", 2), "mm");

    struct text answer = allow(ACME ", \"weight\": 2.5}");

    CHECK_HOLDS(answer, "\"client\": \"x-tenant=acme\", \"service\": \"api\", \"type\": "
                        "\"default\", \"weight\": 3, \"verdict\": \"main\"");
    CHECK_HOLDS(answer, "\"limit\": 10, \"remaining\": 5,");
    CHECK_HOLDS(allow(ACME ", \"type\": \"Heavy\"}"), "\"weight\": 4, \"verdict\": \"main\"");
    answer = allow(ACME ", \"type\": \"heavy\", \"weight\": null}");
    CHECK_HOLDS(answer, "\"rejected\", \"profile\": \"standard\", \"rule\": \"cost > 10\"");
    CHECK_HOLDS(answer, "\"retry_after_ms\": ");
    CHECK_TEXT(stage_visit("acme", 2), "mr");
    stage_stop();
}

TEST(applications, report_each_measure_in_its_unit)
{
    static const char *const amounts[][2] = {
        {"\"cpu\": 999.5", "\"cpu\": 1"},
        {"\"disk_ops\": 7", "\"disk_ops\": 1"},
        {"\"disk_bytes\": 1000", "\"disk_bytes\": 1"},
        {"\"cost\": 49", "\"cost\": 1"},
    };

    stage_start_with(COURT_CONFIG(
        "{when: cpu > 1s or disk_ops > 7 or disk_bytes > 1KB or cost > 50, then: reject}"));
    for (size_t i = 0; i < COUNT_OF(amounts); i++) {
        const char tenant[] = {(char)('a' + i), 0};

        for (size_t step = 0; step < 2; step++) {
            char body[64];

            snprintf(body, sizeof body, "{\"client\": \"x-tenant=%s\", %s}", tenant,
                     amounts[i][step]);
            CHECK_HOLDS(stage_ask("POST /v1/usage", body), " 200 ");
            CHECK_TEXT(stage_visit(tenant, 1), step ? "r" : "m");
        }
    }
    stage_stop();
}

TEST(applications, are_never_kept_waiting_and_leave_nothing_under_way)
{
    stage_start_with(COURT_CONFIG("{when: concurrent > 1, then: reject},"
                                  "{when: requests > 2, then: delay 200ms},"
                                  "{when: requests > 3, then: queue 5s}"));
    CHECK_HOLDS(allow(ACME "}"), "\"main\"");
    CHECK_HOLDS(allow(ACME "}"), "\"main\"");
    CHECK_HOLDS(allow(ACME "}"), "\"delay_ms\": 200");
    CHECK_HOLDS(allow(ACME "}"), "\"actions\": [\"queue\", \"reject\"], \"status\": 429");
    CHECK_HOLDS(stage_ask("GET /v1/status", ""), "\"waiting\": 0");
    stage_stop();
}

TEST(applications, may_give_the_address_behind_a_name)
{
    stage_start_with("clients: {identify_by: header:X-Tenant, always: edge}\n"
                     "profiles: {edge: {per: address, rules: {when: cost > 2, then: reject}}}\n");
    CHECK_HOLDS(allow(ACME ", \"address\": \"192.0.2.1\"}"), "\"src\": \"192.0.2.1\"");
    CHECK_HOLDS(allow("{\"client\": \"192.0.2.1\"}"), "\"main\"");
    CHECK_TEXT(stage_visit("other", 1), "r");
    stage_stop();
}

TEST(applications, a_bad_call_names_its_field_and_counts_nothing)
{
    static const char *const cases[][3] = {
        {"allow", "{}", "client"},
        {"allow", "{\"client\": \"acme\"}", "client"},
        {"allow", "{\"client\": \"tenant=acme\"}", "client"},
        {"allow", "{\"client\": \"x-tenant=a\\u0000\"}", "client"},
        {"allow", ACME ", \"weight\": 0}", "weight"},
        {"allow", ACME ", \"weight\": -1}", "weight"},
        {"allow", ACME ", \"weight\": \"5\"}", "weight"},
        {"allow", ACME ", \"weight\": 1000000001}", "weight"},
        {"allow", ACME ", \"weight\": 99999999999999999999}", "weight"},
        {"allow", ACME ", \"wieght\": 1}", "wieght"},
        {"allow", ACME ", \"type\": \"haevy\"}", "type"},
        {"allow", ACME ", \"type\": 1}", "type"},
        {"allow", ACME ", \"service\": \"shop\"}", "service"},
        {"allow", ACME ", \"address\": \"here\"}", "address"},
        {"usage", ACME ", \"cost\": 9, \"cpu\": -1}", "cpu"},
        {"usage", ACME ", \"cpu\": 1e30}", "cpu"},
        {"usage", ACME ", \"disk_ops\": true}", "disk_ops"},
        {"usage", ACME ", \"disk_bytes\": \"1KB\"}", "disk_bytes"},
        {"usage", ACME ", \"cost\": 4294967296}", "cost"},
    };

    stage_start("");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char line[32];
        char field[32];

        snprintf(line, sizeof line, "POST /v1/%s", cases[i][0]);
        snprintf(field, sizeof field, "\"field\": \"%s\"", cases[i][2]);

        struct text answer = stage_ask(line, cases[i][1]);

        CHECK_HOLDS(answer, " 400 ");
        CHECK_HOLDS(answer, field);
    }
    CHECK_TEXT(SPILLWAY("clients").out, "No client is active.\n");
    stage_stop();
}
