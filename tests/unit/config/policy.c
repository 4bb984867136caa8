/* Clients, request types and profiles. */
#include "config/terms.h"
#include "parse.h"

TEST(config, a_match_is_kept_in_normal_form)
{
    struct config *config = config_from(
        "request_types:\n"
        "  default: {weight: 3}\n"
        "  item:\n"
        "    weight: len(path.id)\n"
        "    match: {method: [get, POST], path: '//x/../%69tems/{id}', host: Shop.Example:80,\n"
        "            query: {Q: 'a*'}, header: X-Debug}");
    const struct config_type *type = &config->types[0];

    REQUIRE(config->type_count == 2 && type->query_count == 1 && type->header_count == 1);
    CHECK_EQUAL(type->method_count, 2);
    CHECK_TEXT(type->methods[0], "GET");
    CHECK_TEXT(type->path, "/items/{id}");
    CHECK_TEXT(type->host, "shop.example");
    CHECK_TEXT(type->queries[0].name, "Q");
    CHECK_TEXT(type->queries[0].value, "a*");
    CHECK_TEXT(type->headers[0].name, "x-debug");
    CHECK_TEXT(type->headers[0].value, "*");
    CHECK_EQUAL(type->weight->variables[0].id, WEIGHT_CAPTURE);
    CHECK_TEXT(text_of(config->types[1].name), "default");
    CHECK_EQUAL(expr_weigh(config->types[1].weight, NULL, NULL), 3);
    config_free(config);
}

TEST(config, a_bad_type_is_refused)
{
    const struct bad_config cases[] = {
        {"a: {match: {path: search}}", "path \"search\": a path starts with"},
        {"a: {match: {path: [/a, /b]}}", "one pattern"},
        {"a: {match: {method: GET POST}}", "must be a method"},
        {"a: {match: {method: GET|POST}}", "must be a method"},
        {"a: {match: {method: []}}", "leave it out"},
        {"a: {match: {query: a=b}}", "a mapping such as {name: value}"},
        {"a: {match: {query: {a: [1, 2]}}}", "one value"},
        {"a: {match: {header: {a b: c}}}", "\"a b\" cannot be the name of a header"},
        {"a: {weight: 1 + len(qeury.q)}",
         ": weight \"1 + len(qeury.q)\": unknown name \"qeury\"; did you mean"},
        {"a: {weight: len(path.id)}", "no {capture} named \"id\""},
        {"a: {weight: }", "must be a formula"},
        {"default: {match: {path: /}}", "has no \"match\""},
    };

    check_all_refused("request_types:\n  ", cases, COUNT_OF(cases));
}

TEST(config, rules_see_their_profiles_params)
{
    struct config *config = config_from("profiles:\n"
                                        "  a:\n"
                                        "    rules:\n"
                                        "      - when: |\n"
                                        "          cost > limit\n"
                                        "        then: Quarantine\n"
                                        "        until: cost < limit / 2\n"
                                        "      - {when: requests > 9, then: [reject]}\n"
                                        "    params: {limit: 600}");
    const struct config_profile *profile = &config->profiles[0];
    const struct config_rule *rules = profile->rules;

    REQUIRE(profile->rule_count == 2);
    CHECK(profile->window.time == MINUTE && profile->per == PER_CLIENT);
    CHECK_TEXT(text_of(rules[0].text), "cost > limit");
    CHECK(rules[0].steps[0].action == ACTION_QUARANTINE &&
          profile->terms->rules[0].when->limit.quota == 600);
    CHECK(expr_holds(profile->terms->rules[0].until, (double[]){[RULE_COST] = 299}));
    CHECK(!expr_holds(profile->terms->rules[0].until, (double[]){[RULE_COST] = 300}));
    CHECK(rules[1].steps[0].action == ACTION_REJECT && !profile->terms->rules[1].until);
    config_free(config);
}

TEST(config, a_bad_profile_is_refused)
{
    const struct bad_config cases[] = {
        {"window: 1ms", "a duration from 100ms to 366d"},
        {"per: adress", "unknown value \"adress\" for \"per\"; did you mean \"address\"?"},
        {"params: {cost: 1}", "\"cost\" cannot name a param"},
        {"params: {a: lots}", "a \"lots\": unknown name"},
        {"params: {a: [1]}", "a number, a duration or a size"},
        {"rules:\n    - when: cost > 1", ":4: \"rules\" needs the key \"then\""},
        {"rules: {when: cost > 1, then: rejct}", "did you mean \"reject\"?"},
        {"rules: {when: cost > 1, then: []}", "needs an action"},
        {"rules: {when: cost > 1, then: quarantine 5m}", "nothing after it"},
        {"rules: {when: cost > 1, then: reject, until: cost < 1}", "needs \"then: quarantine\""},
    };

    check_all_refused("profiles:\n  a:\n    ", cases, COUNT_OF(cases));
}

