#include "control/auditor.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/date.h"
#include "base/exchange.h"
#include "control/clock.h"
#include "control/log_file.h"
#include "control/record.h"

#define RECORDS_AT_ONCE 2048 /* over all workers: more would hold up the merges */
#define MAX_LINE_BYTES  65536

struct auditor {
    struct log_file *log;       /* or NULL */
    struct log_file *spare_log; /* of a config to come, or of the last one; or NULL */
    struct audit_trail *const *trails;
    size_t trail_count; /* 0 without a log */
    uint64_t rounds;
    struct audit_figures own;  /* beside what the trails count */
    struct audit_figures told; /* in the log */
    nanos told_at;
    char line[MAX_LINE_BYTES];
};

bool auditor_prepare(struct auditor *auditor, const struct config *config, struct error *error)
{
    struct error cause;

    if (!config->audit_log || log_file_is_at(auditor->log, config->audit_log))
        return true;
    auditor->spare_log = log_file_open(config->audit_log, config->cores.control, &cause);
    if (!auditor->spare_log)
        return error_set(error, "log.audit: %s", cause.message);
    log_file_insist(auditor->spare_log);
    return true;
}

void auditor_switch(struct auditor *auditor, const struct config *config)
{
    if (log_file_is_at(auditor->log, config->audit_log)) {
        auditor_reopen(auditor);
        return;
    }
    if (!config->audit_log)
        auditor_leave(auditor);
    EXCHANGE(auditor->log, auditor->spare_log);
    auditor_attend(auditor, auditor->trails);
}

void auditor_tidy(struct auditor *auditor)
{
    auditor->own.dropped += log_file_close(auditor->spare_log);
    auditor->spare_log = NULL;
}

struct auditor *auditor_open(const struct config *config, struct error *error)
{
    struct auditor *auditor = calloc(1, sizeof *auditor);

    if (!auditor) {
        error_set(error, "out of memory");
        return NULL;
    }
    if (!auditor_prepare(auditor, config, error)) {
        free(auditor);
        return NULL;
    }
    EXCHANGE(auditor->log, auditor->spare_log);
    return auditor;
}

void auditor_close(struct auditor *auditor)
{
    if (!auditor)
        return;

    uint64_t lost = auditor->own.dropped + log_file_close(auditor->log);

    if (lost)
        fprintf(stderr, "spillway: records missing from log.audit: %" PRIu64 "\n", lost);
    free(auditor);
}

void auditor_attend(struct auditor *auditor, struct audit_trail *const *trails)
{
    auditor->trails = trails;
    auditor->trail_count = 0;
    while (auditor->log && trails && trails[auditor->trail_count])
        auditor->trail_count++;
}

static struct audit_figures add_up(const struct auditor *auditor)
{
    struct audit_figures sum = auditor->own;

    for (size_t i = 0; i < auditor->trail_count; i++) {
        struct audit_figures figures = audit_trail_figures(auditor->trails[i]);

        sum.unfinished += figures.unfinished;
        sum.dropped += figures.dropped;
        sum.refused += figures.refused;
    }
    return sum;
}

/* So that whoever has only the log can tell where it is not whole. */
static void tell_of_gap(struct auditor *auditor)
{
    struct audit_figures figures = add_up(auditor);
    struct writer line = WRITER_ON(auditor->line);

    if (figures.dropped == auditor->told.dropped && figures.refused == auditor->told.refused)
        return;
    writer_add(&line, TEXT("{\"time\": \""));
    date_write(&line, clock_wall());
    writer_add(&line, TEXT("\", \"event\": \"gap\", \"dropped\": "));
    writer_add_unsigned(&line, figures.dropped - auditor->told.dropped);
    writer_add(&line, TEXT(", \"refused\": "));
    writer_add_unsigned(&line, figures.refused - auditor->told.refused);
    writer_add(&line, TEXT("}\n"));
    log_file_add(auditor->log, writer_text(&line));
    log_file_flush(auditor->log);
    auditor->told = figures;
    auditor->told_at = clock_steady();
}

/* Returns the length of its line. */
static size_t log_record(struct auditor *auditor, const struct decision *decision)
{
    struct writer line = WRITER_ON(auditor->line);
    struct http_request request;
    struct record record = record_of_decision(decision->config, decision, &request);

    record.cost = decision->cost;
    record_write_start(&line, &record);
    record_write_end(&line, decision->status, decision->duration);
    if (line.overflowed)
        auditor->own.dropped++;
    else
        log_file_add(auditor->log, writer_text(&line));
    return line.length;
}

/* What the log has no room for stays in its ring, so the workers alone decide what becomes of more.
 */
static void take_from_each(struct auditor *auditor, size_t most, size_t room)
{
    const struct decision *decision;
    size_t used = 0;
    bool are_all_clear = true;

    for (size_t i = 0; i < auditor->trail_count; i++) {
        struct decision_ring *ring = audit_trail_ring(auditor->trails[i]);

        for (size_t taken = 0; taken < most && used < room && (decision = decision_ring_peek(ring));
             taken++) {
            used += log_record(auditor, decision);
            decision_ring_pop(ring);
        }
        are_all_clear &= audit_trail_is_clear(auditor->trails[i]);
    }
    auditor->rounds += are_all_clear;
    if (used)
        log_file_flush(auditor->log);
}

void auditor_collect(struct auditor *auditor)
{
    size_t room = auditor->trail_count ? log_file_room(auditor->log) : 0;

    if (!auditor->trail_count)
        auditor->rounds++;
    if (room < 2 * MAX_LINE_BYTES)
        return;
    take_from_each(auditor, RECORDS_AT_ONCE / auditor->trail_count, room - 2 * MAX_LINE_BYTES);
    if (clock_steady() - auditor->told_at >= SECOND)
        tell_of_gap(auditor);
}

uint64_t auditor_rounds(const struct auditor *auditor)
{
    return auditor->rounds;
}

void auditor_leave(struct auditor *auditor)
{
    if (!auditor->log)
        return;
    take_from_each(auditor, DECISION_RING_SLOTS, SIZE_MAX);
    auditor->own = add_up(auditor);
    auditor->own.dropped += auditor->own.unfinished;
    auditor->own.unfinished = 0;
    auditor->trail_count = 0;
    tell_of_gap(auditor);
}

void auditor_reopen(struct auditor *auditor)
{
    if (auditor->log)
        log_file_reopen(auditor->log);
}

void auditor_describe(const struct auditor *auditor, json_t *status)
{
    if (!auditor->log)
        return;

    struct log_file_figures file = log_file_figures(auditor->log);
    struct audit_figures figures = add_up(auditor);

    json_object_set_new(status, "audit",
                        json_pack("{sI sI sI ss*}", "written", (json_int_t)file.written, "dropped",
                                  (json_int_t)figures.dropped + (json_int_t)file.dropped, "refused",
                                  (json_int_t)figures.refused, "fault",
                                  file.fault ? strerror(file.fault) : NULL));
}
