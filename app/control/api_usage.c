/* GET /v1/usage: what has been metered. A report may take seconds, so a thread makes it, one at a
 * time, while the merges and the other calls go on. */
#include <event2/buffer.h>
#include <math.h>
#include <stdlib.h>

#include "base/date.h"
#include "base/suggest.h"
#include "control/api.h"
#include "control/thread.h"

#define LAST_HOUR    (INT64_MAX / HOUR)
#define MOST_REPORTS 64

struct pending_report {
    struct pending_report *next;
    struct evhttp_request *request;
    struct chore chore;

    /* The chore's. */
    struct usage_store *usage;
    struct usage_question question;
    struct evbuffer *json;
    bool is_too_long;
};

static const char *const columns[] = {"user", "account", "client", "service"};

/* Leaves `moment` alone if the field was left out. */
static bool read_hour(struct api_call *call, const char *field, double (*to_whole)(double),
                      nanos *moment)
{
    const nanos hour_seconds = HOUR / SECOND;
    const nanos last_hour = LAST_HOUR;
    const char *text;
    double seconds;

    if (!api_read_text(call, field, &text))
        return false;
    if (!text)
        return true;
    if (!date_parse_seconds(text_of(text), &seconds))
        return api_refuse(call, HTTP_BADREQUEST, field,
                          "\"%s\" must be a date or a time such as 2026-03-02 or "
                          "2026-03-02T10:00:00Z, not %s",
                          field, quoted(text_of(text)).bytes);
    *moment =
        (nanos)fmin(fmax(to_whole(seconds / (double)hour_seconds), 0), (double)last_hour) * HOUR;
    return true;
}

static bool read_question(struct api_call *call, struct usage_question *question)
{
    const void *by = columns;

    *question = (struct usage_question){.to = LAST_HOUR * HOUR};
    if (!api_read_choice(call, "by", API_CHOICES(columns, COUNT_OF(columns)), &by) ||
        !read_hour(call, "from", floor, &question->from) ||
        !read_hour(call, "to", ceil, &question->to))
        return false;
    question->by = *(const char *const *)by;
    return question->from <= question->to ||
           api_refuse(call, HTTP_BADREQUEST, "to", "\"to\" is before \"from\"");
}

static bool write_report(void *context, struct error *error)
{
    struct pending_report *report = context;
    json_t *rows = json_array();
    json_t *reply = json_pack("{ss so}", "by", report->question.by, "usage", rows);

    if (!reply)
        return error_set(error, "out of memory");

    bool is_read = usage_store_report(report->usage, &report->question, rows, error);

    report->is_too_long = json_array_size(rows) > USAGE_MAX_ROWS;
    if (is_read && !report->is_too_long)
        api_write_json(report->json, reply);
    else
        json_decref(reply);
    return is_read;
}

static void start_first(struct api *api)
{
    if (api->reports)
        chore_start(&api->reports->chore, "spillway-report", write_report, api->reports);
}

static void forget_first(struct api *api)
{
    struct pending_report *first = api->reports;

    api->reports = first->next;
    evbuffer_free(first->json);
    free(first);
}

static void answer_first(struct api *api)
{
    struct pending_report *first = api->reports;
    struct api_call call = {.api = api, .request = first->request};
    struct error error;

    if (!chore_finish(&first->chore, &error))
        api_refuse(&call, HTTP_SERVUNAVAIL, NULL, "%s", error.message);
    else if (first->is_too_long)
        api_refuse(&call, HTTP_BADREQUEST, "from",
                   "the report would have over %d rows; ask for a shorter time", USAGE_MAX_ROWS);
    else
        api_reply_with_written(&call, first->json);
    forget_first(api);
}

void api_tend_reports(struct api *api)
{
    if (!api->reports || !chore_is_done(&api->reports->chore))
        return;
    answer_first(api);
    start_first(api);
}

void api_end_reports(struct api *api)
{
    if (api->reports)
        answer_first(api);
    while (api->reports) {
        api_refuse(&(struct api_call){.api = api, .request = api->reports->request},
                   HTTP_SERVUNAVAIL, NULL, "the gateway is stopping");
        forget_first(api);
    }
}

static void join_queue(struct api_call *call, struct usage_store *usage,
                       const struct usage_question *question)
{
    struct pending_report **last = &call->api->reports;
    size_t ahead = 0;

    for (; *last; last = &(*last)->next)
        ahead++;
    if (ahead == MOST_REPORTS) {
        api_refuse(call, HTTP_SERVUNAVAIL, NULL, "%d callers wait for a report already",
                   MOST_REPORTS);
        return;
    }

    struct pending_report *report = malloc(sizeof *report);
    struct evbuffer *json = report ? evbuffer_new() : NULL;

    if (!json) {
        free(report);
        api_reply(call, NULL);
        return;
    }
    *report = (struct pending_report){
        .request = call->request, .usage = usage, .question = *question, .json = json};
    *last = report;
    if (!ahead)
        start_first(call->api);
}

void api_get_usage(struct api_call *call)
{
    struct usage_store *usage = metering_usage(call->api->metering);
    struct usage_question question;

    if (!read_question(call, &question))
        return;
    if (usage)
        join_queue(call, usage, &question);
    else
        api_refuse(call, HTTP_BADREQUEST, NULL,
                   "no usage is kept: that needs \"state\", and a service with \"billing\", "
                   "\"auth\" or \"sessions\"");
}
