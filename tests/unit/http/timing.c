#include "http/timing.h"

#include "exact.h"
#include "harness.h"

/* Each metric as name=microseconds, with a "!" if it failed. */
static struct text metrics(struct text value)
{
    static char bytes[1024];
    struct writer writer = WRITER_ON(bytes);
    struct http_timing timing;

    for (struct text rest = exact_copy(value); http_timing_next(&rest, &timing);) {
        writer_add(&writer, writer.length ? TEXT(" ") : TEXT(""));
        writer_add(&writer, timing.name);
        if (timing.duration != NEVER) {
            writer_add_char(&writer, '=');
            writer_add_unsigned(&writer, timing.duration / MICROSECOND);
        }
        writer_add(&writer, timing.failed ? TEXT("!") : TEXT(""));
    }
    return writer_text(&writer);
}

TEST(timing, reads_durations_as_servers_write_them)
{
    CHECK_TEXT(metrics(TEXT("db;dur=53, app;dur=47.2")), "db=53000 app=47200");
    CHECK_TEXT(metrics(TEXT("db ; DUR = \"1.5e3\" ,, miss,")), "db=1500000 miss");
    CHECK_TEXT(metrics(TEXT("db;dur=.5;dur=900")), "db=500");
    CHECK_TEXT(metrics(TEXT("a;dur=-1, b;dur=NaN, c;dur=, d;dur=5ms")), "a b c d");
    CHECK_TEXT(metrics(TEXT("a;dur=1e300")), "a=86400000000");
}

TEST(timing, a_description_may_hold_anything)
{
    CHECK_TEXT(metrics(TEXT("db;desc=\"a, b;dur=9 \\\", c;dur=8\";dur=2, d")), "db=2000 d");
    CHECK_TEXT(metrics(TEXT("db;dur=2;desc=\"open, e;dur=1\\")), "db=2000");
}

TEST(timing, a_metric_can_say_that_it_failed)
{
    CHECK_TEXT(metrics(TEXT("a;error, b;dur=1;error=timeout, c;desc=\"Error\"")), "a! b=1000! c!");
    CHECK_TEXT(metrics(TEXT("a;error=0, b;error=false, c;desc=errors")), "a b c");
}

TEST(timing, stays_within_a_damaged_value)
{
    struct random random = {5};

    for (int i = 0; i < 5000; i++) {
        struct text rest = exact_mutant(TEXT("db;desc=\"a,\\\"b\";dur=2.5e1, c;error"), &random);
        struct text all = rest;
        struct http_timing timing;

        while (http_timing_next(&rest, &timing))
            REQUIRE(timing.name.bytes >= all.bytes && text_end(timing.name) <= text_end(all));
    }
}
