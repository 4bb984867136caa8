#include <stdio.h>

#include "exact.h"
#include "harness.h"
#include "http/head.h"

#define WITH_FIELDS(fields) TEXT("POST / HTTP/1.1\r\nHost: a\r\n" fields "\r\n")
#define WITH_LINE(line)     TEXT(line "\r\nHost: a\r\n\r\n")

#define USUAL                                                                                      \
    "POST /items/%41/7?prefix=Ma&x=%zz HTTP/1.1\r\n"                                               \
    "Host: shop.example:8080\r\n"                                                                  \
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0\r\n"       \
    "Accept:\t text/html,\tapplication/xml;q=0.9 \t\r\n"                                           \
    "X-Empty:\r\n"                                                                                 \
    "Connection: keep-alive\r\n"                                                                   \
    "content-length:0012\r\n"                                                                      \
    "\r\n"

static struct http_request request;

static enum http_result parse(struct text bytes)
{
    memset(&request, 0xa5, sizeof request);
    return http_request_parse(exact_copy(bytes), &request);
}

static const struct http_request *good(struct text bytes)
{
    REQUIRE(parse(bytes) == HTTP_DONE);
    return &request;
}

static struct text fault(struct text bytes)
{
    bool refused = parse(bytes) == HTTP_BAD && request.head.fault_status == 400;

    return text_of(refused ? request.head.fault : "(no 400)");
}

TEST(http_request, every_part_of_a_usual_head_is_found)
{
    const struct http_head *head = &good(TEXT(USUAL "body\0\n"))->head;

    CHECK_TEXT(request.method, "POST");
    CHECK_TEXT(request.target, "/items/%41/7?prefix=Ma&x=%zz");
    CHECK_TEXT(request.path, "/items/%41/7");
    CHECK_TEXT(request.query, "prefix=Ma&x=%zz");
    CHECK_TEXT(request.authority, "");
    CHECK_TEXT(request.host, "shop.example:8080");
    CHECK_TEXT(head->bytes, USUAL);
    CHECK_TEXT(head->version, "HTTP/1.1");
    CHECK_EQUAL(head->field_count, 6);
    CHECK_TEXT(head->fields[2].name, "Accept");
    CHECK_TEXT(head->fields[2].value, "text/html,\tapplication/xml;q=0.9");
    CHECK_TEXT(head->fields[3].value, "");
    CHECK_EQUAL(head->framing, HTTP_BODY_LENGTH);
    CHECK_EQUAL(head->content_length, 12);
    CHECK_EQUAL(head->kinds, HTTP_KIND_BIT(HTTP_FIELD_OTHER) | HTTP_KIND_BIT(HTTP_FIELD_HOST) |
                                 HTTP_KIND_BIT(HTTP_FIELD_CONNECTION) |
                                 HTTP_KIND_BIT(HTTP_FIELD_CONTENT_LENGTH));
    CHECK(head->keep_alive && !request.expects_continue && !request.wants_upgrade);
}

TEST(http_request, a_head_cut_at_any_byte_is_incomplete)
{
    for (size_t cut = 0; cut < TEXT(USUAL).length; cut++)
        CHECK_EQUAL(parse(text_first(TEXT(USUAL), cut)), HTTP_INCOMPLETE);
}

TEST(http_request, only_the_first_of_several_requests_is_read)
{
    CHECK_TEXT(good(TEXT("GET /1 HTTP/1.0\r\n\r\n" USUAL))->head.bytes, "GET /1 HTTP/1.0\r\n\r\n");
    CHECK_EQUAL(request.head.field_count, 0);
    CHECK_EQUAL(request.head.framing, HTTP_BODY_NONE);
    CHECK_TEXT(request.host, "");
    CHECK_TEXT(request.query, "");
}

TEST(http_request, fields_are_known_in_any_letter_case_and_by_their_whole_name)
{
    static const struct {
        const char *name;
        enum http_field_kind kind;
    } cases[] = {
        {"KEEP-alive", HTTP_FIELD_HOP_BY_HOP},   {"proxy-connection", HTTP_FIELD_HOP_BY_HOP},
        {"te", HTTP_FIELD_HOP_BY_HOP},           {"upgrade", HTTP_FIELD_UPGRADE},
        {"EXPECT", HTTP_FIELD_EXPECT},           {"x-forwarded-for", HTTP_FIELD_FORWARDED_FOR},
        {"sPILLWAY-User", HTTP_FIELD_SPILLWAY},  {"cONNECTION", HTTP_FIELD_CONNECTION},
        {"Spillways", HTTP_FIELD_OTHER},         {"Hose", HTTP_FIELD_OTHER},
        {"Transfer-Emcoding", HTTP_FIELD_OTHER}, {"X-Forwarded-Fox", HTTP_FIELD_OTHER},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char bytes[100];

        snprintf(bytes, sizeof bytes, "GET / HTTP/1.0\r\n%s: x\r\n\r\n", cases[i].name);
        CHECK_EQUAL(good(text_of(bytes))->head.fields[0].kind, cases[i].kind);
        CHECK_EQUAL(request.head.kinds, HTTP_KIND_BIT(cases[i].kind));
    }
}

