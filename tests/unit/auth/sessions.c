#include "auth/sessions.h"

#include <stdio.h>

#include "../config/parse.h"
#include "http/lookup.h"
#include "policy/secret.h"

#define NOW    (20000 * DAY)
#define SECRET TEXT("0123456789abcdef0123456789abcdef")

static const struct config_service shop = {.name = "shop"};
static struct sessions *sessions;
static struct http_request request;
static struct user_name user;
static char token[SESSION_MAX_TOKEN_BYTES + 1];

static void start(enum sessions_use use, struct text secret)
{
    sessions_destroy(sessions);
    sessions = sessions_create(use, secret);
    REQUIRE(sessions);
}

static void issue_for(const char *name, const struct config_service *service)
{
    struct writer writer = WRITER_ON(token);

    sessions_issue(sessions, text_of(name), service, NOW + HOUR, &writer);
    REQUIRE(writer.length < sizeof token && !writer.overflowed);
    writer_string(&writer);
}

static void issue(const char *name)
{
    issue_for(name, &shop);
}

/* Puts the token in place of each "$". */
static struct text with_token(const char *pattern)
{
    static char bytes[4096];
    struct writer writer = WRITER_ON(bytes);

    for (; *pattern; pattern++)
        writer_add(&writer, *pattern == '$' ? text_of(token) : (struct text){pattern, 1});
    return writer_text(&writer);
}

static void parse(const char *target, const char *fields)
{
    char pattern[2048];

    snprintf(pattern, sizeof pattern, "GET %s HTTP/1.0\r\n%s\r\n", target, fields);
    REQUIRE(http_request_parse(with_token(pattern), &request) == HTTP_DONE);
}

static enum session_result check_sent(const char *target, const char *fields)
{
    parse(target, fields);
    return sessions_check(sessions, &request, &shop, NOW, &user);
}

static enum session_result check_at(nanos now)
{
    parse("/", "Spillway-Session: $\r\n");
    return sessions_check(sessions, &request, &shop, now, &user);
}

static void revoke_at(const char *name, nanos now)
{
    sessions_revoke(sessions, text_of(name),
                    (struct revocation){sessions_next_era(sessions, now), now + HOUR});
}

TEST(sessions, a_token_proves_its_user_until_it_expires)
{
    start(SESSIONS_LIVE, SECRET);
    issue("Zoë O'Neil");
    start(SESSIONS_LIVE, SECRET);
    CHECK_EQUAL(check_at(NOW + HOUR - 1), SESSION_GOOD);
    CHECK_TEXT(user_name_text(&user), "Zoë O'Neil");
    CHECK_EQUAL(check_at(NOW + HOUR), SESSION_EXPIRED);
    issue_for("alice", &(struct config_service){.name = "sho"});
    CHECK_EQUAL(check_at(NOW), SESSION_MISPLACED);
}

TEST(sessions, the_longest_names_fit)
{
    char name[USER_MAX_BYTES + 1] = "";
    char service_name[CONFIG_MAX_NAME_BYTES + 1] = "";
    const struct config_service service = {.name = service_name};

    memset(name, 'u', sizeof name - 1);
    memset(service_name, 's', sizeof service_name - 1);
    start(SESSIONS_LIVE, SECRET);
    issue_for(name, &service);
    parse("/?$", "");
    CHECK_EQUAL(sessions_check(sessions, &request, &service, NOW, &user), SESSION_GOOD);
    CHECK_TEXT(user_name_text(&user), name);
}

TEST(sessions, no_other_text_passes_for_a_token)
{
    start(SESSIONS_LIVE, SECRET);
    issue("alice");
    for (size_t at = strlen(token); at--;) {
        const char right = token[at];

        for (token[at] = '!'; token[at] <= '~'; token[at]++) {
            if (token[at] != right)
                CHECK_EQUAL(check_at(NOW), SESSION_INVALID);
        }
        token[at] = right;
    }
    CHECK_EQUAL(check_sent("/?$A", ""), SESSION_INVALID);
    for (size_t length = strlen(token); --length;) {
        token[length] = '\0';
        CHECK_EQUAL(check_at(NOW), SESSION_INVALID);
    }
    issue("alice");
    CHECK_EQUAL(check_at(NOW), SESSION_GOOD);
    CHECK_EQUAL(sessions_check(NULL, &request, &shop, NOW, &user), SESSION_INVALID);
    start(SESSIONS_LIVE, TEXT("another secret"));
    CHECK_EQUAL(check_at(NOW), SESSION_INVALID);
}

