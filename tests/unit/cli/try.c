/* Runs the real command in this process, with files in memory. */
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"
#include "shell.h"

#define SEARCH(prefix) "GET /search?prefix=" prefix " HTTP/1.1\nHost: Shop.example\n"

static const char config[] =
    "services: {shop: {}}\n"
    "limits: {clients: 1024, head_bytes: 4KiB}\n"
    "clients: {identify_by: ['header:X-Tenant', 'secret-header:Key', mac],\n"
    "          trusted_proxies: [10.0.0.0/8], profiles: [basic]}\n"
    "request_types:\n"
    "  search: {match: {path: /search}, weight: 5 - len(query.prefix)}\n"
    "  keyed: {match: {path: /keyed}, weight: len(header.key)}\n"
    "  batch: {match: {path: /batch}, weight: count(json), unreadable: 3}\n"
    "  log: {match: {path: /log}, tune: {unit: 10ms},\n"
    "        weight: 'age(query.since, 0) / 1d * num(header.Depth, 1)'}\n"
    "profiles:\n"
    "  basic: {rules: [{when: cost > 3, then: quarantine}, {when: cost > 4, then: reject}]}\n";

static int file_holding(const char *content)
{
    int file = memfd_create("try", 0);

    REQUIRE(file >= 0 && write(file, content, strlen(content)) == (ssize_t)strlen(content));
    return file;
}

static struct transcript tried_with(const char *yaml, const char *request, const char *options)
{
    int config_file = file_holding(yaml);
    int request_file = file_holding(request);
    struct transcript outcome = shell_run(&command_spillway, "try -c /dev/fd/%d /dev/fd/%d %s",
                                          config_file, request_file, options);

    close(config_file);
    close(request_file);
    return outcome;
}

static struct transcript tried(const char *request, const char *options)
{
    return tried_with(config, request, options);
}

static struct text record(const char *request)
{
    struct transcript outcome = tried(request, "--from 192.0.2.7 --json");

    CHECK_EQUAL(outcome.status, COMMAND_DONE);
    return outcome.out;
}

TEST(try, prints_the_record_on_one_line)
{
    const char *options = "--json --from [2001:db8::7]:4711 --at 2026-03-02T11:00:00+01:00";

    CHECK_HOLDS(
        tried(SEARCH("Mad") "X-Tenant: acme\n", options).out,
        "{\"time\": \"2026-03-02T10:00:00Z\", \"client\": \"x-tenant=acme\", "
        "\"src\": \"2001:db8::7\", \"src_port\": 4711, \"method\": \"GET\", "
        "\"target\": \"/search?prefix=Mad\", \"host\": \"Shop.example\", "
        "\"service\": \"shop\", \"type\": \"search\", \"weight\": 2, "
        "\"verdict\": \"main\", \"weighing\": {\"formula\": \"5 - len(query.prefix)\", "
        "\"variables\": [{\"name\": \"query.prefix\", \"present\": true, \"value\": \"Mad\", "
        "\"len\": 3}], \"readings\": 1, \"result\": 2, \"rounded\": 2}, "
        "\"profiles\": [{\"profile\": \"basic\", ");
    CHECK_HOLDS(record(SEARCH("Mad")), "\"usage\": {\"requests\": 1, \"cost\": 2}}]}\n");
}

TEST(try, names_the_rule_that_decided)
{
    CHECK_HOLDS(record(SEARCH("M")), "\"verdict\": \"quarantine\", \"profile\": \"basic\", "
                                     "\"rule\": \"cost > 3\", \"actions\": [\"quarantine\"]");
    CHECK_HOLDS(record(SEARCH("")), "\"actions\": [\"reject\"], \"status\": 429");
}

TEST(try, a_request_that_the_gateway_would_refuse_is_a_verdict_not_a_failure)
{
    char oversize[5000] = SEARCH("M") "A: ";

    CHECK_HOLDS(record(SEARCH("M") "Host: b\n"),
                "\"src\": \"192.0.2.7\", \"verdict\": \"rejected\", \"status\": 400, "
                "\"reason\": \"Host appears twice.\"}");
    CHECK_HOLDS(record(SEARCH("M") "X-Tenant: a\nX-Tenant: b\n"), "\"status\": 400");
    CHECK_HOLDS(record("CONNECT a:443 HTTP/1.0\n"), "\"status\": 501");
    memset(oversize + strlen(oversize), 'a', 4096);
    CHECK_HOLDS(record(oversize), "\"status\": 431");
}

