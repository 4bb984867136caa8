#include "cli/request_file.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"

#define HEAD "GET /é HTTP/1.1\r\nHost: a\r\n\r\n"

static struct request_file saved;

/* The head, or the error. */
static struct text read_saved(struct text content)
{
    static char bytes[64];
    static struct error error;
    struct writer head = WRITER_ON(bytes);
    int file = memfd_create("request", 0);
    char path[32];

    REQUIRE(file >= 0 && write(file, content.bytes, content.length) == (ssize_t)content.length);
    snprintf(path, sizeof path, "/dev/fd/%d", file);

    bool is_read = request_file_read(&saved, path, &head, &error);

    close(file);
    return is_read ? writer_text(&head) : text_of(error.message);
}

/* The head in UTF-16 or UTF-32. */
static struct text widened(size_t width, bool is_big_endian, bool has_mark)
{
    static const uint16_t units[] = u"\xfeff" HEAD;
    static char bytes[4 * COUNT_OF(units)];
    struct writer writer = WRITER_ON(bytes);

    for (const uint16_t *unit = has_mark ? units : units + 1; *unit; unit++) {
        for (size_t i = 0; i < width; i++)
            writer_add_char(&writer, (char)(*unit >> 8 * (is_big_endian ? width - 1 - i : i)));
    }
    return writer_text(&writer);
}

TEST(request_file, any_line_ends_become_crlf_and_the_body_is_left_as_it_is)
{
    CHECK_TEXT(read_saved(TEXT(HEAD "body\n")), HEAD);
    CHECK_TEXT(saved.rest, "body\n");
    CHECK_TEXT(read_saved(TEXT("GET /é HTTP/1.1\nHost: a\n\nbody")), HEAD);
    CHECK_TEXT(read_saved(TEXT("GET /é HTTP/1.1\rHost: a\r\r")), HEAD);
}

TEST(request_file, blank_lines_may_lead_and_need_not_follow)
{
    CHECK_TEXT(read_saved(TEXT("\r\n\nGET /é HTTP/1.1\r\nHost: a\n")), HEAD);
    CHECK_TEXT(read_saved(TEXT("GET /é HTTP/1.1\nHost: a")), HEAD);
}

TEST(request_file, blanks_at_the_ends_of_lines_are_dropped)
{
    CHECK_TEXT(read_saved(TEXT("GET /é HTTP/1.1 \t\r\nHost: a \n  \nbody")), HEAD);
}

TEST(request_file, every_unicode_encoding_reads_alike_with_or_without_a_mark)
{
    CHECK_TEXT(read_saved(TEXT("\xef\xbb\xbf" HEAD)), HEAD);
    for (int form = 0; form < 8; form++)
        CHECK_TEXT(read_saved(widened(form & 1 ? 4 : 2, form & 2, form & 4)), HEAD);
}

TEST(request_file, faults_within_a_line_are_left_for_the_parser)
{
    CHECK_TEXT(read_saved(TEXT("GET / HTTP/1.0\nA : \xe9\rb\n")),
               "GET / HTTP/1.0\r\nA : \xe9\rb\r\n\r\n");
}

TEST(request_file, a_line_that_does_not_fit_leaves_the_head_unfinished)
{
    CHECK_TEXT(read_saved(TEXT("GET / HTTP/1.0\nA: 0123456789012345678901234567890123456789012345"
                               "6789\nB: 1\n\n")),
               "GET / HTTP/1.0\r\n");
}

TEST(request_file, what_cannot_be_read_is_named_with_its_cause)
{
    struct error error;

    CHECK_HOLDS(read_saved(TEXT("\n\n")), "is empty");
    CHECK_HOLDS(read_saved(TEXT("\xff\xfeG\0\0\xdcT\0")), "as UTF-16LE");
    CHECK(!request_file_read(&saved, "/", &(struct writer){0}, &error));
    CHECK_HOLDS(text_of(error.message), "directory");
}
