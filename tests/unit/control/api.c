#include <stdlib.h>

#include "control/api.h"
#include "harness.h"
#include "stage.h"

TEST(api, status_has_the_policy_and_what_the_hook_adds)
{
    stage_start("");
    stage_visit("a", 6);
    stage_visit("b", 1);

    struct text answer = stage_ask("GET /v1/status", "");

    CHECK_HOLDS(answer, "Content-Type: application/json");
    CHECK_HOLDS(answer, "\"version\": \"" SPILLWAY_VERSION "\"");
    CHECK_HOLDS(answer, "\"clients\": 2, \"quarantined\": 1, \"capacity\": 262144");
    CHECK_HOLDS(answer, "\"from_hook\": \"here\"");
    stage_stop();
}

TEST(api, clients_shows_the_heaviest_first)
{
    stage_start("");
    CHECK_TEXT(SPILLWAY("clients").out, "No client is active.\n");
    stage_visit(NULL, 2);
    stage_visit("loud", 12);
    stage_visit("calm", 1);
    CHECK_TEXT(SPILLWAY("clients --limit 2").out,
               "CLIENT         PROFILE   WINDOW  REQUESTS  COST  POOL\n"
               "x-tenant=loud  standard     16s        12    12  quarantine\n"
               "192.0.2.1      standard     16s         2     2  main\n"
               "The heaviest 2 of 3; --limit shows more.\n");
    CHECK_TEXT(SPILLWAY("clients --json -n1").out,
               "{\"clients\": [{\"client\": \"x-tenant=loud\", \"profile\": \"standard\", "
               "\"per\": \"client\", \"window_seconds\": 16.0, \"requests\": 12, \"cost\": 12, "
               "\"quarantined\": true}], \"total\": 3}\n");
    stage_stop();
}

TEST(api, the_operator_sees_and_releases_a_client_whatever_its_name)
{
    stage_start("");
    CHECK_TEXT(stage_visit("é+&%41\"/", 6), "mmmmmq");
    CHECK_HOLDS(SPILLWAY("quarantine list").out, "x-tenant=é+&%41\"/  client  20");
    CHECK_HOLDS(SPILLWAY("quarantine list").out, "standard  cost > 5\n");
    CHECK_HOLDS(SPILLWAY("quarantine release X-Tenant=é+&%41\"/").out, "is released");
    CHECK_TEXT(stage_visit("é+&%41\"/", 5), "mmmmm");
    CHECK_TEXT(SPILLWAY("quarantine list").out, "No client is in quarantine.\n");
    CHECK_TEXT(SPILLWAY("quarantine list --json").out, "{\"quarantine\": [], \"total\": 0}\n");
    stage_stop();
}

static time_t time_of(const json_t *listing, const char *name)
{
    const char *text = json_string_value(json_object_get(listing, name));
    struct tm parts = {0};

    REQUIRE(text && strptime(text, "%Y-%m-%dT%H:%M:%SZ", &parts));
    return timegm(&parts);
}

TEST(api, an_added_client_is_steered_as_soon_as_the_command_returns)
{
    stage_start("");
    CHECK_TEXT(SPILLWAY("quarantine add ::ffff:192.0.2.1").out,
               "192.0.2.1 is in quarantine until it is released.\n");
    CHECK_TEXT(stage_visit("any", 1), "q");

    struct text out = SPILLWAY("quarantine add 2001:db8::5 --for 1h --json").out;
    json_t *listing = json_loadb(out.bytes, out.length, 0, NULL);

    CHECK_HOLDS(out, "\"2001:db8::/64\", \"per\": \"address\", \"listed_by\": \"operator\"");
    CHECK(labs(time_of(listing, "since") - time(NULL)) < 60);
    CHECK(labs(time_of(listing, "release_at") - time_of(listing, "since") - 3600) <= 1);
    json_decref(listing);
    CHECK_EQUAL(SPILLWAY("quarantine release 2001:db8::/64").status, COMMAND_DONE);
    stage_stop();
}

