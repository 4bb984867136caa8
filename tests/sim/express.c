/* The short way through the proxy. A message that is cut in two takes the general one. */
#include <stdlib.h>

#include "harness.h"
#include "sim/talk.h"

#define CALLS      400
#define MOST_TURNS 12

/* The query says what a request weighs, and so what is done about it. */
#define WEIGHING_POLICY                                                                            \
    "clients: {profiles: [all]}\n"                                                                 \
    "request_types: {any: {match: {path: /weigh}, weight: 'num(query.n, 1)'}}\n"                   \
    "profiles: {all: {window: 1h, rules: [{when: cost > 1000, then: warn},\n"                      \
    "  {when: cost > 10000, then: delay 5ms}, {when: cost > 100000, then: quarantine},\n"          \
    "  {when: cost > 1000000, then: reject},\n"                                                    \
    "  {when: bytes > 1TB or concurrent > 1000 or disk_ops > 1000000 or errors > 1000 or\n"        \
    "         duration > 1h, then: reject}]}}\n"

#define NO_POLICY "\n"

#define GET       "GET / HTTP/1.1\r\nHost: a\r\n\r\n"
#define FORWARDED "X-Forwarded-For: 198.18.1.0\r\n\r\n"
#define GET_SENT  "server: GET / HTTP/1.1\r\nHost: a\r\n" FORWARDED "|"
#define OK        "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"

#define HEARD(wanted)     CHECK_TEXT(text_of(talk_heard(&talk)), wanted)
#define HEARD_OF(part)    CHECK_HOLDS(text_of(talk_heard(&talk)), part)
#define CLIENT_SAYS(says) talk_say(&talk, talk.client, TEXT(says))
#define SERVER_SAYS(says) talk_say(&talk, talk.server, TEXT(says))

static struct talk talk;

/* The first of each list is the usual one. */
static const char *const request_lines[] = {
    "GET /a?b=c HTTP/1.1",
    "HEAD / HTTP/1.1",
    "POST /form HTTP/1.1",
    "PUT /%61//b HTTP/1.1",
    "OPTIONS * HTTP/1.1",
    "GET http://b/c HTTP/1.1",
    "CONNECT a:443 HTTP/1.1",
    "GET / HTTP/1.0",
    "GET / HTTP/1.2",
    "\r\nGET / HTTP/1.1",
    "GET /weigh?n=7 HTTP/1.1",
    "GET /weigh?n=2000 HTTP/1.1",
    "GET /weigh?n=20000 HTTP/1.1",
    "GET /weigh?n=200000 HTTP/1.1",
    "GET /weigh?n=2000000 HTTP/1.1",
};

static const char *const request_fields[] = {
    "Accept: */*\r\n",
    "Connection: keep-alive\r\n",
    "Connection: keep-alive\r\nKeep-Alive: timeout=5\r\n",
    "Connection: close\r\n",
    "Private: 1\r\nConnection: private\r\n",
    "TE: trailers\r\n",
    "Connection: upgrade\r\nUpgrade: websocket\r\n",
    "Upgrade: websocket\r\n",
    "Expect: 100-continue\r\n",
    "X-Forwarded-For: 192.0.2.1\r\n",
    "X-Forwarded-Proto: https\r\n",
    "Spillway-Lane: main\r\n",
    "No colon\r\n",
};

static const char *const request_ends[] = {
    "\r\n",
    "Content-Length: 0\r\n\r\n",
    "Content-Length: 4\r\n\r\nbody",
    "Content-Length: 4\r\nConnection: keep-alive\r\n\r\nbody",
    "Content-Length: 9\r\n\r\npart",
    "Transfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\n\r\n",
    "\r\n" GET,
    "Content-Length: 4\r\n\r\nbody" GET,
};

static const char *const status_lines[] = {
    "HTTP/1.1 200 OK",           "HTTP/1.1 204 No Content",
    "HTTP/1.1 304 Not Modified", "HTTP/1.1 404 Not Found",
    "HTTP/1.1 503 Busy",         "HTTP/1.0 200 OK",
    "HTTP/1.2 200 OK",           "HTTP/1.1 101 Switching Protocols",
    "HTTP/1.1 103 Early Hints",  "HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK",
};

