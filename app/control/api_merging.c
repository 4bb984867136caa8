/* The merge, and the ways in which a route waits without holding it up. Other calls do wait. */
#include <unistd.h>

#include "control/api.h"
#include "control/clock.h"
#include "control/servers.h"
#include "control/thread.h"

#define STORE_PATIENCE  (5 * SECOND)
#define WORKER_PATIENCE (3 * SECOND)
#define NAP_MICROS      100

nanos api_merge(struct api *api)
{
    herald_collect(api->herald);
    auditor_collect(api->auditor);
    api->merged = clock_steady();
    metering_collect(api->metering, api->merged);
    policy_set_wall_clock(api->policy, api->merged, clock_wall());
    policy_merge(api->policy, api->merged);
    cluster_tick(api->cluster);
    keeper_tend(api->keeper, api->merged);
    servers_tell_of_health(api->fleet);
    return api->merged;
}

nanos api_keep_merging(struct api *api)
{
    nanos now = clock_steady();

    return now - api->merged < POLICY_MERGE_INTERVAL ? now : api_merge(api);
}

bool api_merge_during(struct api *api, bool (*work)(void *context, struct error *error),
                      void *context, struct error *error)
{
    struct chore chore;

    chore_start(&chore, "spillway-chore", work, context);
    while (!chore_is_done(&chore)) {
        usleep(NAP_MICROS);
        api_keep_merging(api);
    }
    return chore_finish(&chore, error);
}

/* A worker takes a change at its next turn, which is a nap away at most. */
bool api_await_workers(struct api_call *call)
{
    while (!fleet_is_settled(call->api->fleet)) {
        if (api_keep_merging(call->api) - call->now >= WORKER_PATIENCE)
            return false;
        usleep(NAP_MICROS);
    }
    return true;
}

bool api_await_store(struct api_call *call, struct error *error)
{
    struct scribe *scribe = keeper_scribe(call->api->keeper);

    if (!scribe)
        return true;

    uint64_t mark = scribe_hurry(scribe);
    enum scribe_progress progress;

    while ((progress = scribe_await(scribe, mark, POLICY_MERGE_INTERVAL / 2, error)) ==
           SCRIBE_WRITING) {
        if (api_keep_merging(call->api) - call->now >= STORE_PATIENCE)
            return error_set(error, "the disk has not answered in time");
    }
    return progress == SCRIBE_WRITTEN;
}

void api_reply_once_stored(struct api_call *call, json_t *reply)
{
    struct error error;

    if (api_await_store(call, &error)) {
        api_reply(call, reply);
        return;
    }
    json_decref(reply);
    api_refuse(call, HTTP_SERVUNAVAIL, NULL,
               "the change is in force but not stored, so a restart would undo it: %s; the gateway "
               "keeps trying",
               error.message);
}
