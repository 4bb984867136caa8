/* Statements: whom and what they match, and which one decides. */
#include <stdio.h>

#include "../config/parse.h"
#include "court.h"

#define TYPES                                                                                      \
    "request_types:\n"                                                                             \
    "  wipe: {match: {query: {op: wipe}}, action: 'shop:Wipe'}\n"                                  \
    "  item: {match: {method: GET, path: '/items/{id}'}, action: 'shop:GetItem',"                  \
    "         resource: 'item/{id}'}\n"

/* A client certificate is the proof that needs no signing here. */
#define CONFIG(statements)                                                                         \
    "services: {api: {auth: {methods: [client-certificate], required: false}},"                    \
    "           open: {hosts: [open]}}\n" TYPES "policies: [" statements "]\n"

static struct court court;

static struct verdict ask(const char *user, const char *line, const char *fields)
{
    static char head[16384];
    struct http_request request;
    struct verdict verdict;
    struct address peer;

    snprintf(head, sizeof head, "%s HTTP/1.0\r\n%s\r\n", line, fields);
    REQUIRE(http_request_parse(text_of(head), &request) == HTTP_DONE);
    REQUIRE(address_parse(TEXT("192.0.2.1"), &peer));
    judge_request(policy_judge(court.policy, 0),
                  &(struct arrival){.request = &request, .peer = &peer, .user = text_of(user)},
                  court.now, &verdict);
    return verdict;
}

static unsigned status_with(const char *user, const char *line, const char *fields)
{
    struct verdict verdict = ask(user, line, fields);

    return verdict.kind == VERDICT_MAIN ? 200 : verdict.status;
}

static unsigned status_of(const char *user, const char *line)
{
    return status_with(user, line, "");
}

TEST(access, a_denial_wins_wherever_it_stands_and_nothing_else_is_allowed)
{
    court_open(&court, CONFIG("{effect: allow, who: 'user=*', actions: 'shop:Get*'},"
                              "{effect: allow, who: user=bob, resources: 'item/*'},"
                              "{effect: deny, who: 'user=b*', resources: item/secret}"));
    CHECK_EQUAL(status_of("alice", "GET /items/secret"), 200);
    CHECK_EQUAL(ask("bob", "GET /items/1", "").reading.statement, 1);
    CHECK_EQUAL(ask("bob", "GET /items/secret", "").reading.statement, 3);
    CHECK_EQUAL(status_of("bob", "GET /items/secret"), 403);
    CHECK_EQUAL(status_of("bob", "HEAD //items/%73ecret"), 403);
    CHECK_EQUAL(status_of("bob", "GET http://a/items/secret?x"), 403);
    CHECK_EQUAL(status_of("alice", "DELETE /items/1"), 403);
    CHECK_EQUAL(status_of("", "GET /items/1"), 403);
    court_close(&court);
}

TEST(access, a_statement_covers_only_its_services_and_addresses)
{
    court_open(&court, CONFIG("{effect: allow, services: 'a*', who: anonymous, from: 192.0.2.0/24},"
                              "{effect: allow, services: api, from: 10.0.0.0/8}"));
    CHECK_EQUAL(status_of("", "GET /"), 200);
    CHECK_EQUAL(status_of("alice", "GET /"), 403);
    CHECK_EQUAL(status_with("alice", "GET /a/../b", "Host: open\r\n"), 200);
    court_close(&court);
}

TEST(access, a_name_in_a_pattern_matches_only_itself)
{
    court_open(&court, CONFIG("{effect: allow, resources: ['/home/{user}/*.txt', '/{account}*']}"));
    CHECK_EQUAL(status_of("alice", "GET /home/alice/a.txt/b.txt"), 200);
    CHECK_EQUAL(status_of("alice", "GET /home/alice/a.txt/b"), 403);
    CHECK_EQUAL(status_of("alice", "GET /home/bob/a.txt"), 403);
    CHECK_EQUAL(status_of("*", "GET /home/bob/a.txt"), 403);
    CHECK_EQUAL(status_of("", "GET /home//a.txt"), 403);
    court_close(&court);
}

