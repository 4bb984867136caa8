/* Work that never crosses the gateway, counted together with the wire's. */
#include <math.h>

#include "control/api.h"
#include "control/clock.h"
#include "control/record.h"
#include "control/values.h"
#include "policy/oversight.h"

static bool read_work(struct api_call *call, struct reading *reading)
{
    const struct config *config = call->api->config;

    if (!api_read_reading(call, PER_CLIENT, reading))
        return false;
    if (!reading->type)
        reading->type = &config->types[config->type_count - 1];
    return true;
}

/* As for a request that has nothing of what the formula reads. */
static double usual_weight(const struct policy *policy, const struct config_type *type)
{
    const double numbers[WEIGHT_NUMBER_COUNT] = {0};
    const struct expr_text texts[EXPR_MAX_VARIABLES] = {0};
    uint32_t estimate = type->weight ? expr_weigh(type->weight, numbers, texts) : 1;

    return MIN(estimate * policy_weight_scale(policy, type), EXPR_MAX_WEIGHT);
}

static bool read_weight(struct api_call *call, struct reading *reading)
{
    const json_t *given = api_argument(call, "weight");
    double weight =
        given ? json_number_value(given) : usual_weight(call->api->policy, reading->type);

    if (weight <= 0 || weight > EXPR_MAX_WEIGHT)
        return api_refuse(call, HTTP_BADREQUEST, "weight",
                          "\"weight\" must be a number above 0 and up to %d", EXPR_MAX_WEIGHT);
    reading->weight = (uint32_t)ceil(weight);
    return true;
}

static json_t *milliseconds_json(nanos duration)
{
    return json_integer((json_int_t)howmany(duration, MILLISECOND));
}

/* The record, and what an answer on the wire would have said in its fields. */
static json_t *describe_verdict(const struct record *record)
{
    const struct verdict *verdict = record->verdict;
    const struct allowance *allowance = &verdict->allowance;
    json_t *reply = record_json(record);

    if (verdict->retry_after)
        json_object_set_new(reply, "retry_after_ms", milliseconds_json(verdict->retry_after));
    if (allowance->profile && allowance->quota) {
        json_object_set_new(reply, "allowance",
                            json_pack("{ss sI sI so}", "profile", allowance->profile->name, "limit",
                                      (json_int_t)allowance->quota, "remaining",
                                      (json_int_t)allowance->remaining, "reset_ms",
                                      milliseconds_json(allowance->reset)));
    }
    return reply;
}

void api_post_allow(struct api_call *call)
{
    struct api *api = call->api;
    struct reading reading;
    struct verdict verdict;

    if (!read_work(call, &reading) || !read_weight(call, &reading))
        return;
    judge_reading(policy_own_judge(api->policy), &reading, call->now, &verdict);

    const struct endpoint source = {.address = reading.address};
    const struct record record = {
        .config = api->config,
        .time = clock_wall_at(call->now),
        .source = reading.has_address ? &source : NULL,
        .verdict = &verdict,
    };

    if (verdict_is_notable(&verdict))
        herald_record(api->herald, &record);
    api_merge(api); /* the workers know before the caller does */
    api_reply(call, describe_verdict(&record));
}

static bool read_amount(struct api_call *call, const char *field, uint64_t most, uint64_t unit,
                        uint64_t *amount)
{
    double number;

    if (!api_read_number(call, field, (double)most / (double)unit, &number))
        return false;
    *amount = (uint64_t)ceil(number * (double)unit);
    return true;
}

void api_post_usage(struct api_call *call)
{
    struct api *api = call->api;
    struct usage_report report;
    struct reading reading;
    uint64_t cost;

    if (!read_work(call, &reading) ||
        !read_amount(call, "cpu", USAGE_MOST_CPU, MILLISECOND, &report.cpu) ||
        !read_amount(call, "disk_ops", USAGE_MOST_AMOUNT, 1, &report.disk_ops) ||
        !read_amount(call, "disk_bytes", USAGE_MOST_AMOUNT, 1, &report.disk_bytes) ||
        !read_amount(call, "cost", EXPR_MAX_WEIGHT, 1, &cost))
        return;
    report.cost = (uint32_t)cost;
    judge_report(policy_own_judge(api->policy), &reading, &report, call->now);
    api_merge(api);
    api_reply(call, json_pack("{so}", "client", client_json(&reading.client)));
}
