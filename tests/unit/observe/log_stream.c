#include <stdlib.h>

#include "harness.h"
#include "observe/log_lines.h"
#include "observe/log_order.h"

static void note_line(struct writer *out, const struct log_line *line)
{
    writer_add_unsigned(out, line->number);
    writer_add(out, line->is_too_long ? TEXT("!") : line->text);
    writer_add_char(out, ' ');
}

/* Each line after its number, with the bytes after the first few arriving `step` at a time. */
static struct text lines_of(struct text bytes, size_t step)
{
    static char found[64];
    struct writer out = WRITER_ON(found);
    struct log_lines *lines = calloc(1, sizeof *lines);
    struct log_line line;

    REQUIRE(lines);
    for (size_t size = MAX(step, LOG_LINES_FIRST_BYTES); bytes.length; size = step) {
        struct text piece = text_first(bytes, MIN(size, bytes.length));

        bytes = text_skip(bytes, piece.length);
        while (log_lines_next(lines, &piece, &line))
            note_line(&out, &line);
    }
    if (log_lines_last(lines, &line))
        note_line(&out, &line);
    free(lines);
    return writer_text(&out);
}

TEST(log_lines, are_the_same_however_saved_and_however_they_arrive)
{
    const struct text files[] = {
        TEXT("x\n\n\xc3\xa9\n"),
        TEXT("\xef\xbb\xbfx\r\n \r\n\xc3\xa9"),
        TEXT("x\r\r\xc3\xa9\r"),
        TEXT("\0\0\0\0\0x\n\n\xc3\xa9\n"),
        TEXT("\xff\xfex\0\r\0\n\0\n\0\xe9\0"),
        TEXT("\0x\0\n\0\n\0\xe9\0\n"),
    };

    for (size_t i = 0; i < COUNT_OF(files); i++) {
        CHECK_TEXT(lines_of(files[i], 1), "1x 3\xc3\xa9 ");
        CHECK_TEXT(lines_of(files[i], 100), "1x 3\xc3\xa9 ");
    }
}

TEST(log_lines, go_on_after_one_that_is_too_long)
{
    static char bytes[LOG_MAX_LINE_BYTES + 3];

    memset(bytes, 'x', sizeof bytes);
    bytes[LOG_MAX_LINE_BYTES + 1] = '\n';
    CHECK_TEXT(lines_of((struct text){bytes, sizeof bytes}, 1000), "1! 2x ");
    CHECK_TEXT(lines_of((struct text){bytes, sizeof bytes}, sizeof bytes), "1! 2x ");
}

static void add(struct log_order *order, nanos time, struct text head)
{
    REQUIRE(log_order_add(order, &(struct log_facts){.time = time}, head));
}

TEST(log_order, is_by_time_and_then_by_arrival)
{
    static const char names[] = "efagbchd";
    static const nanos times[] = {3, 3, 1, 3, 2, 2, 3, 2};
    struct log_order order = {0};
    char bytes[sizeof names];
    struct writer found = WRITER_ON(bytes);

    for (size_t i = 0; i < COUNT_OF(times); i++)
        add(&order, times[i], (struct text){&names[i], 1});
    for (; log_order_first(&order); log_order_drop_first(&order))
        writer_add_char(&found, log_order_first(&order)->head[0]);
    CHECK_TEXT(writer_text(&found), "abcdefgh");
    log_order_uninit(&order);
}

TEST(log_order, waits_for_both_its_count_and_its_span)
{
    struct log_order order = {0};

    add(&order, 0, TEXT("x"));
    add(&order, DAY, TEXT("x"));
    CHECK(!log_order_is_ripe(&order));
    for (size_t i = 0; i < LOG_ORDER_ENTRIES; i++)
        add(&order, LOG_ORDER_SPAN, TEXT("x"));
    CHECK(!log_order_is_ripe(&order));
    add(&order, LOG_ORDER_SPAN + 1, TEXT("x"));
    CHECK(log_order_is_ripe(&order));
    log_order_uninit(&order);
}

TEST(log_order, waits_no_longer_once_it_is_full)
{
    static const char head[LOG_ORDER_BYTES / 16];
    struct log_order order = {0};

    while (order.count < 20 && !log_order_is_ripe(&order))
        add(&order, 0, (struct text){head, sizeof head});
    CHECK_EQUAL(order.count, 16);
    log_order_uninit(&order);
}