TEST(http_request, methods_are_told_apart_by_exact_spelling)
{
    CHECK_EQUAL(good(WITH_LINE("GET / HTTP/1.1"))->method_kind, HTTP_METHOD_SAFE);
    CHECK_EQUAL(good(WITH_LINE("TRACE / HTTP/1.1"))->method_kind, HTTP_METHOD_SAFE);
    CHECK_EQUAL(good(WITH_LINE("OPTIONS * HTTP/1.1"))->method_kind, HTTP_METHOD_SAFE);
    CHECK_TEXT(request.path, "*");
    CHECK_EQUAL(good(WITH_LINE("HEAD / HTTP/1.1"))->method_kind, HTTP_METHOD_HEAD);
    CHECK_EQUAL(good(WITH_LINE("CONNECT a:443 HTTP/1.1"))->method_kind, HTTP_METHOD_CONNECT);
    CHECK_EQUAL(good(WITH_LINE("head / HTTP/1.1"))->method_kind, HTTP_METHOD_OTHER);
    CHECK_EQUAL(good(WITH_LINE("M-SEARCH / HTTP/1.1"))->method_kind, HTTP_METHOD_OTHER);
}

TEST(http_request, an_absolute_target_is_split)
{
    CHECK_TEXT(good(WITH_LINE("GET HTTPS://B.example:1/x?y HTTP/1.1"))->authority, "B.example:1");
    CHECK_TEXT(request.path, "/x");
    CHECK_TEXT(request.query, "y");
    CHECK_TEXT(request.host, "a");
    CHECK_TEXT(good(WITH_LINE("GET http://[::1]?a@b HTTP/1.1"))->path, "/");
    CHECK_TEXT(request.query, "a@b");
    CHECK_TEXT(good(WITH_LINE("GET http://b HTTP/1.1"))->path, "/");
}

TEST(http_request, what_real_clients_leave_unescaped_is_allowed)
{
    CHECK_TEXT(good(WITH_LINE("GET /\xc3\xa9<>\"{}|\\?q=[\xff]?100% HTTP/1.1"))->query,
               "q=[\xff]?100%");
    CHECK_TEXT(good(WITH_FIELDS("A: \xe9t\xe9\r\n"))->head.fields[1].value, "\xe9t\xe9");
}

TEST(http_request, bad_targets_are_refused)
{
    CHECK_HOLDS(fault(WITH_LINE("GET /a#b HTTP/1.1")), "fragment");
    CHECK_HOLDS(fault(WITH_LINE("GET /a?b#c HTTP/1.1")), "fragment");
    CHECK_HOLDS(fault(WITH_LINE("GET http://a#c HTTP/1.1")), "fragment");
    CHECK_HOLDS(fault(WITH_LINE("GET http://me@a/ HTTP/1.1")), "user name");
    CHECK_HOLDS(fault(WITH_LINE("GET http:///a HTTP/1.1")), "host");
    CHECK_HOLDS(fault(WITH_LINE("GET http://a\\b/ HTTP/1.1")), "host");
    CHECK_HOLDS(fault(WITH_LINE("GET /%4 HTTP/1.1")), "percent");
    CHECK_HOLDS(fault(WITH_LINE("GET /%41%g1 HTTP/1.1")), "percent");
    CHECK_HOLDS(fault(WITH_LINE("GET * HTTP/1.1")), "OPTIONS");
    CHECK_HOLDS(fault(WITH_LINE("GET a/b HTTP/1.1")), "neither");
    CHECK_HOLDS(fault(WITH_LINE("GET ftp://a/ HTTP/1.1")), "neither");
    CHECK_HOLDS(fault(WITH_LINE("GET  / HTTP/1.1")), "neither");
    CHECK_HOLDS(fault(WITH_LINE("GET /a b HTTP/1.1")), "space");
    CHECK_HOLDS(fault(WITH_LINE("GET /a?\tb HTTP/1.1")), "tab");
    CHECK_HOLDS(fault(WITH_LINE("CONNECT / HTTP/1.1")), "CONNECT");
}

