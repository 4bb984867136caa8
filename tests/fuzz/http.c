/* The input is what one side of a connection sends. If it is no HTTP, it is tried as the other
 * things that a connection, a field or a body may hold. */
#include <stdlib.h>

#include "court.h"
#include "fuzz.h"
#include "http/target.h"
#include "observe/lenient.h"
#include "unit/http/alike.h"

/* It has a judge look into every part of a request. */
static const char yaml[] =
    "services: {api: {}}\n"
    "clients:\n"
    "  identify_by: ['header:X-Tenant', 'cookie:id', 'query:key', address]\n"
    "  trusted_proxies: [192.0.2.0/24]\n"
    "request_types:\n"
    "  items: {match: {path: '/items/{ids}/*.x'}, weight: count(path.ids) + len(host)}\n"
    "  json: {match: {path: /json}, weight: 'count(json.a) + len(json.a.0.b) + num(json.n, 1)'}\n"
    "  form: {match: {path: /form}, weight: count(form.a) + len(form.b) + body_bytes}\n"
    "  rest: {match: {path: '/*'}, weight: 'age(query.a, 1) + len(cookie.a) + len(header.a)'}\n";

struct body_reading {
    enum http_content_state state;
    struct http_content_progress progress;
    char bytes[HTTP_MAX_CONTENT_BYTES];
};

/* With no `cuts`, in one piece. */
static void read_body(const struct http_head *head, bool is_request, struct text rest,
                      struct random *cuts, struct body_reading *reading)
{
    struct http_body framing;

    http_body_start(&framing, head, is_request);
    reading->state = http_body_ended(&framing) ? HTTP_CONTENT_WHOLE : HTTP_CONTENT_AWAITED;
    reading->progress = (struct http_content_progress){0};
    while (rest.length && reading->state == HTTP_CONTENT_AWAITED) {
        struct text piece = guarded_copy(cuts ? take_piece(&rest, cuts) : rest);

        reading->state = http_content_take(&framing, &reading->progress, piece,
                                           sizeof reading->bytes, reading->bytes);
        guarded_free(piece);
        if (!cuts)
            break;
    }
}

/* The result's bytes are for guarded_free(). */
static struct http_content check_body(const struct http_head *head, bool is_request,
                                      struct text input)
{
    static struct body_reading whole;
    static struct body_reading cut;
    struct text rest = text_skip(input, head->bytes.length);
    struct random cuts = cuts_for(input);

    read_body(head, is_request, rest, NULL, &whole);
    read_body(head, is_request, rest, &cuts, &cut);
    CHECK_EQUAL(cut.state, whole.state);
    if (whole.state != HTTP_CONTENT_WHOLE)
        return (struct http_content){.state = whole.state};
    CHECK_EQUAL(cut.progress.framed_length, whole.progress.framed_length);
    CHECK_EQUAL(cut.progress.length, whole.progress.length);
    CHECK(!memcmp(cut.bytes, whole.bytes, whole.progress.length));
    return (struct http_content){whole.state,
                                 guarded_copy((struct text){whole.bytes, whole.progress.length})};
}

/* The length of the head by http_scan(), or 0. */
static size_t scan_in_pieces(struct text input)
{
    struct random cuts = cuts_for(input);
    struct http_scan scan = {0};

    while (input.length) {
        if (http_scan(&scan, take_piece(&input, &cuts)))
            return scan.length;
    }
    return 0;
}

static bool is_on_one_line(struct text text)
{
    return !memchr(text.bytes, '\r', text.length) && !memchr(text.bytes, '\n', text.length) &&
           !memchr(text.bytes, '\0', text.length);
}

static void check_head(const struct http_head *head, size_t scanned)
{
    CHECK_EQUAL(head->bytes.length, scanned);
    for (unsigned i = 0; i < head->field_count; i++) {
        const struct http_field *field = &head->fields[i];

        CHECK(field->name.length && lies_within(field->name, head->bytes));
        CHECK(lies_within(field->value, head->bytes));
        CHECK(is_on_one_line(field->name) && is_on_one_line(field->value));
    }
}

static void check_one_spelling(struct text path)
{
    struct text room = guarded_copy(path);
    struct text more_room = guarded_copy(path);
    struct text plain = http_path_normalise(path, (char *)room.bytes);

    if (!http_path_is_ambiguous(path))
        CHECK(text_equal(http_path_normalise(plain, (char *)more_room.bytes), plain));
    guarded_free(more_room);
    guarded_free(room);
}

static struct court court;

/* Or what it holds would count as leaked: the sanitizer does not look into mapped tables. */
static void close_court(void)
{
    court_close(&court);
}

static void judge(const struct http_request *request, const struct http_content *body)
{
    struct address peer;
    struct verdict verdict;

    if (!court.policy) {
        court_open(&court, yaml);
        REQUIRE(atexit(close_court) == 0);
    }
    REQUIRE(address_parse(TEXT("192.0.2.1"), &peer));
    judge_request(policy_judge(court.policy, 0),
                  &(struct arrival){.request = request, .body = body, .peer = &peer}, court.now,
                  &verdict);
    CHECK(verdict.kind == VERDICT_REJECTED ? verdict.fault != NULL : verdict.reading.weight >= 1);
    court_end_at(&court, (struct visit){0}, verdict.ticket, court.now);
}

/* What a start of the input says holds for the whole. */
static enum http_result parse_request(struct text input, struct http_request *request)
{
    struct random cuts = cuts_for(input);
    struct text start = guarded_copy(text_first(input, random_below(&cuts, input.length)));
    enum http_result early = http_request_parse(start, request);
    enum http_result result = http_request_parse(input, request);

    CHECK(early == HTTP_INCOMPLETE || early == result);
    guarded_free(start);
    return result;
}

static bool try_request(struct text input, size_t scanned)
{
    struct http_request request;
    enum http_result result = parse_request(input, &request);

    CHECK(result != HTTP_INCOMPLETE || !scanned);
    if (result != HTTP_DONE)
        return false;
    check_head(&request.head, scanned);
    check_one_spelling(request.path);

    struct http_content body = check_body(&request.head, true, input);

    if (body.state != HTTP_CONTENT_AWAITED)
        judge(&request, &body);
    guarded_free(body.bytes);
    return true;
}

static bool try_answer(struct text input, size_t scanned)
{
    struct http_answer answer;
    enum http_result result = http_answer_parse(input, false, &answer);

    CHECK(result != HTTP_INCOMPLETE || !scanned);
    if (result != HTTP_DONE)
        return false;
    check_head(&answer.head, scanned);
    guarded_free(check_body(&answer.head, false, input).bytes);
    return true;
}

static void try_leniently(struct text input, size_t scanned)
{
    enum opening opening = lenient_opening(input, true);
    struct text head = text_first(input, scanned ? scanned : input.length);
    struct http_request request;
    struct http_answer answer;

    CHECK(lenient_find_request(input) <= input.length);
    CHECK(lenient_find_answer(input) <= input.length);
    if (opening == OPENING_REQUEST) {
        lenient_read_request(head, &request);
        CHECK(lies_within(request.target, head));
    }
    if (opening == OPENING_ANSWER)
        lenient_read_answer(head, &answer);
}

void fuzz_http(struct text input)
{
    size_t scanned = scan_in_pieces(input);

    CHECK(request_readers_agree(input));
    CHECK(answer_readers_agree(input, input.length % 2));
    if (!input.length || try_request(input, scanned) || try_answer(input, scanned))
        return;
    try_leniently(input, scanned);
    fuzz_openings(input);
    fuzz_values(input);
    fuzz_wsdl(input);
}
