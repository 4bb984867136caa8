#include <stdio.h>

#include "heavy_court.h"

#define DB_AND(more) HEAVY_CONFIG("{limits: {db: 1s}}", "window: 1h, " QUARANTINE_AT(1)) more
#define CHOSEN(flags)                                                                              \
    "traceparent: 00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-" flags "\r\n"

static struct court court;

/* A request as its server got it. */
struct forwarded {
    struct visit visit;
    struct ticket *ticket;
    char fields[HTTP_TRACE_MOST_BYTES];
    struct http_trace trace;
    char state[HTTP_TRACE_STATE_BYTES + 1]; /* empty for a server that does not repeat it */
};

static void parse(const char *fields, struct http_request *request)
{
    static char head[1024];

    snprintf(head, sizeof head, "GET / HTTP/1.1\r\nHost: a\r\n%s\r\n", fields);
    REQUIRE(http_request_parse(text_of(head), request) == HTTP_DONE);
}

static struct forwarded start(struct visit visit, const char *fields)
{
    struct forwarded sent = {visit, .ticket = court_start_at(&court, visit, court.now).ticket};
    struct writer writer = WRITER_ON(sent.fields);
    struct http_request request;

    parse(fields, &request);
    judge_trace(policy_judge(court.policy, visit.judge), sent.ticket, &request.head, &writer,
                court.now);
    parse(writer_string(&writer), &request);
    if (http_trace_read(&request.head, &sent.trace))
        snprintf(sent.state, sizeof sent.state, "%.*s", TEXT_ARGS(request.head.fields[2].value));
    return sent;
}

static void end(const struct forwarded *sent)
{
    court_end_at(&court, sent->visit, sent->ticket, court.now);
}

static struct forwarded serve(struct visit visit, const char *fields)
{
    struct forwarded sent = start(visit, fields);

    end(&sent);
    return sent;
}

#define SERVE(fields, ...) serve((struct visit){__VA_ARGS__}, fields)

/* A batch of one span, which is called "db" unless it has a name. */
static void report(const struct forwarded *sent, struct span span)
{
    span.trace_id = sent->trace.id;
    span.state = text_of(sent->state);
    if (!span.names[SPAN_OWN].length)
        span.names[SPAN_OWN] = TEXT("db");
    court_wait(&court, 0);
    policy_hear_span(court.policy, &span, court.now);
    policy_weigh_spans(court.policy, court.now);
    court_wait(&court, 0);
}

#define REPORT(sent, milliseconds, ...)                                                            \
    report(&(sent), (struct span){.duration = (milliseconds)*MILLISECOND, __VA_ARGS__})

TEST(spans, add_up_over_batches_and_count_once)
{
    court_open(&court, DB_AND(""));

    struct forwarded sent = SERVE("", .judge = 1);

    CHECK_EQUAL(sent.trace.flags, HTTP_TRACE_SAMPLED);
    REPORT(sent, 600, .id = 1);
    REPORT(sent, 600, .id = 1);
    REPORT(sent, 600, .names[SPAN_OWN] = TEXT("render"));
    CHECK_TEXT(VERDICTS(1, 0), "m");
    court_wait(&court, 4 * MINUTE);
    REPORT(sent, 600, .id = 2);
    CHECK_TEXT(VERDICTS(1, 0), "q");
    REPORT(sent, 5000, .id = 3);
    CHECK_EQUAL(heavy_count(&court), 1);
    court_close(&court);
}

TEST(spans, may_come_before_the_answer_and_may_say_what_it_says)
{
    court_open(&court, HEAVY_CONFIG("{limits: {db: 1s}}", QUARANTINE_AT(3)));

    struct forwarded early = start((struct visit){0}, "");
    struct forwarded both = start((struct visit){.timing = "db;dur=2000"}, "");
    struct forwarded light = SERVE("", .timing = "db;dur=600");

    REPORT(early, 2000);
    REPORT(both, 2000);
    REPORT(light, 600);
    end(&early);
    end(&both);
    REPORT(both, 2000);
    CHECK_EQUAL(heavy_count(&court), 2);
    CHECK_TEXT(VERDICTS(2, .timing = "db;dur=2000"), "mq");
    court_close(&court);
}