TEST(http_request, only_versions_of_http_1_are_read)
{
    CHECK(!good(WITH_LINE("GET / HTTP/1.2"))->head.is_http_1_0 && request.head.keep_alive);
    CHECK(good(WITH_LINE("GET / HTTP/1.0"))->head.is_http_1_0);
    CHECK_HOLDS(fault(TEXT("PRI * HTTP/2.0\r\n")), "HTTP/1.1");
    CHECK_HOLDS(fault(WITH_LINE("GET / http/1.1")), "HTTP/1.1");
    CHECK_HOLDS(fault(WITH_LINE("GET / HTTP/1.x")), "HTTP/1.1");
    CHECK_HOLDS(fault(WITH_LINE("GET / HTTP/1.10")), "HTTP/1.1");
    CHECK_HOLDS(fault(WITH_LINE("GET / HTTP/1.1 ")), "HTTP/1.1");
    CHECK_HOLDS(fault(WITH_LINE("GET /aHTTP/1.1")), "HTTP/1.1");
    CHECK_HOLDS(fault(TEXT("GET /\r\n")), "request line");
    CHECK_HOLDS(fault(WITH_LINE("GET HTTP/1.1")), "request line");
}

TEST(http_request, another_protocol_is_refused_without_waiting_for_a_line_end)
{
    CHECK_HOLDS(fault(TEXT("\x16")), "HTTP method");
    CHECK_HOLDS(fault(TEXT("\x80\x2e")), "HTTP method");
    CHECK_HOLDS(fault(TEXT("{\"id\"")), "HTTP method");
    CHECK_HOLDS(fault(TEXT(" GET")), "HTTP method");
    CHECK_HOLDS(fault(TEXT("\r\n")), "empty");
}

TEST(http_request, stray_line_ends_and_control_bytes_are_refused)
{
    CHECK_HOLDS(fault(TEXT("GET / HTTP/1.1\n")), "bare");
    CHECK_HOLDS(fault(WITH_FIELDS("A: b\nB: c\r\n")), "bare");
    CHECK_HOLDS(fault(WITH_FIELDS("A: b\rB: c\r\n")), "bare");
    CHECK_HOLDS(fault(WITH_FIELDS("A: b\r\r\n")), "bare");
    CHECK_HOLDS(fault(WITH_FIELDS("\n")), "bare");
    CHECK_HOLDS(fault(WITH_FIELDS("A: b\0c\r\n")), "control");
    CHECK_HOLDS(fault(WITH_FIELDS("A: b\x7f\r\n")), "control");
    CHECK_HOLDS(fault(WITH_LINE("GET /\x1b HTTP/1.1")), "control");
}

TEST(http_request, malformed_field_lines_are_refused_as_soon_as_they_are_whole)
{
    CHECK_HOLDS(fault(WITH_FIELDS("A: b\r\n c\r\n")), "folded");
    CHECK_HOLDS(fault(TEXT("GET / HTTP/1.1\r\n\tHost: a\r\n")), "folded");
    CHECK_HOLDS(fault(TEXT("GET / HTTP/1.1\r\nA : b\r\nB")), "before its colon");
    CHECK_HOLDS(fault(WITH_FIELDS(": b\r\n")), "no name");
    CHECK_HOLDS(fault(WITH_FIELDS("A\r\n")), "no colon");
    CHECK_HOLDS(fault(WITH_FIELDS("A[0]: b\r\n")), "not allowed");
    CHECK_HOLDS(fault(WITH_FIELDS("A-Rather-Long-Name-\xc3\xa9: b\r\n")), "not allowed");
}

TEST(http_request, a_length_is_one_plain_number)
{
    CHECK_EQUAL(good(WITH_FIELDS("Content-Length: 0\r\n"))->head.framing, HTTP_BODY_NONE);
    CHECK_EQUAL(good(WITH_FIELDS("Content-Length: 9223372036854775807\r\n"))->head.content_length,
                INT64_MAX);
    CHECK_HOLDS(fault(WITH_FIELDS("Content-Length: 9223372036854775808\r\n")), "plain number");
    CHECK_HOLDS(fault(WITH_FIELDS("Content-Length: 18446744073709551617\r\n")), "plain number");
    CHECK_HOLDS(fault(WITH_FIELDS("Content-Length: +3\r\n")), "plain number");
    CHECK_HOLDS(fault(WITH_FIELDS("Content-Length: -0\r\n")), "plain number");
    CHECK_HOLDS(fault(WITH_FIELDS("Content-Length: 3, 3\r\n")), "plain number");
    CHECK_HOLDS(fault(WITH_FIELDS("Content-Length:\r\n")), "plain number");
    CHECK_HOLDS(fault(WITH_FIELDS("Content-Length: 3\r\ncontent-length: 3\r\n")), "twice");
}

