#include "parse.h"

#define START           "services: {api: {}}\n"
#define HEAVY(settings) "request_types: {a: {heavy: " settings "}}\n"

TEST(config_heavy, bad_settings_are_named)
{
    static const struct bad_config cases[] = {
        {HEAVY("{}"), "\"heavy\" needs \"limits\""},
        {HEAVY("{errors: true}"), "\"heavy\" needs \"limits\""},
        {HEAVY("{limits: 5s}"), "\"learn\", or a mapping"},
        {HEAVY("{limits: {db: 5}}"), "with its unit, not \"5\""},
        {HEAVY("{limits: {db: 0}}"), "from 1us to 1h"},
        {HEAVY("{limits: {db: 2h}}"), "from 1us to 1h"},
        {HEAVY("{limits: {db: 1s, DB: 2s}}"), "duplicate key \"DB\""},
        {HEAVY("{limits: {\"\": 1s}}"), "cannot name a component"},
        {HEAVY("{limits: {db: 1s, total: 2s}, need: 3}"), "from 1 to 2"},
        {HEAVY("{limits: {db: 1s}, need: majorty}"), "did you mean \"majority\""},
        {HEAVY("{limits: {db: 1s}, errors: db}"), "a list of components such as [db]"},
        {HEAVY("{errors: [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p]}"), "\"p\" is one more"},
        {"tracing: {sample: 10}", "from 0 to 1"},
        {"tracing: {sample: -1}", "from 0 to 1"},
        {"tracing: {incoming: restrt}", "did you mean \"restart\""},
    };

    check_all_refused(START, cases, COUNT_OF(cases));
}

static bool traces(const char *yaml)
{
    struct config *config = config_from(yaml);
    bool is_on = config->tracing.is_on;

    config_free(config);
    return is_on;
}

TEST(config_heavy, tracing_is_on_only_where_spans_could_matter)
{
    CHECK(traces(START HEAVY("{limits: learn}")));
    CHECK(traces(START HEAVY("{limits: {db: 1s}}")));
    CHECK(!traces(START HEAVY("{limits: {db: 1s}}") "tracing: {sample: 0}"));
    CHECK(!traces(START HEAVY("{limits: {total: learn}}")));
    check_warning(START "tracing: {sample: 0.5}", "\"tracing\" does nothing");
}