static const char *const answer_fields[] = {
    "Server: b\r\n",
    "Connection: keep-alive\r\n",
    "Connection: keep-alive\r\nKeep-Alive: timeout=5\r\n",
    "Connection: close\r\n",
    "Private: 1\r\nConnection: private\r\n",
    "Upgrade: websocket\r\n",
    "Spillway-Usage: cost=3, disk_ops=5\r\n",
    "No colon\r\n",
};

static const char *const answer_ends[] = {
    "Content-Length: 5\r\n\r\nhello",
    "Content-Length: 0\r\n\r\n",
    "Content-Length: 5\r\n\r\n",
    "Content-Length: 2\r\n\r\ntoo much",
    "Transfer-Encoding: chunked\r\n\r\n5\r\nhello\r\n0\r\n\r\n",
    "\r\n",
};

/* Most messages are odd in one way at most, or few would come near the short way. */
static struct text pick(struct random *random, const char *const *choices, size_t count)
{
    return text_of(choices[random_below(random, 3) ? 0 : random_below(random, count)]);
}

#define PICK(choices) pick(random, choices, COUNT_OF(choices))

static void ask(struct random *random)
{
    char bytes[256];
    struct writer request = WRITER_ON(bytes);

    writer_add(&request, PICK(request_lines));
    writer_add(&request, TEXT("\r\nHost: a\r\n"));
    writer_add(&request, PICK(request_fields));
    writer_add(&request, TEXT("User-Agent: one that makes the head long enough for vectors\r\n"));
    writer_add(&request, PICK(request_ends));
    talk_say(&talk, talk.client, writer_text(&request));
}

static void answer(struct random *random)
{
    char bytes[256];
    struct writer answer = WRITER_ON(bytes);

    writer_add(&answer, PICK(status_lines));
    writer_add(&answer, TEXT("\r\n"));
    writer_add(&answer, PICK(answer_fields));
    writer_add(&answer, PICK(answer_ends));
    talk_say(&talk, talk.server, writer_text(&answer));
    talk.server = random_below(random, 4) ? NULL : talk.server;
}

static void take_turn(struct random *random)
{
    uint64_t oddity = random_below(random, 24);

    ask(random);
    if (oddity == 0)
        ask(random);
    if (oddity == 1)
        talk_hang_up(&talk, talk.client);
    if (oddity == 2)
        talk_hang_up(&talk, talk.server);
    talk_pause(&talk, random_below(random, 8) * MILLISECOND);
    answer(random);
}

static const char *hold_call(uint64_t seed)
{
    struct random random = {seed};

    talk.server = NULL;
    talk_call(&talk, seed % 4 == 3);
    for (uint64_t turns = 1 + random_below(&random, MOST_TURNS); turns && talk.client; turns--)
        take_turn(&random);
    talk_note_counts(&talk);
    return talk_heard(&talk);
}

static void compare_ways(const char *policy, uint64_t first_seed)
{
    char *general[CALLS];
    unsigned differences = 0;

    talk_start(&talk, policy);
    talk.cuts = true;
    for (size_t i = 0; i < CALLS; i++)
        general[i] = strdup(hold_call(first_seed + i));
    CHECK_EQUAL(talk.hurried, 0);
    talk_end(&talk);

    talk_start(&talk, policy);
    for (size_t i = 0; i < CALLS; i++) {
        const char *heard = hold_call(first_seed + i);

        /* Counts add up, so all that follows a difference differs too. */
        if (strcmp(heard, general[i]) != 0 && !differences++)
            fprintf(stderr, "\ncall %zu, whole:\n%s\n\ncut:\n%s\n", i, heard, general[i]);
        free(general[i]);
    }
    CHECK_EQUAL(differences, 0);
    CHECK(talk.hurried > CALLS);
    talk_end(&talk);
}

TEST(express, whole_messages_come_to_the_same_bytes_counts_and_accounts_as_cut_ones)
{
    compare_ways(WEIGHING_POLICY, 0);
}

TEST(express, and_so_they_do_for_requests_that_have_no_ticket)
{
    compare_ways(NO_POLICY, CALLS);
}

/* Leaves a pooled connection to each server, so that a request need not wait for a handshake. */
static void start_warm(const char *policy)
{
    talk_start(&talk, policy);
    talk_call(&talk, false);
    for (size_t i = 0; i < talk.sim->config->services[0].pools[LANE_MAIN].server_count; i++) {
        CLIENT_SAYS(GET);
        SERVER_SAYS(OK);
    }
    talk_heard(&talk);
    talk.hurried = 0;
}