TEST(sessions, on_trust_only_the_claims_count)
{
    start(SESSIONS_LIVE, SECRET);
    issue("alice");
    start(SESSIONS_ON_TRUST, TEXT(""));
    CHECK_EQUAL(check_at(NOW), SESSION_GOOD);
    CHECK_EQUAL(check_at(NOW + HOUR), SESSION_EXPIRED);
    memset(token + strlen(SESSION_MARK), '_', 40);
    CHECK_EQUAL(check_at(NOW), SESSION_INVALID);
}

TEST(sessions, the_field_comes_first_then_the_parameter_then_the_query)
{
    static const struct {
        const char *target;
        const char *fields;
        enum session_result result;
    } cases[] = {
        {"/?session=bad", "spillway-SESSION: $\r\n", SESSION_GOOD},
        {"/?session=$", "Spillway-Session: bad\r\n", SESSION_INVALID},
        {"/?session=$", "Spillway-Session:\r\n", SESSION_GOOD},
        {"/", "Spillway-Session: $\r\nConnection: spillway-session\r\n", SESSION_GOOD},
        {"/", "Spillway-Session: $\r\nSpillway-Session: $\r\n", SESSION_GOOD},
        {"/", "Spillway-Session: $\r\nSpillway-Session: bad\r\n", SESSION_INVALID},
        {"/?sws1_bad&a=1&%73ession=$", "", SESSION_GOOD},
        {"/?$&session=bad", "", SESSION_INVALID},
        {"/?session=$&session=bad", "", SESSION_INVALID},
        {"/?session=$$$$$$$$$$$$", "", SESSION_INVALID},
        {"/?$", "", SESSION_GOOD},
        {"/?$=", "", SESSION_GOOD},
        {"http://a.example?$&wsdl", "", SESSION_GOOD},
        {"/?wsdl", "", SESSION_MISSING},
        {"/$?session=&token=$", "Cookie: session=$\r\n", SESSION_MISSING},
    };
    char escaped[3 * sizeof token] = "/?";

    start(SESSIONS_LIVE, SECRET);
    issue("alice");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        CHECK_EQUAL(check_sent(cases[i].target, cases[i].fields), cases[i].result);
    for (size_t i = 0; token[i]; i++)
        sprintf(escaped + strlen(escaped), "%%%02x", token[i]);
    CHECK_EQUAL(check_sent(escaped, ""), SESSION_GOOD);
}

TEST(sessions, removal_leaves_the_rest_of_the_target_as_it_was)
{
    static const char *const cases[][2] = {
        {"/a?$", "/a"},
        {"/a?session=$", "/a"},
        {"/a?session=$&x=1", "/a?x=1"},
        {"/a?x=%41&session=$&y=+", "/a?x=%41&y=+"},
        {"/a?wsdl&$&sessio%6e=other&session", "/a?wsdl"},
        {"/a?&x&&session=$&", "/a?&x&&"},
        {"http://a.example?$", "http://a.example"},
        {"/a?sessions=1&x=session", "/a?sessions=1&x=session"},
        {"/a?", "/a?"},
    };

    start(SESSIONS_LIVE, SECRET);
    issue("alice");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        parse(cases[i][0], "Accept: */*\r\n");

        struct text head =
            text_skip(request.head.bytes, http_remove_parameters(&request, session_in_parameter));

        REQUIRE(http_request_parse(head, &request) == HTTP_DONE);
        CHECK_TEXT(request.method, "GET");
        CHECK_TEXT(request.target, cases[i][1]);
    }
}

TEST(sessions, a_revocation_ends_earlier_tokens_alone_whatever_the_clock_does)
{
    start(SESSIONS_LIVE, SECRET);
    for (nanos clock = NOW + MINUTE; clock > NOW - 3 * MINUTE; clock -= MINUTE) {
        issue("alice");
        revoke_at("alic", clock);
        CHECK_EQUAL(check_at(NOW), SESSION_GOOD);
        revoke_at("alice", clock);
        CHECK_EQUAL(check_at(NOW), SESSION_REVOKED);
    }
}