TEST(try, text_from_the_wire_stays_text)
{
    const char *request = "GET /\"\xc2\x9b\xff HTTP/1.0\n";

    CHECK_HOLDS(record(request), "\"target\": \"/\\\"%C2%9B%FF\"");
    CHECK_HOLDS(tried(request, "").out, "GET /\"\\xc2\\x9b\\xff\n");
}

TEST(try, explains_each_step_to_people)
{
    CHECK_TEXT(tried(SEARCH("M") "X-Forwarded-For: 203.0.113.9\n", "--from 10.0.0.1").out,
               "request  GET /search?prefix=M\n"
               "host     Shop.example\n"
               "client   203.0.113.9\n"
               "address  203.0.113.9, by X-Forwarded-For from 10.0.0.1\n"
               "service  shop\n"
               "type     search\n"
               "weight   4, from 5 - len(query.prefix)\n"
               "           query.prefix is \"M\": len 1\n"
               "rule     cost > 3, in profile basic\n"
               "actions  quarantine\n"
               "verdict  quarantine\n"
               "\n"
               "profile basic, per client over 1m\n"
               "  usage  requests 1, cost 4, by 203.0.113.9\n"
               "  WHEN      THEN        USED    NOW\n"
               "  cost > 3  quarantine  4 of 3  fires: quarantine; waiting will not clear it\n"
               "  cost > 4  reject      4 of 4  ok\n");
}

TEST(try, tells_how_the_weight_came_about)
{
    const char *request = "GET /log?since=2026-03-02T09:00:00Z&since=2026-02-28T22:00:00Z HTTP/1.0";

    CHECK_HOLDS(
        tried(request, "--at 2026-03-02T10:00:00Z").out,
        "weight   2, from age(query.since, 0) / 1d * num(header.Depth, 1)\n"
        "           in the dearest of 2 ways that servers could read it:\n"
        "           query.since is \"2026-02-28T22:00:00Z\": age 1d12h\n"
        "           header.Depth is missing: num default\n"
        "           that comes to 1.5, which is rounded up and kept within 1 and 10^9\n"
        "           tune scales that by 1 at first, and then until a unit of cost takes 10ms\n");
    CHECK_HOLDS(record("GET /log?since=0 HTTP/1.0\nDepth: 1e999"),
                "\"result\": \"endless\", \"rounded\": 1000000000");
}

TEST(try, does_not_show_a_secret_that_a_formula_reads)
{
    CHECK_HOLDS(tried("GET /keyed HTTP/1.0\nKey: s3cret", "").out, "header.key is \"***\": len 6");
}

TEST(try, follows_a_queued_request_to_the_end_of_its_wait)
{
    const char *yaml = "clients: {profiles: [p]}\n"
                       "request_types: {default: {weight: 2}}\n"
                       "profiles: {p: {rules: [{when: cost > 1, then: queue 5s}]}}";
    struct text out = tried_with(yaml, "GET / HTTP/1.0", "").out;

    CHECK_HOLDS(out, "actions  queue 5s, reject\nverdict  rejected with 429: The request waited");
}

TEST(try, weighs_the_body_in_the_file)
{
    struct transcript cut = tried("PUT /batch HTTP/1.0\nContent-Length: 2\n\n[1, 2]\n", "");

    CHECK_HOLDS(cut.out, "\"unreadable\" stands in: The body is not JSON");
    CHECK_HOLDS(cut.err, "Content-Length is 2, but the file's body has 6 bytes");
    CHECK_HOLDS(record("PUT /batch HTTP/1.0\n\n[1, 2]\n"), "\"weight\": 2,");
    CHECK_TEXT(tried("PUT /other HTTP/1.0\nContent-Length: 2\n", "").err, "");
}

TEST(try, a_bad_option_is_wrong_usage_and_an_empty_file_a_failure)
{
    CHECK_HOLDS(tried(SEARCH("M"), "--from shop.example").err, "--from takes an IP address");
    CHECK_EQUAL(tried(SEARCH("M"), "--at yesterday").status, COMMAND_MISUSED);
    CHECK_EQUAL(tried("", "").status, COMMAND_FAILED);
}

TEST(try, takes_a_mac_address)
{
    CHECK_HOLDS(tried(SEARCH("M"), "--mac 02-00-5E-10-00-01").out, "mac=02:00:5e:10:00:01");
    CHECK_EQUAL(tried(SEARCH("M"), "--mac 02").status, COMMAND_MISUSED);
}
