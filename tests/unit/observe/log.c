#include "observe/log.h"

#include <stdio.h>

#include "harness.h"

#define WHEN     "[02/Mar/2026:10:00:00 +0000]"
#define COMMON   "192.0.2.1 - - " WHEN " \"GET /a HTTP/1.1\" 200 5"
#define TEN_AM   (1772445600 * SECOND)
#define JSON_GET "\"remote_addr\":\"192.0.2.1\",\"request\":\"GET /a HTTP/1.1\""

static struct log_parser parser;
static struct http_request request;
static const struct log_facts *const facts = &parser.entry.facts;

/* The line's head, or its fault. */
static struct text reading(const char *line)
{
    static char bytes[LOG_MAX_HEAD_BYTES];
    struct writer head = WRITER_ON(bytes);
    const char *fault = log_parse(&parser, text_of(line));

    if (fault)
        return text_of(fault);
    log_head_write(&head, &parser.entry);
    return writer_text(&head);
}

static void check_source(const char *line, const char *wanted)
{
    CHECK_HOLDS(reading(line), "GET /a ");
    CHECK_TEXT(text_of(endpoint_string(&facts->source).bytes), wanted);
}

static nanos time_of(const char *value)
{
    char line[256];

    snprintf(line, sizeof line, "{\"time\":%s," JSON_GET "}", value);
    return log_parse(&parser, text_of(line)) ? NEVER : facts->time;
}

TEST(log, a_common_line_is_a_request_without_a_host)
{
    struct text head = reading(COMMON);

    CHECK_TEXT(head, "GET /a HTTP/1.0\r\n\r\n");
    CHECK_EQUAL(log_head_read(head, &request), SIGHTING_REQUEST);
    CHECK_EQUAL(facts->time, TEN_AM);
    CHECK_EQUAL(facts->status, 200);
    CHECK_EQUAL(facts->answer_body_bytes, 5);
    CHECK(facts->duration == NEVER);
}

TEST(log, a_combined_line_gives_its_fields_unescaped)
{
    CHECK_TEXT(reading("shop.example:443 2001:db8::7 - Jo [x] Doe " WHEN
                       " \"GET /caf\\xC3\\xA9 HTTP/2.0\" 304 - \"-\" \"a \\\"b\\x22 \\\\\""
                       " \"203.0.113.9, 10.0.0.1\" 0.250"),
               "GET /caf\xc3\xa9 HTTP/1.1\r\nHost: shop.example:443\r\n"
               "User-Agent: a \"b\" \\\r\nX-Forwarded-For: 203.0.113.9, 10.0.0.1\r\n\r\n");
    CHECK_EQUAL(facts->duration, 250 * MILLISECOND);
}

TEST(log, a_list_in_the_clients_place_is_the_hops_before_the_peer)
{
    CHECK_TEXT(reading("203.0.113.9, " COMMON),
               "GET /a HTTP/1.0\r\nX-Forwarded-For: 203.0.113.9\r\n\r\n");
    CHECK_HOLDS(reading("203.0.113.9, 10.0.0.1, " COMMON), "For: 203.0.113.9, 10.0.0.1\r\n");
}

TEST(log, a_named_request_time_wins_over_other_numbers)
{
    reading(COMMON " \"-\" \"-\" 1234 uct=\"0.001\" 0.5 rt=0.020 urt=\"0.019\" 0.7");
    CHECK_EQUAL(facts->duration, 20 * MILLISECOND);
}

TEST(log, the_client_is_found_whatever_surrounds_it)
{
    check_source("192.0.2.1 ident jo " WHEN " \"GET /a\" 200 5", "192.0.2.1:0");
    check_source("192.0.2.1 ident - " WHEN " \"GET /a\" 200 5", "192.0.2.1:0");
    check_source("192.0.2.1 - \"\" " WHEN " \"GET /a\" 200 5", "192.0.2.1:0");
    check_source("10.0.0.1 " COMMON, "192.0.2.1:0");
    check_source("Mar  2 10:00:00 web nginx: " COMMON, "192.0.2.1:0");
    check_source("fe80::1%eth0 - - " WHEN " \"GET /a\" 200 5", "[fe80::1]:0");
    check_source("{\"ts\":1,\"request\":{\"remote_addr\":\"[::1]:81\",\"method\":\"GET\","
                 "\"uri\":\"/a\"}}",
                 "[::1]:81");
}