TEST(sessions, in_hindsight_a_token_was_good_until_it_was_revoked)
{
    start(SESSIONS_IN_HINDSIGHT, SECRET);
    issue("alice");
    revoke_at("alice", NOW + MINUTE);
    CHECK_EQUAL(check_at(NOW), SESSION_GOOD);
    CHECK_EQUAL(check_at(NOW + MINUTE), SESSION_REVOKED);
}

TEST(sessions, a_full_table_forgets_only_what_is_spent)
{
    char name[16];

    start(SESSIONS_LIVE, SECRET);
    issue("alice");
    revoke_at("alice", NOW + MINUTE);
    for (int i = 1; i < SESSIONS_MAX_REVOKED; i++) {
        snprintf(name, sizeof name, "%d", i);
        revoke_at(name, NOW);
    }
    sessions_forget_spent(sessions, NOW + HOUR - 1);
    CHECK(!sessions_can_revoke(sessions, TEXT("bob")));
    CHECK(sessions_can_revoke(sessions, TEXT("alice")));
    sessions_forget_spent(sessions, NOW + HOUR);
    CHECK(sessions_can_revoke(sessions, TEXT("bob")));
    CHECK_EQUAL(check_at(NOW), SESSION_REVOKED);
}

TEST(sessions, tokens_are_masked_in_every_spelling_and_place)
{
    static const char *const cases[][2] = {
        {"/a?$", "/a?***"},
        {"/a?x=1&session=$&y=2", "/a?x=1&session=***&y=2"},
        {"/a?%73ession=anything&session=", "/a?%73ession=***&session="},
        {"/a?Session=$;b=$;c=1", "/a?Session=***;c=1"},
        {"/a/$/b?wsdl&$=", "/a/***/b?wsdl&***="},
        {"/a?next=%2Fb%3F%2573ws1%255Fabc%252Dd%26x", "/a?next=%2Fb%3F***%26x"},
        {"/a?SWS1_cut...", "/a?***..."},
        {"/a?xws1_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA",
         "/a?***"},
        {"/news1?wsdl&s=%&sws1", "/news1?wsdl&s=%&sws1"},
    };
    struct config *config = config_from("services: {shop: {sessions: {}}}");

    start(SESSIONS_LIVE, SECRET);
    issue("alice");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const struct client_name nobody = {.is_address = true};
        struct masking masking = masking_start(config, &nobody, with_token(cases[i][0]));
        char bytes[512];
        struct writer shown = WRITER_ON(bytes);

        for (struct text piece; masking_next(&masking, &piece);)
            writer_add(&shown, piece);
        CHECK_TEXT(writer_text(&shown), cases[i][1]);
    }
    config_free(config);
}

TEST(sessions, settings_have_defaults_and_limits)
{
    static const struct bad_config cases[] = {
        {"services: {a: {sessions: {lifetme: 1h}}}", "did you mean \"lifetime\""},
        {"services: {a: {sessions: {lifetime: 0}}}", "lifetime"},
        {"services: {a: {sessions: {required: maybe}}}", "required"},
        {"services: {a: {sessions: {}}}\nclients: {identify_by: [query:session]}", "holds session"},
        {"services: {a: {sessions: {}}}\nclients: {identify_by: [header:spillway-Session]}",
         "\"spillway-Session\""},
    };
    struct config *config = config_from(
        "services: {a: {sessions: {}}, b: {sessions: {required: false, lifetime: 7d}}, c: {}}");

    CHECK(config->services[0].sessions.is_required && !config->services[1].sessions.is_required);
    CHECK_EQUAL(config->services[0].sessions.lifetime, HOUR);
    CHECK_EQUAL(config->services[1].sessions.lifetime, 7 * DAY);
    CHECK_EQUAL(config->services[2].sessions.lifetime, 0);
    config_free(config);
    check_all_refused("", cases, COUNT_OF(cases));
    check_bytes_refused(TEXT("links: {a: {device: eth0, addresses: [10.0.0.1/24]}}\n"
                             "services: {a: {listen: 10.0.0.1:80, sessions: {}}}"),
                        CONFIG_LIVE, "state: /var/lib/spillway");
}