TEST(api, a_command_that_cannot_be_done_says_why)
{
    static const struct {
        const char *line;
        enum command_status status;
        const char *complaint;
    } cases[] = {
        {"quarantine release 192.0.2.7", COMMAND_FAILED, "192.0.2.7 is not in quarantine"},
        {"quarantine add acme", COMMAND_FAILED, "\"acme\" is not a client"},
        {"quarantine add x-tenat=a", COMMAND_FAILED, "did you mean \"x-tenant\"?"},
        {"quarantine add x-tenant=\xff", COMMAND_MISUSED, "UTF-8"},
        {"quarantine add 192.0.2.7 --for 5", COMMAND_MISUSED, "--for must be a duration"},
        {"clients --limit 10001", COMMAND_MISUSED, "from 1 to 10000"},
    };

    stage_start("");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct transcript outcome = SPILLWAY(cases[i].line);

        CHECK_EQUAL(outcome.status, cases[i].status);
        CHECK_HOLDS(outcome.err, cases[i].complaint);
    }
    stage_stop();
}

TEST(api, the_socket_is_named_by_the_option_else_by_the_environment)
{
    stage_start("");
    setenv("SPILLWAY_SOCKET", stage.socket, true);
    CHECK_EQUAL(shell_run(&command_spillway, "clients").status, COMMAND_DONE);

    struct transcript outcome =
        shell_run(&command_spillway, "clients --socket %s.no", stage.socket);

    CHECK_EQUAL(outcome.status, COMMAND_FAILED);
    CHECK_HOLDS(outcome.err, "no gateway is running");
    unsetenv("SPILLWAY_SOCKET");
    stage_stop();
}

TEST(api, a_bad_call_gets_json_that_names_the_field)
{
    static const char *const cases[][4] = {
        {"GET /v1/client", "", " 404 ", "did you mean \\\"/v1/clients"},
        {"GET /\xff", "", " 404 ", "unknown path"},
        {"PUT /v1/quarantine", "", " 405 ", "Allow: GET, POST, DELETE"},
        {"GET /v1/clients?limit=0", "", " 400 ", "\"field\": \"limit\""},
        {"GET /v1/clients?limit=1&limit=2", "", " 400 ", "is repeated"},
        {"GET /v1/clients?limt=1", "", " 400 ", "\"field\": \"limt\""},
        {"GET /v1/clients?%ff=1", "", " 400 ", "not UTF-8"},
        {"DELETE /v1/quarantine", "", " 400 ", "\"field\": \"client\""},
        {"DELETE /v1/quarantine?client=192.0.2.1%00", "", " 400 ", "\"field\": \"client\""},
        {"POST /v1/quarantine", "", " 400 ", "not JSON"},
        {"POST /v1/quarantine", "[]", " 400 ", "JSON object"},
        {"POST /v1/quarantine?for=1h", "{\"client\": \"::1\"}", " 400 ", "not a query"},
        {"POST /v1/quarantine", "{\"client\": 5}", " 400 ", "\"field\": \"client\""},
        {"POST /v1/quarantine", "{\"client\": \"::1\", \"for\": 9}", " 400 ", "\"field\": \"for\""},
        {"POST /v1/quarantine", "{\"for\": 1, \"for\": 2}", " 400 ", "\"field\": \"for\""},
        {"POST /v1/quarantine", "{\"for\": 1e999}", " 400 ", "\"field\": \"for\""},
        {"POST /v1/quarantine", "{\"for\": 1, \"client\": NaN}", " 400 ", "\"field\": \"client\""},
        {"POST /v1/quarantine", "\xef\xbb\xbf{\"client\": \"::1\"}", " 200 ", "operator"},
    };
    static char long_body[API_MAX_BODY_BYTES + 2];

    stage_start("");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct text answer = stage_ask(cases[i][0], cases[i][1]);

        CHECK_HOLDS(answer, cases[i][2]);
        CHECK_HOLDS(answer, cases[i][3]);
    }
    memset(long_body, ' ', sizeof long_body - 1);
    CHECK_HOLDS(stage_ask("POST /v1/quarantine", long_body), "\"status\": 413");
    stage_stop();
}
