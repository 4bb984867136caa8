#include "parse.h"

#define HEALTH(settings, more)                                                                     \
    "services: {api: {pools: {main: {servers: [10.0.0.2:80], health: " settings "}}" more "}}\n"

TEST(config_health, bad_settings_are_named)
{
    static const struct bad_config cases[] = {
        {HEALTH("{path: healthz}", ""), "a path such as /healthz"},
        {HEALTH("{path: \"/a b\"}", ""), "no spaces"},
        {HEALTH("{path: \"/a\\r\\nX:1\"}", ""), "no spaces"},
        {HEALTH("{path: /, host: \"a\\nb\"}", ""), "a host such as"},
        {HEALTH("{host: a}", ""), "does nothing without \"path\""},
        {HEALTH("{every: 1ms}", ""), "from 50ms to 1h"},
        {HEALTH("{fails: 0}", ""), "from 1 to 100"},
        {HEALTH("{evry: 1s}", ""), "did you mean \"every\""},
        {HEALTH("{path: /}", ", tls: passthrough"), "leave out \"path\""},
    };

    check_all_refused("", cases, COUNT_OF(cases));
}

TEST(config_health, checks_name_the_first_of_the_services_hosts_that_is_no_pattern)
{
    struct config *config = config_from(HEALTH("{path: /}", ", hosts: [\"*.a.test\", B.test]"));

    CHECK_TEXT(text_of(config->services[0].pools[LANE_MAIN].health->host), "b.test");
    config_free(config);
}