TEST(http_request, the_only_coding_is_chunked_once_and_without_a_length)
{
#define CODED(coding) "Transfer-Encoding: " coding "\r\n"
    CHECK_EQUAL(good(WITH_FIELDS(CODED("Chunked")))->head.framing, HTTP_BODY_CHUNKED);
    CHECK_HOLDS(fault(WITH_FIELDS(CODED("gzip, chunked"))), "other than chunked");
    CHECK_HOLDS(fault(WITH_FIELDS(CODED("identity"))), "other than chunked");
    CHECK_HOLDS(fault(WITH_FIELDS(CODED(""))), "other than chunked");
    CHECK_HOLDS(fault(WITH_FIELDS(CODED("chunked") CODED("chunked"))), "once");
    CHECK_HOLDS(fault(WITH_FIELDS(CODED("chunked") "Content-Length: 0\r\n")), "both");
    CHECK_HOLDS(fault(WITH_FIELDS("Content-Length: 4\r\n" CODED("chunked"))), "both");
    CHECK_HOLDS(fault(TEXT("POST / HTTP/1.0\r\n" CODED("chunked") "\r\n")), "HTTP/1.0");
}

TEST(http_request, there_is_one_valid_host)
{
    CHECK_HOLDS(fault(WITH_FIELDS("host: a\r\n")), "twice");
    CHECK_HOLDS(fault(TEXT("GET / HTTP/1.1\r\n\r\n")), "missing");
    CHECK_HOLDS(fault(TEXT("GET http://a/ HTTP/1.1\r\n\r\n")), "missing");
    CHECK_HOLDS(fault(TEXT("GET / HTTP/1.1\r\nHost: a b\r\n\r\n")), "valid host");
    CHECK_HOLDS(fault(TEXT("GET / HTTP/1.1\r\nHost:\r\n\r\n")), "valid host");
}

TEST(http_request, persistence_follows_the_version_and_connection)
{
    CHECK(good(WITH_FIELDS(""))->head.keep_alive);
    CHECK(!good(WITH_FIELDS("Connection: ,Keep-Alive , CLOSE\r\n"))->head.keep_alive);
    CHECK(!good(WITH_FIELDS("Connection: close\r\nConnection: keep-alive\r\n"))->head.keep_alive);
    CHECK(!good(TEXT("GET / HTTP/1.0\r\n\r\n"))->head.keep_alive);
    CHECK(good(TEXT("GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n"))->head.keep_alive);
}

TEST(http_request, fields_named_by_connection_are_hop_by_hop)
{
    const struct http_head *head =
        &good(WITH_FIELDS("A: 1\r\nConnection: a, x-forwarded-for, upgrade, connection\r\n"
                          "X-Forwarded-For: 1\r\nUpgrade: x\r\nB: 1\r\na: 2\r\n"))
             ->head;
    const enum http_field_kind kinds[] = {
        HTTP_FIELD_HOST,    HTTP_FIELD_HOP_BY_HOP, HTTP_FIELD_CONNECTION, HTTP_FIELD_HOP_BY_HOP,
        HTTP_FIELD_UPGRADE, HTTP_FIELD_OTHER,      HTTP_FIELD_HOP_BY_HOP,
    };

    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        CHECK_EQUAL(head->fields[i].kind, kinds[i]);
    CHECK(head->kinds & HTTP_KIND_BIT(HTTP_FIELD_HOP_BY_HOP));
    CHECK(!(head->kinds & HTTP_KIND_BIT(HTTP_FIELD_FORWARDED_FOR)));
}

TEST(http_request, connection_cannot_remove_the_host_or_the_framing)
{
    CHECK_HOLDS(fault(WITH_FIELDS("Connection: HOST\r\n")), "Connection names");
    CHECK_HOLDS(fault(WITH_FIELDS("Connection: close, content-length\r\n")), "Connection names");
    CHECK_HOLDS(fault(WITH_FIELDS("Connection: Transfer-Encoding\r\n")), "Connection names");
    CHECK_HOLDS(fault(WITH_FIELDS("Connection: close host\r\n")), "other than field names");
}