TEST(log, named_clients_get_distinct_stand_ins)
{
    CHECK_HOLDS(reading("a.example - - " WHEN " \"GET /\" 200 5"), "Remote-Host: a.example\r\n");

    uint64_t network = facts->source.address.halves[0];

    reading("b.example - - " WHEN " \"GET /\" 200 5");
    CHECK(parser.entry.has_named_client && facts->source.address.halves[0] != network);
}

TEST(log, no_value_can_add_a_line)
{
    struct text head = reading(COMMON " \"x\\r\\nX-Tenant: a\" \"y\\x0A\\x00z\"");

    CHECK_TEXT(head, "GET /a HTTP/1.0\r\nReferer: x%0D%0AX-Tenant: a\r\n"
                     "User-Agent: y%0A%00z\r\n\r\n");
    CHECK_TEXT(reading("{\"ts\":1," JSON_GET ",\"http_a\\r\\nb\":\"c\"}"),
               "GET /a HTTP/1.0\r\n\r\n");
}

TEST(log, noise_on_the_port_is_a_malformed_request)
{
    struct text head = reading("192.0.2.1 - - " WHEN " \"\\x16\\x03\\x01\" 400 0");

    CHECK_EQUAL(log_head_read(head, &request), SIGHTING_MALFORMED);
    CHECK_TEXT(request.method, "%16%03%01");
    CHECK_EQUAL(request.head.fault_status, 400);
}

TEST(log, nginx_json_is_read_by_its_variable_names)
{
    CHECK_TEXT(reading("{\"time_local\": \"01/Jan/2020:00:00:00 +0000\", \"msec\": "
                       "\"1772445600.125\", \"remote_addr\": \"192.0.2.1\", \"request_method\": "
                       "\"POST\", \"uri\": \"/a b%\", \"args\": \"n=1\", \"status\": \"201\", "
                       "\"body_bytes_sent\": \"7\", \"request_time\": \"0.003\", \"host\": \"h\", "
                       "\"http_x_tenant\": \"\\u00e9\\ud83d\\ude00\\x22\", \"http_referer\": \"\", "
                       "\"upstream_status\": , \"content_length\": \"12\"}"),
               "POST /a%20b%25?n=1 HTTP/1.1\r\nHost: h\r\n"
               "x-tenant: \xc3\xa9\xf0\x9f\x98\x80\"\r\nContent-Length: 12\r\n\r\n");
    CHECK_EQUAL(facts->time, TEN_AM + 125 * MILLISECOND);
    CHECK_EQUAL(facts->status, 201);
    CHECK_EQUAL(facts->duration, 3 * MILLISECOND);
}

TEST(log, caddy_json_gives_request_fields_and_not_the_answers)
{
    CHECK_TEXT(reading("{\"ts\":1772445600.5241024,\"request\":{\"remote_ip\":\"10.0.0.1\","
                       "\"remote_port\":\"41342\",\"client_ip\":\"192.0.2.1\",\"proto\":"
                       "\"HTTP/3.0\",\"method\":\"GET\",\"host\":\"h\",\"uri\":\"/a?b\","
                       "\"headers\":{\"Accept\":[\"x\",\"y\"],\"Cookie\":[\"REDACTED\"],\"A\":[],"
                       "\"Transfer-Encoding\":[\"gzip\"]},\"tls\":{\"server_name\":\"t\"}},"
                       "\"duration\":9.5e-05,\"size\":9,\"status\":200,"
                       "\"resp_headers\":{\"Server\":[\"Caddy\"],\"status\":[\"1\"]}}"),
               "GET /a?b HTTP/1.1\r\nHost: h\r\nAccept: x\r\nAccept: y\r\n"
               "X-Forwarded-For: 192.0.2.1\r\n\r\n");
    CHECK_TEXT(text_of(endpoint_string(&facts->source).bytes), "10.0.0.1:41342");
    CHECK_EQUAL(facts->time, TEN_AM + 524102400);
    CHECK_EQUAL(facts->duration, 95 * MICROSECOND);
}

