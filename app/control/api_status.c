#include "control/api.h"
#include "control/metrics.h"
#include "control/recorder.h"
#include "control/reloader.h"
#include "control/shares.h"
#include "control/values.h"
#include "policy/oversight.h"

static json_t *describe_policy(const struct policy *policy)
{
    struct policy_figures figures = policy_figures(policy);
    const struct named_count members[] = {
        {"clients", figures.accounts},
        {"quarantined", figures.listings[SANCTION_QUARANTINE]},
        {"capacity", figures.capacity},
        {"merges", figures.merges},
        {"merge_lag_us", figures.merge_lag / MICROSECOND},
        {"merge_lag_max_us", figures.longest_merge_lag / MICROSECOND},
        {"clients_full", figures.book_full},
        {"quarantine_full", figures.list_full},
        {"ledger_full", figures.batch_full},
        {"uncounted", figures.uncounted},
        {"busy_reads", figures.busy_reads},
        {"peeks", figures.peeks},
        {"suspended", figures.listings[SANCTION_SUSPENSION]},
        {"waiting", figures.waiting},
        {"queue_full", figures.queue_full},
        {"memos_full", figures.memos_full},
        {"motions_full", figures.motions_full},
        {"tickets_full", figures.tickets_full},
    };
    json_t *object = json_object();

    counts_add_json(object, members, COUNT_OF(members));
    return object;
}

static json_t *describe_gateway(const struct api_call *call)
{
    const struct api *api = call->api;
    json_t *status = json_object();

    json_object_set_new(status, "version", json_string(SPILLWAY_VERSION));
    json_object_set_new(status, "state", json_string(api->is_draining ? "draining" : "running"));
    count_add_json(status, "uptime_seconds", (call->now - api->started) / SECOND);
    json_object_set_new(status, "accounting", describe_policy(api->policy));
    shares_add_json(status, api->config, api->policy, NULL, call->now);
    reloader_describe(api->reloader, status);
    herald_describe(api->herald, status);
    metering_describe(api->metering, status);
    keeper_describe(api->keeper, status);
    auditor_describe(api->auditor, status);
    json_object_set_new(status, "capture", recorder_describe(api->recorder));
    cluster_describe(api->cluster, status);
    api_describe_port(api, status);
    api_describe_heavy(api, status);
    api->hooks->describe(api->hooks->context, status);
    return status;
}

void api_get_status(struct api_call *call)
{
    api_reply(call, describe_gateway(call));
}

void api_get_metrics(struct api_call *call)
{
    json_t *status = describe_gateway(call);

    for (size_t i = 0; i < metric_count; i++) {
        api_keep_merging(call->api);
        metric_write(&metric_table[i], status, evhttp_request_get_output_buffer(call->request));
    }
    json_decref(status);
    evhttp_add_header(evhttp_request_get_output_headers(call->request), "Content-Type",
                      METRICS_CONTENT_TYPE);
    evhttp_send_reply(call->request, HTTP_OK, NULL, NULL);
}
