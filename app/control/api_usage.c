/* GET /v1/usage: what has been metered. */
#include <math.h>

#include "base/date.h"
#include "base/suggest.h"
#include "control/api.h"

#define LAST_HOUR (INT64_MAX / HOUR)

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

static void reply_with_report(struct api_call *call, struct usage_store *usage,
                              const struct usage_question *question)
{
    json_t *rows = json_array();
    struct error error;

    if (!usage_store_report(usage, question, rows, &error))
        api_refuse(call, HTTP_SERVUNAVAIL, NULL, "%s", error.message);
    else if (json_array_size(rows) > USAGE_MAX_ROWS)
        api_refuse(call, HTTP_BADREQUEST, "from",
                   "the report would have over %d rows; ask for a shorter time", USAGE_MAX_ROWS);
    else
        api_reply(call, json_pack("{ss sO}", "by", question->by, "usage", rows));
    json_decref(rows);
}

void api_get_usage(struct api_call *call)
{
    struct usage_store *usage = metering_usage(call->api->metering);
    struct usage_question question;

    if (!read_question(call, &question))
        return;
    if (usage)
        reply_with_report(call, usage, &question);
    else
        api_refuse(call, HTTP_BADREQUEST, NULL,
                   "no usage is kept: that needs \"state\", and a service with \"billing\", "
                   "\"auth\" or \"sessions\"");
}