TEST(log, a_whole_number_may_have_a_point)
{
    reading("{\"ts\":1," JSON_GET ",\"status\":200.0,\"size\":5.0}");
    CHECK_EQUAL(facts->status, 200);
    CHECK_EQUAL(facts->answer_body_bytes, 5);
}

TEST(log, every_notation_gives_the_same_moment)
{
    static const char *const notations[] = {
        "1772445600",
        "1772445600000.0",
        "1772445600000000000",
        "1.7724456e+09",
        "\"2026-03-02T10:00:00Z\"",
        "\"2026-03-02T15:45:00+05:45\"",
        "\"2026-03-02T03:00:00.000-0700\"",
        "\"2026/03/02 10:00:00\"",
        "\"01/Mar/2026:23:30:00 -1030\"",
        "\"2/MAR/2026:10:00:00 +0000\"",
    };

    for (size_t i = 0; i < COUNT_OF(notations); i++)
        CHECK_EQUAL(time_of(notations[i]), TEN_AM);
    CHECK(time_of("\"30/Feb/2026:10:00:00 +0000\"") == NEVER);
    CHECK(time_of("1e99") == NEVER);
}

TEST(log, a_bad_line_is_refused_with_its_cause)
{
    CHECK_HOLDS(reading("hello"), "no [time]");
    CHECK_HOLDS(reading("192.0.2.1 - - [noon] \"GET /\" 200 5"), "the time");
    CHECK_HOLDS(reading("192.0.2.999 - - " WHEN " \"GET /\" 200 5"), "the client");
    CHECK_HOLDS(reading("192.0.2.1 - - " WHEN " \"GET /\" OK 5"), "the status");
    CHECK_HOLDS(reading("192.0.2.1 - - " WHEN " \"-\" 408 -"), "no request");
    CHECK_HOLDS(reading(COMMON " \"-\" \"Mozil"), "does not end");
    CHECK_HOLDS(reading("{\"ts\":1," JSON_GET), "cut short");
    CHECK_HOLDS(reading("{" JSON_GET "}"), "no time");
    CHECK_HOLDS(
        reading("{\"a\":[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]}"),
        "broken");
}

TEST(log, json_may_have_a_comma_after_its_last_member)
{
    check_source("{\"ts\":1," JSON_GET ",\"remote_port\":7, }", "192.0.2.1:7");
    CHECK_HOLDS(reading("{\"ts\":1," JSON_GET ",,}"), "broken");
}

TEST(log, json_may_follow_a_label)
{
    check_source("web-1  | {\"time\":1772445600," JSON_GET "}", "192.0.2.1:0");
    CHECK_EQUAL(facts->time, TEN_AM);
    check_source("2026/03/02 10:00:00.250\tINFO\thttp.log.access\thandled request\t{" JSON_GET "}",
                 "192.0.2.1:0");
    CHECK_EQUAL(facts->time, TEN_AM + 250 * MILLISECOND);
    CHECK_HOLDS(reading("2026/03/02 10:00:00.250\tERROR\thttp.log.error\trefused\t{" JSON_GET "}"),
                "error log");
}

TEST(log, a_line_is_taken_out_of_dockers_wrapper)
{
    CHECK_TEXT(reading("{\"log\":\"192.0.2.1 - - " WHEN
                       " \\\"GET /\\\\x41 HTTP/1.1\\\" 200 5\\r\\n\","
                       "\"stream\":\"stdout\",\"time\":\"2026-03-02T10:00:07Z\"}"),
               "GET /A HTTP/1.0\r\n\r\n");
    CHECK_EQUAL(facts->time, TEN_AM);
    CHECK_EQUAL(facts->answer_body_bytes, 5);
    CHECK_TEXT(reading("{\"log\":\"\\n\",\"stream\":\"stdout\"}"), "it holds no request");
}