TEST(config, a_client_gets_each_profile_once)
{
    struct config *config = config_from(
        "clients: {always: [a, b], profiles: B, identify_by: [header:X-Tenant, address],\n"
        "          trusted_proxies: 10.9.0.0/16, names_from: trusted_proxies}\n"
        "profiles: {a: {per: address}, b: {}}");
    const struct config_clients *clients = &config->clients;

    REQUIRE(clients->usual.count == 2 && clients->identify_by_count == 2);
    CHECK(clients->usual.profiles[0]->index == 1 && clients->usual.profiles[1]->index == 0);
    CHECK_EQUAL(clients->identify_by[0].source, NAME_FROM_HEADER);
    CHECK_TEXT(clients->identify_by[0].key, "x-tenant");
    CHECK(clients->trusted_proxy_count == 1 && !clients->names_from_anyone);
    config_free(config);
}

TEST(config, some_profile_is_always_kept_per_client)
{
    struct config *config = config_from("clients: {always: a}\nprofiles: {a: {per: address}}");

    REQUIRE(config->clients.usual.count == 2 && config->profile_count == 2);
    CHECK(config->clients.usual.profiles[1] == &config->profiles[1]);
    CHECK(config->profiles[1].per == PER_CLIENT && config->profiles[1].rule_count == 0);
    config_free(config);
}

TEST(config, bad_client_settings_are_refused)
{
    const struct bad_config cases[] = {
        {"{identify_by: adress}", "did you mean \"address\"?"},
        {"{identify_by: header}", "must be header:NAME"},
        {"{identify_by: [header: X-Tenant]}", "with no space"},
        {"{identify_by: [header:X-A, header:x-a]}", "the same names as an earlier source"},
        {"{identify_by: header:User}", "reserved for proved names"},
        {"{identify_by: header:account}", "reserved for proved names"},
        {"{identify_by: query:user}", "reserved for proved names"},
        {"{identify_by: [cookie:Key, secret-header:key]}", "the same names as an earlier source"},
        {"{identify_by: [header:Host, host]}", "the same names as an earlier source"},
        {"{identify_by: 'secret-header:'}", "must be secret-header:NAME"},
        {"{identify_by: mac:eth0}", "must be just \"mac\""},
        {"{trusted_proxies: proxy.example}", "an address, or a range"},
        {"{names_from: all}", "expected one of: anyone, trusted_proxies"},
        {"{profiles: standrad}", "unknown profile \"standrad\"; did you mean \"standard\"?"},
        {"{profiles: [a, b, c, d, e, f, g, h], always: standard}", "at most 8 profiles"},
        {"{profiles: [a, b, c, d, e, f, g, h, a]}", "has 9 entries; the most is 8"},
    };

    check_all_refused("profiles: {standard, a, b, c, d, e, f, g, h}\nclients: ", cases,
                      COUNT_OF(cases));
}

TEST(config, an_unproved_name_needs_a_limit_on_addresses)
{
    check_warning("\nclients: {identify_by: header:A}", ":2: anyone can send header \"a\"");
    check_warning("clients: {identify_by: [user, cookie:A]}", "anyone can send cookie \"a\"");
    check_warning("clients: {identify_by: host}", "anyone can send header \"host\"");
    check_warning("clients: {identify_by: [user, mac, address]}", NULL);
    check_warning("clients: {identify_by: header:A, always: p}\nprofiles: {p: {per: address}}",
                  "anyone can send");
    check_warning("clients: {identify_by: header:A, always: p}\n"
                  "profiles: {p: {per: address, rules: {when: cost > 1, then: reject}}}",
                  NULL);
    check_warning(
        "clients: {identify_by: header:A, names_from: trusted_proxies, trusted_proxies: 10.0.0.1}",
        NULL);
}

#define QUARANTINING                                                                               \
    "clients: {profiles: p}\nprofiles: {p: {rules: {when: cost > 1, then: quarantine}}}\n"

TEST(config, quarantine_without_its_pool_gets_a_warning)
{
    check_warning(QUARANTINING "services: {a: {pools: {main: 10.0.0.1:80}}}",
                  ":3: a rule quarantines, but service \"a\" has no quarantine pool");
    check_warning(
        QUARANTINING "services: {a: {pools: {main: 10.0.0.1:80, quarantine: 10.0.0.2:80}}}", NULL);
    check_warning(QUARANTINING "services: {a: {}}", NULL);
    check_warning("services: {a: {pools: {main: 10.0.0.1:80}}}", NULL);
}

#define COUNTING_HEAVY                                                                             \
    "clients: {profiles: p}\nprofiles: {p: {rules: {when: heavy > 1, then: warn}}}\n"

TEST(config, a_setting_without_effect_gets_a_warning)
{
    check_warning("profiles: {gold: {}}", "profile \"gold\" applies to nobody");
    check_warning("clients: {identify_by: [address, header:A]}", "\"header:A\" is never used");
    check_warning("clients: {names_from: trusted_proxies}", "there are none");
    check_warning("request_types: {a: {weight: 2}, b: {match: {path: /}}}",
                  "\"b\" is never reached");
    check_warning("clients: {profiles: p}\nprofiles: {p: {per: tenant}}", "no group has a");
    check_warning("clients: {groups: {match: 10.0.0.1, tenant: t, profiles: p}}\n"
                  "profiles: {p: {per: tenant}}",
                  NULL);
    check_warning(COUNTING_HEAVY, ":2: profile \"p\" counts \"heavy\", which is always 0");
    check_warning(COUNTING_HEAVY "request_types: {t: {heavy: {limits: learn}}}", NULL);
}
