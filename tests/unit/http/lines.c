#include "http/lines.h"

#include "exact.h"
#include "harness.h"
#include "http/syntax.h"

static bool both_searches_agree(struct text bytes, enum http_lines_end *end)
{
    struct http_lines fast;
    struct http_lines portable;

    http_lines_find(bytes, &fast);
    http_lines_find_portably(bytes, &portable);
    *end = fast.end;
    return fast.end == portable.end && fast.count == portable.count &&
           memcmp(fast.ends, portable.ends, fast.count * sizeof fast.ends[0]) == 0;
}

static struct text random_lines(struct writer *writer, struct random *random)
{
    for (uint64_t lines = 1 + random_below(random, 8); lines; lines--) {
        for (uint64_t length = 1 + random_below(random, 90); length; length--)
            writer_add_char(writer, (char)(' ' + random_below(random, 95)));
        writer_add(writer, TEXT("\r\n"));
    }
    writer_add(writer, TEXT("\r\nbody\0\n"));
    return writer_text(writer);
}

TEST(http_lines, the_vector_search_equals_the_portable_one)
{
    struct random random = {1};
    unsigned ends_seen = 0;

    for (int round = 0; round < 20000; round++) {
        char bytes[900];
        struct text text = exact_mutant(random_lines(&WRITER_ON(bytes), &random), &random);
        enum http_lines_end end;

        REQUIRE(both_searches_agree(text, &end));
        ends_seen |= 1U << end;
        text = exact_copy(text_first(text, random_below(&random, text.length)));
        REQUIRE(both_searches_agree(text, &end));
        ends_seen |= 1U << end;
    }
    CHECK_EQUAL(ends_seen, (1U << HTTP_LINES_TOO_MANY) - 1);
}

TEST(http_lines, every_byte_is_judged_alike_at_every_place_in_a_block)
{
    for (int byte = 0; byte < 256; byte++) {
        for (size_t at = 0; at < 100; at++) {
            char bytes[101];
            enum http_lines_end end;

            memset(bytes, 'a', sizeof bytes);
            bytes[at] = (char)byte;
            REQUIRE(both_searches_agree((struct text){bytes, sizeof bytes}, &end));
            REQUIRE((end == HTTP_LINES_CUT) == (byte == '\t' || (byte >= ' ' && byte != 0x7f)));
        }
    }
}

TEST(http_lines, a_set_is_skipped_alike_by_vector_and_by_byte)
{
    const struct http_set *sets[] = {&http_token_set, &http_host_set, &http_path_set,
                                     &http_query_set};

    for (size_t set = 0; set < COUNT_OF(sets); set++) {
        for (int trial = 0; trial < 256 * 40; trial++) {
            char bytes[40];
            char *odd = &bytes[trial / 256];
            char *end = bytes + sizeof bytes;

            memset(bytes, 'a', sizeof bytes);
            *odd = (char)trial;
            REQUIRE(http_set_skip(sets[set], bytes, end) ==
                    (http_set_has(sets[set], *odd) ? end : odd));
        }
    }
}

TEST(http_lines, tokens_are_visible_ascii_less_the_delimiters)
{
    for (int c = 0; c < 256; c++)
        CHECK_EQUAL(http_set_has(&http_token_set, (char)c),
                    c > ' ' && c < 0x7f && !strchr("\"(),/:;<=>?@[\\]{}", c));
}

TEST(http_lines, names_compare_by_the_word_as_they_do_by_the_byte)
{
    struct random random = {2};

    for (int round = 0; round < 50000; round++) {
        char a[24];
        char b[24];
        size_t length = 1 + random_below(&random, sizeof a);

        for (size_t i = 0; i < length; i++)
            a[i] = b[i] = (char)random_next(&random);
        b[random_below(&random, length)] ^= round % 4 ? 0x20 : 1 << random_below(&random, 8);

        struct text first = {a, length};
        struct text second = {b, length};

        REQUIRE(http_name_equal(first, second) == text_equal_nocase(first, second));
    }
}

TEST(http_lines, a_scan_stops_at_the_blank_line_however_the_head_is_cut)
{
    static const char *const streams[] = {"GET / HTTP/1.1\r\nA: b\r\n\r\nnext", "a\nb\n\nnext",
                                          "a\r\n\nnext", "a\n\r\r\n\rb\n\r\nnext"};

    for (size_t i = 0; i < COUNT_OF(streams); i++) {
        struct text stream = text_of(streams[i]);
        size_t head_length = stream.length - strlen("next");

        for (size_t cut = 0; cut < head_length; cut++) {
            struct http_scan scan = {0};

            CHECK(!http_scan(&scan, text_first(stream, cut)));
            CHECK(http_scan(&scan, text_skip(stream, cut)));
            CHECK_EQUAL(scan.length, head_length);
        }
    }
}