static void check_edits(void)
{
    CLIENT_SAYS(
        "PUT / HTTP/1.1\r\nConnection: keep-alive\r\nHost: a\r\nContent-Length: 2\r\n\r\nhi");
    HEARD("server: PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n" FORWARDED "hi|");
    SERVER_SAYS("HTTP/1.1 200 OK\r\nConnection: keep-alive\r\nContent-Length: 2\r\n\r\nok");
    HEARD_OF("client: HTTP/1.1 200 OK\r\nContent-Length: 2\r\n"
             "RateLimit-Policy: \"all\";q=1000000;w=3600\r\nRateLimit: \"all\";r=99999");
}

TEST(express, a_whole_message_leaves_at_once_unless_its_buffer_has_no_room_for_the_edit)
{
    start_warm(NULL);
    check_edits();
    CHECK_EQUAL(talk.hurried, 2);
    talk.tailroom = 2;
    check_edits();
    CHECK_EQUAL(talk.hurried, 2);
    talk_end(&talk);
}

TEST(express, what_came_from_the_client_meanwhile_is_taken_up_after_the_answer)
{
    start_warm(NO_POLICY);
    CLIENT_SAYS(GET);
    CLIENT_SAYS(GET);
    HEARD(GET_SENT);
    SERVER_SAYS(OK);
    HEARD(GET_SENT "client: " OK "|");
    talk_hang_up(&talk, talk.client);
    SERVER_SAYS(OK);
    HEARD("client: " OK "|client closed|");
    talk_end(&talk);
}

TEST(express, acknowledgments_and_deadlines_are_kept)
{
    start_warm(NO_POLICY);
    CLIENT_SAYS(GET);
    HEARD(GET_SENT);
    CHECK(tcp_has_undelivered(talk.client));
    talk_pause(&talk, 50 * MILLISECOND);
    CHECK(!tcp_has_undelivered(talk.client));
    SERVER_SAYS(OK);
    HEARD("client: " OK "|");
    talk_pause(&talk, 50 * MILLISECOND);
    CHECK(!tcp_has_undelivered(talk.server));
    talk_pause(&talk, TALK_IDLE_TIMEOUT - 50 * MILLISECOND);
    HEARD("");
    talk_pause(&talk, MILLISECOND);
    HEARD("client closed|");

    talk_call(&talk, false);
    CLIENT_SAYS(GET);
    talk_heard(&talk);
    talk_pause(&talk, TALK_TIMEOUT);
    HEARD("");
    talk_pause(&talk, MILLISECOND);
    HEARD_OF("client: HTTP/1.1 504 ");
    talk_end(&talk);
}

TEST(express, only_a_safe_request_is_sent_again_when_a_pooled_connection_closes)
{
    start_warm(NO_POLICY);
    CLIENT_SAYS(GET);
    HEARD(GET_SENT);
    talk_hang_up(&talk, talk.server);
    HEARD_OF(GET_SENT);
    SERVER_SAYS(OK);
    HEARD("client: " OK "|");
    CLIENT_SAYS("DELETE / HTTP/1.1\r\nHost: a\r\n\r\n");
    talk_hang_up(&talk, talk.server);
    HEARD_OF("client: HTTP/1.1 502 ");
    talk_end(&talk);
}

TEST(express, a_pool_without_servers_gives_503_and_the_connection_goes_on)
{
    start_warm(NULL);

    struct fleet *fleet = first_worker(talk.sim)->proxy.fleet;

    for (size_t i = 0; i < fleet->server_count; i++)
        fleet_set_duty(fleet, &fleet->servers[i], DUTY_DRAINING);
    fleet_publish(fleet);
    talk_pause(&talk, MILLISECOND);
    for (int i = 0; i < 2; i++) {
        CLIENT_SAYS("PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\nhi");
        HEARD_OF("client: HTTP/1.1 503 ");
    }
    CHECK_EQUAL(proxy_events(talk.sim, PROXY_EVENT_POOL_UNREACHABLE), 2);
    talk_end(&talk);
}

TEST(express, an_answer_during_a_drain_closes_its_connection)
{
    start_warm(NO_POLICY);
    CLIENT_SAYS(GET);
    proxy_drain(&talk.sim->rig->gateway->workers[0]->proxy);
    talk_pause(&talk, MILLISECOND);
    SERVER_SAYS(OK);
    HEARD_OF("Connection: close\r\n\r\nok|client closed|");
    talk_end(&talk);
}
