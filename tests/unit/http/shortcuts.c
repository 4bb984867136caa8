/* The short ways through a head, each against the general one. */
#include "alike.h"
#include "exact.h"
#include "harness.h"
#include "http/syntax.h"
#include "http/target.h"

#define ROUNDS 6000

/* It means nothing, but no head that has it is taken for a usual one. */
#define RARE_FIELD TEXT("Expect: nothing\r\n")

static struct text pick(struct random *random, const char *const *choices, size_t count)
{
    return text_of(choices[random_below(random, 2) ? 0 : random_below(random, count)]);
}

#define PICK(choices) pick(random, choices, COUNT_OF(choices))

static void add_fields(struct writer *head, struct random *random)
{
    static const char *const fields[] = {
        "Accept: text/html, */*",
        "Host: b",
        "Host: b c",
        "Content-Length: 0",
        "content-length: 12",
        "Content-Length: 5, 5",
        "Content-Length: 9223372036854775807",
        "Content-Length: 9223372036854775808",
        "Content-Length: -1",
        "Content-Length:",
        "Transfer-Encoding: chunked",
        "Connection: keep-alive",
        "connection:  Keep-Alive ",
        "Connection: close",
        "Connection: accept",
        "Connection: upgrade",
        "Upgrade: websocket",
        "Keep-Alive: timeout=5",
        "Expect: 100-continue",
        "X-Forwarded-For: 192.0.2.1",
        "Spillway-A-Name-Of-Thirty-Two-Ch: ?",
    };

    for (uint64_t count = random_below(random, 6); count; count--) {
        writer_add(head, PICK(fields));
        writer_add(head, TEXT("\r\n"));
    }
}

/* These two leave out the blank line. */
static void start_request(struct writer *head, struct random *random)
{
    static const char *const methods[] = {"GET /", "HEAD /", "GETS /", "CONNECT /",
                                          "GET http://a/"};
    static const char *const pieces[] = {"seven-7", "a", "/", "/", ".", "?", "?", "%41", "+", "&"};
    static const char *const versions[] = {" HTTP/1.1\r\n", " HTTP/1.0\r\n", " HTTP/1.2\r\n"};
    static const char *const hosts[] = {"Host: a.example:80\r\n", "Host: [::1]\r\n", "Host: /\r\n",
                                        ""};

    writer_add(head, PICK(methods));
    for (uint64_t count = random_below(random, 14); count; count--)
        writer_add(head, PICK(pieces));
    writer_add(head, PICK(versions));
    writer_add(head, PICK(hosts));
    add_fields(head, random);
}

static void start_answer(struct writer *head, struct random *random)
{
    static const char *const lines[] = {"HTTP/1.1 200 OK\r\n", "HTTP/1.1 200\r\n",
                                        "HTTP/1.0 200 OK\r\n", "HTTP/1.1 204 \r\n",
                                        "HTTP/1.1 404 No\r\n", "HTTP/1.1 100 Go on\r\n"};
    static const char *const lengths[] = {"Content-Length: 5\r\n", "Content-Length: 0\r\n", ""};

    writer_add(head, PICK(lines));
    writer_add(head, PICK(lengths));
    add_fields(head, random);
}

static bool readers_agree(struct text bytes)
{
    return request_readers_agree(bytes) && answer_readers_agree(bytes, false) &&
           answer_readers_agree(bytes, true);
}

TEST(http_shortcuts, vectors_read_a_head_as_portable_code_does_whole_damaged_or_cut)
{
    struct random random = {1};

    for (int round = 0; round < ROUNDS; round++) {
        char bytes[600];
        struct writer head = WRITER_ON(bytes);

        (round % 3 ? start_request : start_answer)(&head, &random);
        writer_add(&head, TEXT("\r\n"));

        struct text whole = writer_text(&head);

        REQUIRE(readers_agree(exact_copy(whole)));
        REQUIRE(readers_agree(exact_mutant(whole, &random)));
        REQUIRE(readers_agree(exact_copy(text_first(whole, random_below(&random, whole.length)))));
    }
}

