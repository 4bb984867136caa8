#include "replay/log_input.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>

#include "observe/log_lines.h"
#include "observe/log_order.h"
#include "replay/source.h"

#define MOST_LINES_REPORTED 10

struct log_input {
    struct source *source;
    const char *name;
    struct log_warner warner;
    struct log_counts counts;
    nanos last_played;
    bool is_read;
    bool has_ended;
    bool has_named_clients;

    struct log_order order;
    struct log_lines lines;
    struct log_parser parser;
    struct http_request request;
    char head[LOG_MAX_HEAD_BYTES];
};

static const char *parse(struct log_input *log, const struct log_line *line)
{
    return line->is_too_long ? LOG_LINE_TOO_LONG : log_parse(&log->parser, line->text);
}

/* Whether somebody may have meant the line as an entry: it is JSON, or names a protocol or method
 * as a request line does. */
static bool is_like_entry(struct text line)
{
    static const char *const signs[] = {" HTTP/", "GET ", "POST "};

    if (memchr(line.bytes, '\0', line.length))
        return false;
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        if (memmem(line.bytes, line.length, signs[i], strlen(signs[i])))
            return true;
    }
    return text_starts_with(line, TEXT("{\"")) || memmem(line.bytes, line.length, "] \"", 3);
}

bool log_input_recognise(struct text first_bytes, struct log_fault *first)
{
    struct log_input *log = calloc(1, sizeof *log);
    struct log_line line;
    bool is_log = false;

    *first = (struct log_fault){0};
    while (
        log && !is_log &&
        (log_lines_next(&log->lines, &first_bytes, &line) || log_lines_last(&log->lines, &line))) {
        const char *cause = parse(log, &line);

        is_log = !cause;
        if (cause && !first->cause && is_like_entry(line.text))
            *first = (struct log_fault){line.number, cause};
    }
    free(log);
    return is_log;
}

struct log_input *log_input_open(struct source *source, const char *name, struct log_warner warner)
{
    struct log_input *log = calloc(1, sizeof *log);

    if (log) {
        log->source = source;
        log->name = name;
        log->warner = warner;
    }
    return log;
}

void log_input_close(struct log_input *log)
{
    if (log)
        log_order_uninit(&log->order);
    free(log);
}

static PRINTF_LIKE(2, 3) void warn(const struct log_input *log, const char *format, ...)
{
    char message[PATH_MAX + 256];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    log->warner.warn(log->warner.context, message);
}

static bool hold_entry(struct log_input *log, const struct log_line *line)
{
    const struct log_entry *entry = &log->parser.entry;
    struct writer head = WRITER_ON(log->head);

    if (entry->has_named_client && !log->has_named_clients) {
        log->has_named_clients = true;
        warn(log,
             "%s:%" PRIu64 ": the client has a name and no address; each name gets a stand-in "
             "in fd00::/8, and is in the field Remote-Host",
             log->name, line->number);
    }
    log_head_write(&head, entry);
    return log_order_add(&log->order, &entry->facts, writer_text(&head));
}

static void take_line(struct log_input *log, const struct log_line *line)
{
    const char *fault = parse(log, line);

    if (!fault && !hold_entry(log, line))
        fault = "memory is short";
    if (!fault)
        return;
    log->counts.bad_lines++;
    if (log->is_read)
        warn(log, "%s:%" PRIu64 ": line skipped: %s; the file may be cut short", log->name,
             line->number, fault);
    else if (log->counts.bad_lines <= MOST_LINES_REPORTED)
        warn(log, "%s:%" PRIu64 ": line skipped: %s", log->name, line->number, fault);
}

static void read_line(struct log_input *log)
{
    struct text piece = source_peek(log->source, LOG_LINES_FIRST_BYTES);
    struct text rest = piece;
    struct log_line line;

    log->is_read = !piece.length;
    if (log->is_read ? log_lines_last(&log->lines, &line)
                     : log_lines_next(&log->lines, &rest, &line))
        take_line(log, &line);
    source_skip(log->source, piece.length - rest.length);
}

static void end(struct log_input *log)
{
    const struct log_counts *counts = &log->counts;

    log->has_ended = true;
    if (counts->bad_lines > MOST_LINES_REPORTED)
        warn(log, "%s: %" PRIu64 " lines skipped in all", log->name, counts->bad_lines);
    if (counts->late_entries)
        warn(log,
             "%s: %" PRIu64 " of its lines came too far out of order, and were judged later than "
             "they say; sort the log by time",
             log->name, counts->late_entries);
}

nanos log_input_next(struct log_input *log)
{
    while (!log->is_read && !log_order_is_ripe(&log->order))
        read_line(log);

    const struct held_entry *entry = log_order_first(&log->order);

    if (!entry && !log->has_ended)
        end(log);
    return entry ? entry->facts.time : NEVER;
}

nanos log_input_play(struct log_input *log, const struct witness *witness, nanos floor)
{
    const struct held_entry *entry = log_order_first(&log->order);
    const struct log_facts *facts = &entry->facts;
    struct sighting sighting = {
        .kind = log_head_read((struct text){entry->head, entry->head_length}, &log->request),
        .time = MAX(facts->time, MAX(floor, log->last_played)),
        .source = facts->source,
        .destination = facts->destination,
        .request = &log->request,
        .content.state = HTTP_CONTENT_UNLOGGED,
    };
    struct ending ending = {
        .time = sighting.time,
        .status = facts->status,
        .duration = facts->duration,
        .request_body_bytes = facts->request_body_bytes,
        .answer_body_bytes = facts->answer_body_bytes,
    };

    log->counts.entries++;
    log->counts.late_entries += facts->time < log->last_played;
    log->last_played = MAX(log->last_played, facts->time);
    witness->end(witness->context, witness->begin(witness->context, &sighting), &ending);
    log_order_drop_first(&log->order);
    return sighting.time;
}

void log_input_count(const struct log_input *log, struct log_counts *total)
{
    total->entries += log->counts.entries;
    total->bad_lines += log->counts.bad_lines;
    total->late_entries += log->counts.late_entries;
}