TEST(spans, complete_what_the_wire_showed)
{
    court_open(&court, HEAVY_CONFIG("{limits: {db: 1s, total: 1s}, errors: true, need: all}",
                                    QUARANTINE_AT(1)));

    struct forwarded quick = SERVE("", 0);
    struct forwarded slow = SERVE("", .takes = 2 * SECOND);

    REPORT(quick, 2000);
    REPORT(quick, 2000, .names[SPAN_OWN] = TEXT("total"));
    CHECK_EQUAL(heavy_count(&court), 0);
    REPORT(slow, 1, .failed = true);
    CHECK_EQUAL(heavy_count(&court), 1);
    court_close(&court);
}

static bool two_are_heavy(struct span span)
{
    uint64_t before = heavy_count(&court);
    struct forwarded sent = SERVE("", 0);

    report(&sent, span);
    report(&sent, span);
    return heavy_count(&court) > before;
}

#define TWO_ARE_HEAVY(milliseconds, name, ...)                                                     \
    two_are_heavy((struct span){.duration = (milliseconds)*MILLISECOND,                            \
                                .names = {[SPAN_OWN] = TEXT(name), __VA_ARGS__}})

TEST(spans, name_their_component_in_several_ways)
{
    court_open(&court, HEAVY_CONFIG("{limits: {db: 1s, redis: 9s, cart: 1s}}", QUARANTINE_AT(9)));
    CHECK(TWO_ARE_HEAVY(600, "SELECT", [SPAN_DATABASE] = TEXT("postgresql")));
    CHECK(!TWO_ARE_HEAVY(600, "GET", [SPAN_DATABASE] = TEXT("redis")));
    CHECK(TWO_ARE_HEAVY(600, "x", [SPAN_CHOSEN] = TEXT("DB")));
    CHECK(!TWO_ARE_HEAVY(600, "db", [SPAN_CHOSEN] = TEXT("other")));
    CHECK(!TWO_ARE_HEAVY(600, "x", [SPAN_SERVICE] = TEXT("cart")));
    CHECK(TWO_ARE_HEAVY(1100, "x", [SPAN_SERVICE] = TEXT("cart")));
    court_close(&court);
}

TEST(spans, a_client_hides_neither_by_its_flag_nor_by_reusing_a_trace_id)
{
    for (int repeats_tags = 0; repeats_tags < 2; repeats_tags++) {
        struct forwarded sent[3];

        court_open(&court, DB_AND(""));
        for (size_t i = 0; i < COUNT_OF(sent); i++) {
            sent[i] = SERVE(CHOSEN("00"), .judge = i);
            sent[i].state[repeats_tags ? HTTP_TRACE_STATE_BYTES : 0] = '\0';
            CHECK_HOLDS(text_of(sent[i].fields), "00-4bf92f3577b34da6a3ce929d0e0e4736-");
            CHECK_EQUAL(sent[i].trace.flags, HTTP_TRACE_SAMPLED);
        }
        for (size_t i = 0; i < COUNT_OF(sent); i++)
            REPORT(sent[i], 600);
        CHECK_EQUAL(heavy_count(&court), 0);
        for (size_t i = 0; i < COUNT_OF(sent); i++)
            REPORT(sent[i], 600);
        CHECK_EQUAL(heavy_count(&court), 3);
        court_close(&court);
    }
}

/* The verdicts of an innocent client, and of one that then sent its whole trace context. */
static struct text after_framing(const char *yaml, const char *path, bool repeats_tags)
{
    static char letters[2];

    court_open(&court, yaml);

    struct forwarded innocent = SERVE(CHOSEN("01"), .tenant = "innocent");
    struct forwarded framer = SERVE(innocent.fields, .tenant = "framer", .path = path, .judge = 1);

    if (!repeats_tags)
        framer.state[0] = '\0';
    REPORT(framer, 2000);
    letters[0] = VERDICTS(1, .tenant = "innocent").bytes[0];
    letters[1] = VERDICTS(1, .tenant = "framer").bytes[0];
    court_close(&court);
    return (struct text){letters, sizeof letters};
}

