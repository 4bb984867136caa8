#include "http/lines.h"

#include "exact.h"
#include "harness.h"
#include "http/kinds.h"
#include "http/syntax.h"

static bool same_view(struct text a, struct text b)
{
    return a.bytes == b.bytes && a.length == b.length;
}

static bool both_passes_agree(struct text bytes, enum http_lines_end *end)
{
    struct http_field fast_fields[HTTP_MAX_FIELDS];
    struct http_field fields[HTTP_MAX_FIELDS];
    struct http_lines fast;
    struct http_lines portable;

    (cpu_has_avx2() ? http_lines_split_by_vectors : http_lines_split)(bytes, fast_fields, &fast);
    http_lines_split(bytes, fields, &portable);
    *end = fast.end;
    if (fast.end != portable.end || !same_view(fast.start_line, portable.start_line) ||
        fast.rest != portable.rest || fast.name_fault != portable.name_fault ||
        fast.field_count != portable.field_count || fast.known_count != portable.known_count ||
        fast.kinds != portable.kinds)
        return false;
    for (unsigned i = 0; i < fast.field_count; i++) {
        if (!same_view(fast_fields[i].name, fields[i].name) ||
            !same_view(fast_fields[i].value, fields[i].value) ||
            fast_fields[i].kind != fields[i].kind)
            return false;
    }
    for (unsigned kind = 0; kind < HTTP_FIELD_KINDS; kind++) {
        if (fast.kinds & HTTP_KIND_BIT(kind) &&
            fast.last[kind] - fast_fields != portable.last[kind] - fields)
            return false;
    }
    return true;
}

static struct text random_lines(struct writer *writer, struct random *random)
{
    static const char *const known[] = {"Host", "te", "Transfer-Encoding", "Spillway-Class"};

    for (uint64_t lines = 1 + random_below(random, 8); lines; lines--) {
        if (random_below(random, 3) == 0) {
            writer_add(writer, text_of(known[random_below(random, COUNT_OF(known))]));
        } else {
            for (uint64_t length = 1 + random_below(random, 36); length; length--)
                writer_add_char(writer, (char)('a' + random_below(random, 26)));
        }
        writer_add(writer, TEXT(": "));
        for (uint64_t length = random_below(random, 70); length; length--)
            writer_add_char(writer, (char)(' ' + random_below(random, 95)));
        writer_add(writer, TEXT("\r\n"));
    }
    writer_add(writer, TEXT("\r\nbody\0\n"));
    return writer_text(writer);
}

TEST(http_lines, the_vector_pass_equals_the_portable_one)
{
    struct random random = {1};
    unsigned ends_seen = 0;

    for (int round = 0; round < 20000; round++) {
        char bytes[900];
        struct text text = exact_mutant(random_lines(&WRITER_ON(bytes), &random), &random);
        enum http_lines_end end;

        REQUIRE(both_passes_agree(text, &end));
        ends_seen |= 1U << end;
        text = exact_copy(text_first(text, random_below(&random, text.length)));
        REQUIRE(both_passes_agree(text, &end));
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
            REQUIRE(both_passes_agree((struct text){bytes, sizeof bytes}, &end));
            REQUIRE((end == HTTP_LINES_CUT) == (byte == '\t' || (byte >= ' ' && byte != 0x7f)));
        }
    }
}

TEST(http_lines, every_byte_is_judged_alike_at_every_place_in_a_field)
{
    for (int byte = 0; byte < 256; byte++) {
        char bytes[] = "GET / HTTP/1.1\r\nAccess-Control-Allow-Credentials: true\r\nA: b\r\n\r\n";

        for (char *at = bytes; *at; at++) {
            char original = *at;
            enum http_lines_end end;

            *at = (char)byte;
            REQUIRE(both_passes_agree(exact_copy((struct text){bytes, sizeof bytes - 1}), &end));
            *at = original;
        }
    }
}

TEST(http_lines, a_known_name_may_differ_in_letter_case_and_in_nothing_else)
{
    for (size_t slot = 0; slot < HTTP_NAME_SLOTS; slot++) {
        const struct http_known_name *known = &http_known_names[slot];

        for (size_t trial = 0; trial < 128 * known->length; trial++) {
            struct http_known_name name = *known;
            size_t at = trial / 128;

            name.bytes[at] = (char)(trial % 128);
            if (http_set_has(&http_token_set, name.bytes[at]))
                REQUIRE(http_kind_of((struct text){name.bytes, name.length}) ==
                        (ascii_lower(name.bytes[at]) == known->bytes[at] ? known->kind
                                                                         : HTTP_FIELD_OTHER));
        }
    }
}

TEST(http_lines, a_set_is_skipped_alike_by_vector_and_by_byte)
{
    const struct http_set *sets[] = {&http_token_set, &http_host_set, &http_path_set,
                                     &http_query_set, &http_line_set};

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
