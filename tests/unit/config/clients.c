/* Groups, lists and `applies`. */
#include "parse.h"

TEST(config, bad_groups_and_lists_are_refused)
{
    static const struct bad_config cases[] = {
        {"clients: {block: 10.0.0.0/33}", "a range such as 10.0.0.0/8, not \"10.0.0.0/33\""},
        {"clients: {block: [10.0.0.1:80]}", "a range such as"},
        {"clients: {allow: [acme]}", "a name such as x-tenant=acme"},
        {"clients: {allow: ['a= ']}", "a name such as x-tenant=acme"},
        {"clients: {allow: [[a=b]]}", "not a list"},
        {"clients: {identify_by: mac, block: mac=02:00}", "a MAC address"},
        {"clients: {groups: [{tenant: a}]}", "\"match\""},
        {"clients: {groups: [{match: 10.0.0.1, profiles: gold}]}", "unknown profile \"gold\""},
        {"clients: {groups: [{match: 10.0.0.1, tenant: 'a\"b'}]}", "a name of 1 to 63"},
        {"clients: {groups: [{match: 10.0.0.1, kind: []}]}", "a name of 1 to 63"},
        {"clients: {groups: [{match: 10.0.0.1, webhook: ftp://a}]}", "an http:// or https:// URL"},
        {"services: {a: {admit: listd}}", "did you mean \"listed\"?"},
        {"services: {a: {admit: []}}", "\"admit\" is empty"},
    };

    check_all_refused("", cases, COUNT_OF(cases));
}

TEST(config, a_bad_applies_is_refused)
{
    static const struct bad_config cases[] = {
        {"{types: defualt}", "unknown request type \"defualt\"; did you mean \"default\"?"},
        {"{services: [apu]}", "unknown service \"apu\"; did you mean \"api\"?"},
        {"{types: []}", "\"types\" is empty"},
        {"{days: mon-fry}", "such as sat or mon-fri, not \"mon-fry\""},
        {"{hours: '09:00'}", "such as 09:00-17:00"},
        {"{hours: {from: 9}}", "not a mapping"},
        {"{zone: }", "a time zone such as"},
        {"{day: mon}", "did you mean \"days\"?"},
        {"search", "a mapping"},
    };

    check_all_refused("services: {api: {}}\nprofiles:\n p:\n  applies: ", cases, COUNT_OF(cases));
}

#define APPLYING(to) "profiles: {p: {applies: " to "}}\n"

TEST(config, what_can_match_nobody_or_anybody_draws_a_warning)
{
    check_warning("clients: {identify_by: user, block: [usr=a, usr=b]}",
                  "has no source \"usr\"; did you mean \"user\"?");
    check_warning(
        APPLYING(
            "{kinds: partnr}") "clients: {groups: {match: 10.0.0.1, kind: partner, profiles: p}}",
        "no group is of the kind \"partnr\"; did you mean \"partner\"?");
    check_warning(APPLYING("{zone: UTC}") "clients: {always: p}", "\"zone\" does nothing");
    check_warning("profiles: {p: {per: address, rules: {when: cost > 1, then: reject}}}\n"
                  "clients: {identify_by: [secret-header:K, header:A], always: p, block: a=1,\n"
                  "          allow: [k=1, a=2]}",
                  "anyone can send the name \"a=2\"");
}
