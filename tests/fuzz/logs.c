/* The input is an access log. */
#include "fuzz.h"
#include "observe/log_lines.h"

static struct log_lines lines;
static struct log_parser parser;

/* Whatever a line holds, it cannot add a field or a second request to its head. */
static void check_head(const struct log_entry *entry)
{
    static char room[LOG_MAX_HEAD_BYTES];
    struct writer writer = WRITER_ON(room);
    struct http_request request;

    log_head_write(&writer, entry);
    CHECK(!writer.overflowed);

    struct text head = guarded_copy(writer_text(&writer));

    if (log_head_read(head, &request) == SIGHTING_REQUEST) {
        CHECK_EQUAL(request.head.bytes.length, head.length);
        CHECK(request.head.field_count <= entry->field_count + 2);
    } else {
        CHECK(request.head.fault);
    }
    guarded_free(head);
}

static void parse(struct text line)
{
    struct text copy = guarded_copy(line);

    if (!log_parse(&parser, copy)) {
        CHECK(parser.entry.facts.time != NEVER);
        check_head(&parser.entry);
    }
    guarded_free(copy);
}

static uint64_t take_line(uint64_t hash, const struct log_line *line, bool parses)
{
    if (parses && !line->is_too_long)
        parse(line->text);
    return fold(hash ^ line->number, line->text);
}

/* The first piece decides the encoding and the line ends, so it has to hold the first line. */
static size_t first_piece_length(struct text log)
{
    const char *line_feed = memchr(log.bytes, '\n', log.length);
    size_t length = line_feed ? (size_t)(line_feed - log.bytes) + 1 : log.length;

    return MIN(MAX(length, LOG_LINES_FIRST_BYTES), log.length);
}

/* Returns a hash of the lines. With no `cuts` it takes the log whole, and parses them too. */
static uint64_t read_lines(struct text log, struct random *cuts)
{
    struct text piece = text_first(log, cuts ? first_piece_length(log) : log.length);
    struct log_line line;
    uint64_t hash = 0;

    memset(&lines, 0, offsetof(struct log_lines, held_bytes));
    log = text_skip(log, piece.length);
    while (piece.length) {
        while (log_lines_next(&lines, &piece, &line))
            hash = take_line(hash, &line, !cuts);
        piece = log.length ? take_piece(&log, cuts) : log;
    }
    return log_lines_last(&lines, &line) ? take_line(hash, &line, !cuts) : hash;
}

void fuzz_logs(struct text input)
{
    struct random cuts = cuts_for(input);

    parser.last_date_length = 0;
    CHECK_EQUAL(read_lines(input, &cuts), read_lines(input, NULL));
}
