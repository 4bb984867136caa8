#include "config/capacity.h"
#include "config/terms.h"
#include "parse.h"

TEST(config, a_tier_may_come_before_its_template_and_sets_only_params)
{
    struct config *config = config_from(
        "profiles: {gold: {extends: Base, params: {LIMIT: 6000}},\n"
        "           base: {window: 100 Requests, per: tenant, params: {limit: 600, pace: 2s},\n"
        "                  rules: {when: cost > limit, then: [WARN, queue 1.5s, suspend]}}}");
    const struct config_profile *gold = &config->profiles[0];

    CHECK(gold->extends == &config->profiles[1] && gold->per == PER_TENANT);
    CHECK_TEXT(text_of(period_string(&gold->window).bytes), "100 requests");
    CHECK_TEXT(text_of(gold->rules[0].then_text), "warn, queue 1s500ms, suspend");
    CHECK_EQUAL(gold->terms->rules[0].when->limit.quota, 6000);
    CHECK_TEXT(gold->terms->params[1].value, "2s");
    config_free(config);
}

TEST(config, a_bad_tier_is_refused)
{
    const struct bad_config cases[] = {
        {"a: {extends: a}", ":3: column 16: the templates form a cycle: a extends a"},
        {"a: {extends: b}\n  b: {extends: c}\n  c: {extends: b}", "b extends c extends b"},
        {"a: {extends: bass}", "did you mean \"base\"?"},
        {"a: {extends: base, window: 1h}",
         "may set \"params\" and nothing else, so not \"window\""},
        {"a: {extends: base, params: {limt: 1}}",
         "offers no param \"limt\"; did you mean \"limit\"?"},
        {"a: {extends: base, params: {limit: 1s}}", "do not fit the rule \"cost > limit\""},
    };

    check_all_refused(
        "profiles:\n  base: {params: {limit: 1}, rules: {when: cost > limit, then: warn}}\n  ",
        cases, COUNT_OF(cases));
}

TEST(config, a_rule_that_cannot_work_is_refused)
{
    const struct bad_config cases[] = {
        {"{rules: {when: bytes > 2s, then: warn}}", "column"},
        {"{rules: {when: cost > 1, then: delay}}", "a duration from 1ms to 1h, as in \"delay 5s\""},
        {"{rules: {when: cost > 1, then: queue 2h}}", "a duration from 1ms to 1h"},
        {"{rules: {when: cost > 1, then: suspend 10}}", "as in \"suspend 5s\""},
        {"{rules: {when: clients > 1, then: warn}}", "is always 1"},
        {"{per: tenant, window: 9 requests, rules: {when: clients > 1, then: warn}}",
         "a window of time"},
        {"{window: 0 requests}", "from \"1 request\" to"},
        {"{forget_after: 1h}", "goes with a \"window\" that is counted in requests"},
        {"{dry_run: maybe}", "unknown value \"maybe\""},
    };

    check_all_refused("profiles:\n  a: ", cases, COUNT_OF(cases));
}

TEST(config, a_capacity_has_defaults_and_takes_busy_as_a_percentage)
{
    struct config *config =
        config_from("services: {a: {capacity: {requests: 3000}},\n"
                    "           b: {capacity: {requests: 100, busy: 29%, busy_share: 1}}}");
    const struct config_capacity *capacity = config->services[0].capacity;

    CHECK(capacity->per == MINUTE && capacity->busy_above == 2400 && capacity->strikes == 3);
    CHECK_EQUAL(capacity->rules[CAPACITY_OVER].steps[0].action, ACTION_QUARANTINE);
    CHECK_EQUAL(capacity->rules[CAPACITY_STRUCK].steps[0].action, ACTION_QUARANTINE);
    CHECK_EQUAL(config->services[1].capacity->busy_above, 29);
    config_free(config);
}

TEST(config, a_bad_capacity_is_refused)
{
    const struct bad_config cases[] = {
        {"{per: 1m}", "needs the key \"requests\""},
        {"{requests: 0}", "a whole number from 1"},
        {"{requests: 9, busy: 80}", "from 0 to 1, such as 0.8"},
        {"{requests: 9, busy: nan}", "from 0 to 1"},
        {"{requests: 9, busy: }", "from 0 to 1"},
        {"{requests: 9, over: warn}", "must be quarantine or reject"},
        {"{requests: 9, then: [quarantine, suspend]}", "must be notify, quarantine or suspend"},
    };

    check_all_refused("services:\n  a:\n    capacity: ", cases, COUNT_OF(cases));
    check_warning("services: {a: {capacity: {requests: 9, busy: 0.5}}}", "does nothing without");
    check_warning("services: {a: {capacity: {requests: 9, per: 1h}}}", "nobody can earn 3 strikes");
}