/* What a head comes to, apart from its fields. */
struct gist {
    enum http_result result;
    const char *fault;
    enum http_framing framing;
    uint64_t content_length;
    unsigned kinds;
    size_t host_length;
    bool keep_alive;
    bool expects_continue;
    bool wants_upgrade;
};

static struct gist gist_of_head(enum http_result result, const struct http_head *head)
{
    if (result != HTTP_DONE)
        return (struct gist){result, .fault = head->fault};
    return (struct gist){
        .fault = "",
        .framing = head->framing,
        .content_length = head->content_length,
        .kinds = head->kinds | HTTP_KIND_BIT(HTTP_FIELD_EXPECT),
        .keep_alive = head->keep_alive,
    };
}

static struct gist gist_of(struct writer head, struct text last_field, bool is_request)
{
    static struct http_request request;
    static struct http_answer answer;

    writer_add(&head, last_field);
    writer_add(&head, TEXT("\r\n"));
    if (!is_request)
        return gist_of_head(http_answer_parse(writer_text(&head), false, &answer), &answer.head);

    struct gist gist =
        gist_of_head(http_request_parse(writer_text(&head), &request), &request.head);

    if (gist.result == HTTP_DONE) {
        gist.host_length = request.host.length;
        gist.expects_continue = request.expects_continue;
        gist.wants_upgrade = request.wants_upgrade;
    }
    return gist;
}

static bool same_gist(struct gist a, struct gist b)
{
    return a.result == b.result && strcmp(a.fault, b.fault) == 0 && a.framing == b.framing &&
           a.content_length == b.content_length && a.kinds == b.kinds &&
           a.host_length == b.host_length && a.keep_alive == b.keep_alive &&
           a.expects_continue == b.expects_continue && a.wants_upgrade == b.wants_upgrade;
}

TEST(http_shortcuts, a_usual_head_comes_to_what_it_would_with_a_rare_field)
{
    struct random random = {2};

    for (int round = 0; round < ROUNDS; round++) {
        char bytes[600];
        struct writer head = WRITER_ON(bytes);
        bool is_request = round % 2;

        (is_request ? start_request : start_answer)(&head, &random);

        struct gist usual = gist_of(head, TEXT(""), is_request);

        REQUIRE(same_gist(usual, gist_of(head, RARE_FIELD, is_request)));
    }
}

static bool keeps_target_plain(int byte, char before, char after)
{
    if (byte <= ' ' || byte >= 0x7f || strchr("#%+", byte))
        return false;
    return !(before == '/' && (byte == '/' || byte == '.')) && !(byte == '/' && after == '/');
}

TEST(http_shortcuts, every_byte_is_judged_alike_at_every_place_in_a_target)
{
    static struct http_request request;
    char bytes[] = "GET /first-segment-of-a-long-path/second/and-one-more-that-ends-here?q=1 "
                   "HTTP/1.1\r\nHost: a\r\nAccept: what/ever?\r\n\r\n";

    for (char *at = bytes + strlen("GET /"); *at != ' '; at++) {
        char original = *at;

        for (int byte = 0; byte < 256; byte++) {
            *at = (char)byte;

            struct text head = exact_copy((struct text){bytes, sizeof bytes - 1});
            bool is_plain =
                http_request_parse(head, &request) == HTTP_DONE && request.has_plain_target;

            REQUIRE(request_readers_agree(head));
            REQUIRE(is_plain == (cpu_has_avx2() && keeps_target_plain(byte, at[-1], at[1])));
        }
        *at = original;
    }
}

TEST(http_shortcuts, stops_are_found_alike_by_vector_and_by_byte)
{
    static const struct http_stops stops = {{HTTP_STOP('&'), HTTP_STOP(' '), HTTP_STOP('=')}};

    for (int trial = 0; trial < 256 * 40; trial++) {
        char bytes[40];
        char *odd = &bytes[trial / 256];
        char *end = bytes + sizeof bytes;

        memset(bytes, 'a', sizeof bytes);
        *odd = (char)trial;
        REQUIRE(http_stops_find(&stops, bytes, end) ==
                (*odd == '&' || *odd == ' ' || *odd == '=' ? odd : end));
    }
}