TEST(access, doubt_in_a_condition_counts_against_the_request)
{
    court_open(&court, CONFIG("{effect: allow, when: 'query.owner == user or path.id == user'},"
                              "{effect: deny, when: 'header.mode == \"raw\" or body_bytes > 9'}"));
    CHECK_EQUAL(status_of("a b", "GET /?owner=a+b&owner=a%20b"), 200);
    CHECK_EQUAL(status_of("a b", "GET /items/a%20b"), 200);
    CHECK_EQUAL(status_of("al", "GET /?owner=bob"), 403);
    CHECK_EQUAL(status_of("al", "GET /?owner=bob&owner=al"), 403);
    CHECK_EQUAL(status_with("al", "GET /items/al", "Mode: a\r\n"), 200);
    CHECK_EQUAL(status_with("al", "GET /items/al", "Mode: raw\r\nMode: a\r\n"), 403);
    CHECK_EQUAL(status_with("al", "GET /items/al", "Content-Length: 10\r\n"), 403);
    court_close(&court);
}

TEST(access, what_servers_read_in_different_ways_is_refused)
{
    static const char *const ambiguous[] = {
        "GET /a/../b", "GET /a/.",   "GET /a/%2e%2E/b", "GET /a%2Fb",   "GET /a%5cb",
        "GET /a\\b",   "GET /a;x=1", "GET /a%00b",      "GET /a%252fb", "GET /?op=a&op=wipe",
    };
    char long_path[9000];

    court_open(&court, CONFIG("{effect: allow}"));
    for (size_t i = 0; i < COUNT_OF(ambiguous); i++)
        CHECK_EQUAL(status_of("alice", ambiguous[i]), 400);
    CHECK_EQUAL(status_with("alice", "POST /", "x_http_method_override: DELETE\r\n"), 400);
    CHECK_EQUAL(status_of("alice", "GET //.well-known/a..b/.../100%25/%3B?x=/../;"), 200);
    snprintf(long_path, sizeof long_path, "GET /%08500d", 0);
    CHECK_EQUAL(status_of("alice", long_path), 414);
    court_close(&court);
}

TEST(access, a_rewrite_that_would_lead_elsewhere_is_refused)
{
    court_open(&court, CONFIG("{effect: allow, rewrite: '/of/{user}{path}'}"));
    CHECK_EQUAL(status_of("alice", "GET /a"), 200);
    CHECK_EQUAL(status_of("..", "GET /a"), 403);
    CHECK_EQUAL(status_of("bob/x", "GET /a"), 403);
    CHECK_EQUAL(status_of("", "GET /a"), 403);
    court_close(&court);
}

TEST(access, a_pool_and_its_group_must_name_each_other)
{
    static const struct bad_config cases[] = {
        {"acme: '10.0.0.2:80'}}}", "must be some group's"},
        {"quarentine: '10.0.0.2:80'}}}", "did you mean \"quarantine\""},
        {"acme: '10.0.0.2:80'}}}\nclients: {groups: {match: 10.1.0.1, pool: acne}}",
         "did you mean \"acme\""},
    };

    check_all_refused("services: {api: {pools: {main: '10.0.0.1:80', ", cases, COUNT_OF(cases));
}

TEST(access, a_bad_statement_is_refused_with_its_cause)
{
    static const struct bad_config cases[] = {
        {"policies: [{who: user=a}]", "effect"},
        {"policies: [{effect: alow}]", "allow"},
        {"policies: [{effect: allow, who: alice}]", "user=NAME"},
        {"policies: [{effect: deny, who: []}]", "is empty"},
        {"policies: [{effect: deny, services: apj}]", "did you mean \"api\""},
        {"policies: [{effect: deny, resources: 'a/{id}'}]", "unknown name \"{id}\""},
        {"policies: [{effect: deny, resources: 'a/{user'}]", "without its partner"},
        {"policies: [{effect: deny, when: 'json.a == user'}]", "unknown name"},
        {"policies: [{effect: deny, rewrite: /a}]", "for a statement that allows"},
        {"policies: [{effect: allow, rewrite: '/a?b'}]", "no query"},
        {"policies: [{effect: allow, remove_fields: content_length}]", "the gateway's own"},
        {"policies: [{effect: allow, set_fields: {Spillway-User: a}}]", "the gateway's own"},
        {"policies: [{effect: allow, set_fields: {A: \"a\\r\\nB: c\"}}]", "one line"},
        {"request_types: {a: {resource: 'a/{id}'}}", "unknown name \"{id}\""},
        {"request_types: {a: {action: 'a b'}}", "a word"},
    };

    check_all_refused("services: {api: {}}\n", cases, COUNT_OF(cases));
    check_warning("policies: [{effect: allow, who: user=a}]", "will refuse every request");
    check_warning(TYPES "policies: [{effect: allow, actions: 'shop:GetItme'}]",
                  "did you mean \"shop:GetItem\"");
}
