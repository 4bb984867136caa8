/* Which trace a request goes on in, and whether its spans are awaited. */
#include "policy/state.h"

#define UNTAGGED 0

/* Whatever the client's flag says: it could otherwise hide, or crowd others out of the table. */
static bool draw_sample(struct judge *judge)
{
    double sample = judge->policy->config->tracing.sample;

    return sample >= 1 || (double)timekeeper_draw(judge) < sample * 0x1p64;
}

static void draw_word(struct judge *judge, uint8_t *bytes)
{
    uint64_t word = timekeeper_draw(judge);

    memcpy(bytes, &word, sizeof word);
}

static struct http_trace start_trace(struct judge *judge, bool is_sampled)
{
    struct http_trace trace = {.flags = is_sampled ? HTTP_TRACE_SAMPLED : 0};

    draw_word(judge, trace.id.bytes);
    draw_word(judge, trace.id.bytes + sizeof(uint64_t));
    draw_word(judge, trace.parent);
    return trace;
}

static bool has_use_for_spans(const struct ticket *ticket)
{
    return ticket && ticket->stopwatch.yardstick &&
           heavy_reads_reports(ticket->stopwatch.yardstick->config);
}

void judge_trace(struct judge *judge, struct ticket *ticket, struct http_head *head,
                 struct writer *additions, nanos now)
{
    struct http_trace trace;
    bool came_with_trace = http_trace_read(head, &trace);
    bool continues = came_with_trace && !judge->policy->config->tracing.restarts;
    bool is_awaited = has_use_for_spans(ticket) && draw_sample(judge);
    uint64_t tag = is_awaited ? timekeeper_draw(judge) : UNTAGGED;

    if (continues && is_awaited && !(trace.flags & HTTP_TRACE_SAMPLED)) {
        /* The standard wants a new parent with a new flag. */
        trace.flags |= HTTP_TRACE_SAMPLED;
        draw_word(judge, trace.parent);
    } else if (!continues && has_use_for_spans(ticket)) {
        trace = start_trace(judge, is_awaited);
    }
    /* Any other request is left to the server's own sampling. Even one that cannot be heavy gets a
     * tag if it names a trace, or its spans might be taken for another's. */
    if (continues || has_use_for_spans(ticket))
        http_trace_write(additions, &trace, tag, continues ? head : NULL);
    http_trace_withdraw(head);
    if (is_awaited) {
        ticket->stopwatch.tag = tag;
        ticket->stopwatch.trace_id = trace.id;
        timekeeper_report_start(judge, ticket, now);
    } else if (continues) {
        timekeeper_report_use(judge, ticket, &trace.id);
    }
}