static enum http_result parse_repeating(const char *line, int count)
{
    char bytes[4096];
    struct writer writer = WRITER_ON(bytes);

    writer_add(&writer, TEXT("GET / HTTP/1.0\r\n"));
    while (count--)
        writer_add(&writer, text_of(line));
    writer_add(&writer, TEXT("\r\n"));
    return parse(writer_text(&writer));
}

TEST(http_request, fields_and_the_names_in_connection_are_limited)
{
    CHECK_EQUAL(parse_repeating("TE: x\r\n", HTTP_MAX_FIELDS), HTTP_DONE);
    CHECK_EQUAL(request.head.field_count, HTTP_MAX_FIELDS);
    CHECK_EQUAL(parse_repeating("TE: x\r\n", HTTP_MAX_FIELDS + 1), HTTP_BAD);
    CHECK_EQUAL(request.head.fault_status, 431);
    CHECK_EQUAL(parse_repeating("Connection: a\r\n", 32), HTTP_DONE);
    CHECK_EQUAL(parse_repeating("Connection: a\r\n", 33), HTTP_BAD);
}

TEST(http_request, continue_is_expected_only_in_http_1_1)
{
    CHECK(good(WITH_FIELDS("Expect: 100-Continue\r\n"))->expects_continue);
    CHECK(!good(WITH_FIELDS("Expect: 200-ok\r\n"))->expects_continue);
    CHECK(!good(WITH_FIELDS("Expect: 100-continue\r\nConnection: expect\r\n"))->expects_continue);
    CHECK(!good(TEXT("PUT / HTTP/1.0\r\nExpect: 100-continue\r\n\r\n"))->expects_continue);
}

TEST(http_request, an_upgrade_needs_both_fields_and_may_not_hide_requests)
{
#define UPGRADE(to) "Connection: keep-alive, Upgrade\r\nUpgrade: " to "\r\n"
    CHECK(good(WITH_FIELDS(UPGRADE("websocket")))->wants_upgrade);
    CHECK(!good(WITH_FIELDS("Upgrade: websocket\r\n"))->wants_upgrade);
    CHECK(!good(WITH_FIELDS(UPGRADE("")))->wants_upgrade);
    CHECK(!good(WITH_FIELDS(UPGRADE("websocket, H2C")))->wants_upgrade);
    CHECK(!good(WITH_FIELDS(UPGRADE("websocket h2c")))->wants_upgrade);
    CHECK(!good(WITH_FIELDS(UPGRADE("websocket") "Upgrade: TLS/1.2\r\n"))->wants_upgrade);
    CHECK(!good(TEXT("GET / HTTP/1.0\r\n" UPGRADE("websocket") "\r\n"))->wants_upgrade);
}

/* A lenient reader, which ends a line at any LF, must see the same lines. */
static void check_lines_are_unambiguous(const struct http_head *head)
{
    struct text rest = head->bytes;

    text_cut(&rest, '\n');
    for (unsigned i = 0; i < head->field_count; i++) {
        struct text line = text_cut(&rest, '\n');

        REQUIRE(memchr(line.bytes, '\r', line.length) == text_end(line) - 1);
        line.length--;
        REQUIRE(text_equal(text_cut(&line, ':'), head->fields[i].name));
        REQUIRE(text_equal(text_trim(line), head->fields[i].value));
    }
    REQUIRE(text_equal(rest, TEXT("\r\n")));
}

TEST(http_request, a_mutated_head_is_refused_or_read_as_any_reader_would)
{
    struct random random = {3};
    unsigned results[3] = {0};

    for (int round = 0; round < 30000; round++) {
        struct text bytes = exact_mutant(TEXT(USUAL), &random);
        enum http_result result = http_request_parse(bytes, &request);
        struct http_scan scan = {0};
        bool is_whole = http_scan(&scan, bytes);

        results[result]++;
        REQUIRE(!(is_whole && result == HTTP_INCOMPLETE));
        if (result == HTTP_DONE) {
            REQUIRE(is_whole && scan.length == request.head.bytes.length);
            check_lines_are_unambiguous(&request.head);
        }

        /* The first part of a head never gets a result that the whole would not. */
        bytes = exact_copy(text_first(bytes, random_below(&random, bytes.length)));

        enum http_result early = http_request_parse(bytes, &request);

        REQUIRE(early == HTTP_INCOMPLETE || early == result);
    }
    CHECK(results[HTTP_DONE] > 1000 && results[HTTP_BAD] > 1000 && results[HTTP_INCOMPLETE]);
}
