/* A command is answered once its change is on disk. Merges go on meanwhile; other calls wait. */
#include "control/api.h"

#define LONGEST_WAIT (5 * SECOND)

bool api_await_store(struct api_call *call, struct error *error)
{
    struct scribe *scribe = keeper_scribe(call->api->keeper);

    if (!scribe)
        return true;

    uint64_t mark = scribe_hurry(scribe);
    enum scribe_progress progress;

    while ((progress = scribe_await(scribe, mark, POLICY_MERGE_INTERVAL / 2, error)) ==
           SCRIBE_WRITING) {
        if (api_keep_merging(call->api) - call->now >= LONGEST_WAIT)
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
