/* What servers and tracers say about a request: in fields, and in OTLP exports. */
#include "control/otlp.h"
#include "expr/expr.h"
#include "fuzz.h"
#include "http/timing.h"
#include "policy/ticket.h"

#define TAG 0x0123456789abcdef

static void check_timing(struct text value)
{
    struct text rest = value;
    struct http_timing timing;

    while (http_timing_next(&rest, &timing)) {
        CHECK(timing.name.length && lies_within(timing.name, value));
        CHECK(timing.duration <= HTTP_TIMING_MOST || timing.duration == NEVER);
    }
}

/* Two lines add up, as far as the limits allow. */
static void check_usage(struct text value)
{
    struct ticket ticket = {0};

    ticket_read_field(&ticket, TEXT("Spillway-Usage"), value);

    const struct usage_report once = ticket.report;

    ticket_read_field(&ticket, TEXT("Spillway-Usage"), value);
    CHECK_EQUAL(ticket.report.cpu, MIN(2 * once.cpu, USAGE_MOST_CPU));
    CHECK_EQUAL(ticket.report.disk_ops, MIN(2 * once.disk_ops, USAGE_MOST_AMOUNT));
    CHECK_EQUAL(ticket.report.disk_bytes, MIN(2 * once.disk_bytes, USAGE_MOST_AMOUNT));
    CHECK(ticket.report.cost >= once.cost && ticket.report.cost <= EXPR_MAX_WEIGHT);
}

void fuzz_answer_reports(struct text input)
{
    check_timing(input);
    check_usage(input);
}

/* The server must find the client's trace, and our tag whatever else the client has sent. */
static void check_passed_on(const struct http_trace *trace, const struct http_head *origin)
{
    char room[HTTP_TRACE_MOST_BYTES + 64];
    struct writer head = WRITER_ON(room);
    struct http_request request;
    struct http_trace again;
    uint64_t tag;

    writer_add(&head, TEXT("GET / HTTP/1.0\r\n"));
    http_trace_write(&head, trace, TAG, origin);
    writer_add(&head, TEXT("\r\n"));
    REQUIRE(http_request_parse(writer_text(&head), &request) == HTTP_DONE);
    CHECK_EQUAL(request.head.field_count, 2);
    CHECK(http_trace_read(&request.head, &again) && !memcmp(&again, trace, sizeof again));

    struct text state = request.head.fields[1].value;

    CHECK(state.length <= HTTP_TRACE_STATE_BYTES);
    CHECK(http_trace_find_tag(state, &tag) && tag == TAG);
}

/* The input is a request. */
void fuzz_trace_context(struct text input)
{
    struct http_request request;
    struct http_trace trace;

    if (http_request_parse(input, &request) == HTTP_DONE && http_trace_read(&request.head, &trace))
        check_passed_on(&trace, &request.head);
}

static void hear(void *context, const struct span *span)
{
    static const struct trace_id none;
    uint64_t *heard = context;
    uint64_t tag;

    ++*heard;
    CHECK(span->duration <= DAY && memcmp(&span->trace_id, &none, sizeof none) != 0);
    http_trace_find_tag(span->state, &tag);
    for (size_t i = 0; i < SPAN_NAMES; i++)
        fold(0, span->names[i]);
}

static void check_export(enum otlp_result (*read)(struct otlp_reader *, struct text),
                         struct text body)
{
    uint64_t heard = 0;
    struct otlp_reader reader = {.hear = hear, .context = &heard};
    enum otlp_result result = read(&reader, body);

    CHECK(result == OTLP_READ || !heard);
    CHECK_EQUAL(reader.accepted, heard);
    CHECK(!reader.rejected || reader.fault);
}

/* Tried in both encodings, and inflated if it can be. */
void fuzz_otlp(struct text input)
{
    static char room[OTLP_MAX_BYTES];
    struct text inflated;
    struct text body =
        guarded_copy(otlp_inflate(input, room, &inflated) == OTLP_READ ? inflated : input);

    check_export(otlp_read_json, body);
    check_export(otlp_read_protobuf, body);
    guarded_free(body);
}
