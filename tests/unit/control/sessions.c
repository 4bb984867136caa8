#include <stdio.h>

#include "auth/session_token.h"
#include "harness.h"
#include "stage.h"

#define CONFIG "services: {shop: {sessions: {lifetime: 2h}}, open: {}}\nlimits: {clients: 1024}\n"

static void write_file(const char *name, const char *format, struct text value)
{
    char path[64];

    snprintf(path, sizeof path, "%s/%s", stage.directory, name);

    FILE *file = fopen(path, "w");
    struct text rest = text_of(format);
    struct text start = text_cut(&rest, '$');

    REQUIRE(file);
    fprintf(file, "%.*s%.*s%.*s", TEXT_ARGS(start), TEXT_ARGS(value), TEXT_ARGS(rest));
    fclose(file);
}

/* Leaves a request with the new token for try_with(). */
static void issue(const char *words)
{
    struct transcript issued = SPILLWAY(words);

    REQUIRE(issued.status == COMMAND_DONE);
    write_file("request", "GET /a?session=$ HTTP/1.0\n\n", text_cut(&issued.out, '\n'));
    CHECK_TEXT(issued.out, "");
}

static struct transcript try_with(const char *state, const char *options)
{
    write_file("try.yaml", CONFIG "$", text_of(state));
    return shell_run(&command_spillway, "try -c %s/try.yaml %s/request%s", stage.directory,
                     stage.directory, options);
}

TEST(sessions, try_checks_a_token_by_the_state_of_a_running_gateway)
{
    stage_start_with(CONFIG);
    issue("session issue alice --service shop");

    struct transcript tried = try_with("state: var/state", " --json");

    CHECK_TEXT(tried.err, "");
    CHECK_HOLDS(tried.out, "\"target\": \"/a?session=***\"");
    CHECK_HOLDS(tried.out, "\"user\": \"alice\", \"verdict\": \"main\"");
    CHECK_HOLDS(try_with("state: var/state", " --at 2200-01-01T00:00:00Z").out, "has expired");
    CHECK_HOLDS(SPILLWAY("session revoke alice").out, "issued so far to alice is revoked");
    CHECK_HOLDS(try_with("state: var/state", "").out, "403: The session token has been revoked.");
    stage_stop();
}

TEST(sessions, try_says_when_it_takes_a_token_at_its_word)
{
    stage_start_with(CONFIG);
    issue("session issue alice --service shop");

    struct transcript tried = try_with("request_types: {a: {weight: len(query.session)}}", "");

    CHECK_HOLDS(tried.err, "taken at their word");
    CHECK_HOLDS(tried.err, "the config has no \"state\"");
    CHECK_HOLDS(tried.out, "alice, by a session token");
    CHECK(!memmem(tried.out.bytes, tried.out.length, SESSION_MARK, strlen(SESSION_MARK)));
    CHECK_HOLDS(try_with("state: gone", "").err, "gone/spillway.db: No such file");
    stage_stop();
}

TEST(sessions, bad_arguments_are_refused_by_their_cause)
{
    static const char *const cases[][2] = {
        {"session issue alice", "--service"},
        {"session issue alice --service shpo", "did you mean \"shop\""},
        {"session issue alice --service open", "service \"open\" has no \"sessions\""},
        {"session issue alice --service shop --for 3h", "at most 2h"},
        {"session issue al\tice --service shop", "cannot be shown"},
        {"session revoke user=alice", "leave out the \"user=\""},
    };
    char body[256];

    stage_start_with(CONFIG);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct transcript refused = SPILLWAY(cases[i][0]);

        CHECK(refused.status != COMMAND_DONE && !refused.out.length);
        CHECK_HOLDS(refused.err, cases[i][1]);
    }
    snprintf(body, sizeof body, "{\"user\": \"%0*d\"}", USER_MAX_BYTES + 1, 0);
    CHECK_HOLDS(stage_ask("POST /v1/sessions", body), "longer than 120 bytes");
    CHECK_HOLDS(stage_ask("POST /v1/sessions", "{\"user\": \"a\"}"), "\"field\": \"service\"");
    CHECK_HOLDS(stage_ask("DELETE /v1/sessions?user=", ""), "is empty");
    stage_stop();
    stage_start("");
    CHECK_HOLDS(SPILLWAY("session revoke alice").err, "no service has \"sessions\"");
    stage_stop();
}
