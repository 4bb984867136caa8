#include "http/trace.h"

#include <stdio.h>

#include "harness.h"

#define ID     "4bf92f3577b34da6a3ce929d0e0e4736"
#define PARENT "00f067aa0ba902b7"
#define VALID  "traceparent: 00-" ID "-" PARENT "-01\r\n"
#define TAGGED "tracestate: spillway=1111111111111111"

/* What a server would get for a request with these fields; nothing if they name no trace. */
static struct text passed_on(const char *fields)
{
    static char head[4096];
    static char bytes[HTTP_TRACE_MOST_BYTES];
    struct writer writer = WRITER_ON(bytes);
    struct http_request request;
    struct http_trace trace;

    snprintf(head, sizeof head, "GET / HTTP/1.1\r\nHost: a\r\n%s\r\n", fields);
    REQUIRE(http_request_parse(text_of(head), &request) == HTTP_DONE);
    if (http_trace_read(&request.head, &trace))
        http_trace_write(&writer, &trace, 0x1111111111111111, &request.head);
    CHECK(!writer.overflowed);
    return writer_text(&writer);
}

TEST(trace, a_valid_parent_is_passed_on)
{
    CHECK_TEXT(passed_on(VALID), VALID TAGGED "\r\n");
    CHECK_TEXT(passed_on("TraceParent: 07-" ID "-" PARENT "-f1-more\r\n"), VALID TAGGED "\r\n");
}

TEST(trace, a_parent_that_a_server_might_refuse_is_none)
{
    const char *const cases[] = {
        "",
        VALID VALID,
        VALID "Connection: traceparent\r\n",
        "traceparent: 00-" ID "-" PARENT "-01-\r\n",
        "traceparent: 00-" ID "-" PARENT "\r\n",
        "traceparent: ff-" ID "-" PARENT "-01\r\n",
        "traceparent: 00-" ID "-00F067AA0BA902B7-01\r\n",
        "traceparent: 00-" ID "-0000000000000000-01\r\n",
        "traceparent: 00-00000000000000000000000000000000-" PARENT "-01\r\n",
        "traceparent: 00-" ID "0-" PARENT "-01\r\n",
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        CHECK_TEXT(passed_on(cases[i]), "");
}

TEST(trace, nothing_in_a_tracestate_can_displace_the_tag)
{
    char fields[2048] = VALID "tracestate: ";

    CHECK_TEXT(passed_on(VALID "tracestate: a=1 , spillway=2222222222222222,B=2,c,d=,e=f=g\r\n"
                               "tracestate: a=2,1@x=y z,1=2,a@b@c=1,f=\xc3\xa9\r\n"),
               VALID TAGGED ",a=1,1@x=y z\r\n");
    for (int i = 1; i < 40; i++)
        sprintf(fields + strlen(fields), "k%d=v%s", i, i < 39 ? "," : "\r\n");
    CHECK_HOLDS(passed_on(fields), ",k30=v,k31=v\r\n");
    sprintf(fields, VALID "tracestate: a=%0256d,b=%0256d,c=1\r\n", 1, 2);
    CHECK_HOLDS(passed_on(fields), "01,c=1\r\n");
}

TEST(trace, the_tag_is_found_among_other_members)
{
    uint64_t tag = 0;

    CHECK(http_trace_find_tag(TEXT("ot=th:0, spillway=1111111111111111,a=b"), &tag));
    CHECK_EQUAL(tag, 0x1111111111111111);
    CHECK(!http_trace_find_tag(TEXT("myspillway=1111111111111111,spillway=11"), &tag));
}