TEST(spans, a_client_cannot_frame_another_by_its_trace_id)
{
    CHECK_TEXT(after_framing(DB_AND(""), "/", true), "mq");
    CHECK_TEXT(after_framing(DB_AND(""), "/", false), "mm");
    CHECK_TEXT(after_framing(DB_AND(""), "/other", true), "mm");
    CHECK_TEXT(after_framing(DB_AND(""), "/other", false), "mm");
    CHECK_TEXT(after_framing(DB_AND("tracing: {incoming: restart}"), "/", false), "mq");
}

TEST(spans, the_gateway_alone_decides_what_is_sampled)
{
    unsigned started_sampled = 0;

    court_open(&court, DB_AND("tracing: {sample: 0.25}"));
    for (int i = 0; i < 1000; i++) {
        struct forwarded sent = SERVE(CHOSEN("01"), 0);

        CHECK_HOLDS(text_of(sent.fields), CHOSEN("01"));
        REPORT(sent, 2000);
        started_sampled += SERVE("", 0).trace.flags;
    }
    CHECK(heavy_count(&court) > 200 && heavy_count(&court) < 300);
    CHECK(started_sampled > 200 && started_sampled < 300);
    CHECK_TEXT(text_of(SERVE("", .path = "/other").fields), "");
    court_close(&court);
}

TEST(spans, are_awaited_for_a_limited_time)
{
    court_open(&court, DB_AND("tracing: {wait: 10s}"));

    struct forwarded sent = SERVE("", 0);

    court_wait(&court, 10 * SECOND);
    REPORT(sent, 2000);
    CHECK_EQUAL(heavy_count(&court), 0);
    CHECK_EQUAL(policy_tracing_figures(court.policy).unmatched, 1);
    CHECK_EQUAL(policy_tracing_figures(court.policy).awaited, 0);
    court_close(&court);
}

TEST(spans, a_flood_thins_the_table_but_does_not_flush_it)
{
    static struct forwarded sent[200];

    court_open(&court, DB_AND("tracing: {traces: 200}"));
    for (size_t i = 0; i < COUNT_OF(sent); i++)
        sent[i] = SERVE("", 0);
    for (size_t i = 0; i < COUNT_OF(sent); i++)
        SERVE("", .tenant = "flood");
    for (size_t i = 0; i < COUNT_OF(sent); i++)
        REPORT(sent[i], 2000);
    CHECK(heavy_count(&court) > 50 && heavy_count(&court) < 100);
    CHECK_EQUAL(policy_tracing_figures(court.policy).awaited, 200);
    CHECK_EQUAL(policy_tracing_figures(court.policy).evicted, 200);
    court_close(&court);
}

TEST(spans, a_release_voids_those_that_are_still_to_come)
{
    struct client_name client = court_client("192.0.2.1");

    court_open(&court, DB_AND(""));

    struct forwarded sent = SERVE("", 0);

    court_wait(&court, 0);
    policy_release(court.policy, SANCTION_QUARANTINE, &client, court.now);
    REPORT(sent, 2000);
    CHECK_TEXT(VERDICTS(1, 0), "m");
    court_close(&court);
}

TEST(spans, a_late_one_stays_with_its_request_in_a_window_of_requests)
{
    for (size_t since = 10; since <= 30; since += 20) {
        court_open(&court,
                   HEAVY_CONFIG("{limits: {db: 1s}}", "window: 16 requests, " QUARANTINE_AT(1)));

        struct forwarded sent = SERVE("", 0);

        VERDICTS(since, 0);
        REPORT(sent, 2000);
        CHECK_TEXT(VERDICTS(1, 0), since < 16 ? "q" : "m");
        court_close(&court);
    }
}

TEST(spans, teach_limits_too)
{
    court_open(&court, HEAVY_CONFIG("{limits: learn}", QUARANTINE_AT(1)));
    for (int i = 0; i <= 200; i++) {
        char from[32];

        snprintf(from, sizeof from, "192.0.2.%d", i);

        struct forwarded sent = SERVE("", .from = from);

        REPORT(sent, i < 200 ? 30 : 130,
               .names = {[SPAN_OWN] = text_of(from), [SPAN_DATABASE] = TEXT("mysql")});
        court_wait(&court, SECOND);
    }
    CHECK_EQUAL(heavy_count(&court), 1);
    CHECK_TEXT(VERDICTS(1, .from = "192.0.2.200"), "q");
    court_close(&court);
}
