#include "http/preface.h"

#include <stdio.h>
#include <stdlib.h>

#include "harness.h"

#define SIGNATURE "\r\n\r\n\0\r\nQUIT\n"
#define V4_BLOCK  "\xc0\x00\x02\x01\xc6\x33\x64\x02\x12\x67\x01\xbb"
#define V6_NET    "\x20\x01\x0d\xb8\0\0\0\0\0\0\0\0\0\0\0"
#define WIDEST    "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff"

/* From a block of just that size, whose edge AddressSanitizer watches. */
static enum preface_result parse(struct text bytes, struct preface *preface)
{
    char *copy = malloc(MAX(bytes.length, 1));

    REQUIRE(copy);
    memcpy(copy, bytes.bytes, bytes.length);

    enum preface_result result = preface_parse((struct text){copy, bytes.length}, preface);

    free(copy);
    return result;
}

/* Every shorter part of `bytes` must be incomplete. */
static struct text reading_of(struct text bytes)
{
    static char line[256];
    struct preface preface;

    for (size_t length = 0; length < bytes.length; length++)
        CHECK_EQUAL(parse(text_first(bytes, length), &preface), PREFACE_INCOMPLETE);
    REQUIRE(parse(bytes, &preface) == PREFACE_DONE);
    if (preface.has_endpoints)
        snprintf(line, sizeof line, "%zu: %s to %s", preface.length,
                 endpoint_string(&preface.source).bytes,
                 endpoint_string(&preface.destination).bytes);
    else
        snprintf(line, sizeof line, "%zu", preface.length);
    return text_of(line);
}

TEST(preface, version_1_is_read_wherever_it_is_cut)
{
    CHECK_TEXT(reading_of(TEXT("PROXY TCP4 192.0.2.1 198.51.100.2 4711 443\r\n")),
               "44: 192.0.2.1:4711 to 198.51.100.2:443");
    CHECK_TEXT(reading_of(TEXT("PROXY TCP6 ::ffff:192.0.2.1 2001:DB8::2 0 65535\r\n")),
               "49: 192.0.2.1:0 to [2001:db8::2]:65535");
    CHECK_TEXT(reading_of(TEXT("PROXY UNKNOWN\r\n")), "15");
    CHECK_TEXT(reading_of(TEXT("PROXY UNKNOWN " WIDEST " " WIDEST " 65535 65535\r\n")), "107");
}

TEST(preface, version_2_is_read_wherever_it_is_cut)
{
    CHECK_TEXT(reading_of(TEXT(SIGNATURE "\x21\x11\x00\x0c" V4_BLOCK)),
               "28: 192.0.2.1:4711 to 198.51.100.2:443");
    CHECK_TEXT(reading_of(TEXT(SIGNATURE "\x21\x21\x00\x24" V6_NET "\1" V6_NET "\2\0\1\0\2")),
               "52: [2001:db8::1]:1 to [2001:db8::2]:2");
}

TEST(preface, extensions_and_other_transports_are_left_to_be_skipped)
{
    CHECK_TEXT(reading_of(TEXT(SIGNATURE "\x21\x11\x1f\xf0" V4_BLOCK)),
               "8192: 192.0.2.1:4711 to 198.51.100.2:443");
    CHECK_TEXT(reading_of(TEXT(SIGNATURE "\x20\x00\x00\x00")), "16");
    CHECK_TEXT(reading_of(TEXT(SIGNATURE "\x20\x11\x00\x0c")), "28");
    CHECK_TEXT(reading_of(TEXT(SIGNATURE "\x21\x31\x00\xd8")), "232");
}

TEST(preface, other_traffic_is_left_alone)
{
    struct preface preface;

    CHECK_EQUAL(parse(TEXT("G"), &preface), PREFACE_ABSENT);
    CHECK_EQUAL(parse(TEXT("PROP"), &preface), PREFACE_ABSENT);
    CHECK_EQUAL(parse(TEXT("\r\n\r\nGET"), &preface), PREFACE_ABSENT);
}

TEST(preface, a_malformed_one_is_refused)
{
    const struct text cases[] = {
        TEXT("PROXY \n"),
        TEXT("PROXY \r\n"),
        TEXT("PROXY / HTTP/1.1\r\n"),
        TEXT("PROXY TCP4\r\n"),
        TEXT("PROXY TCP4 192.0.2.1 192.0.2.2 1 2\n"),
        TEXT("PROXY TCP4 192.0.2.1 192.0.2.2 1\r\n"),
        TEXT("PROXY TCP4 192.0.2.1 192.0.2.2 1 2 3\r\n"),
        TEXT("PROXY TCP4 192.0.2.1 192.0.2.2 65536 2\r\n"),
        TEXT("PROXY TCP4 ::1 ::2 1 2\r\n"),
        TEXT("PROXY TCP6 192.0.2.1 192.0.2.2 1 2\r\n"),
        TEXT("PROXY UNKNOWN " WIDEST " " WIDEST " 65535 655350\r\n"),
        TEXT(SIGNATURE "\x11\x11\x00\x0c" V4_BLOCK),
        TEXT(SIGNATURE "\x22\x11\x00\x0c" V4_BLOCK),
        TEXT(SIGNATURE "\x21\x41\x00\x0c" V4_BLOCK),
        TEXT(SIGNATURE "\x21\x13\x00\x0c" V4_BLOCK),
        TEXT(SIGNATURE "\x21\x11\x00\x0b" V4_BLOCK),
        TEXT(SIGNATURE "\x21\x11\x1f\xf1" V4_BLOCK),
    };
    struct preface preface;

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        CHECK_EQUAL(parse(cases[i], &preface), PREFACE_BAD);
}
