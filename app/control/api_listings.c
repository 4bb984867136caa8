/* Quarantine and suspension, which differ only in their words. */
#include "control/api.h"
#include "control/release_store.h"
#include "control/values.h"
#include "policy/oversight.h"
#include "policy/rolls.h"
#include "policy/subject.h"

static const struct {
    const char *list;
    const char *state;
} words[SANCTION_COUNT] = {
    [SANCTION_QUARANTINE] = {"quarantine", "in quarantine"},
    [SANCTION_SUSPENSION] = {"suspensions", "suspended"},
};

static void list(struct api_call *call, enum sanction sanction)
{
    const struct listing *listing;
    uint32_t cursor = 0;
    uint64_t limit = UINT64_MAX;
    uint64_t total = 0;

    if (!api_read_limit(call, &limit))
        return;
    api_list_begin(call, words[sanction].list);
    while ((listing = policy_next_listing(call->api->policy, &cursor))) {
        if (listing->sanction == sanction && total++ < limit)
            api_list_add(call, listing_json(listing));
    }
    api_list_end(call, total);
}

static bool is_allowed(const struct policy *policy, const struct client_name *client)
{
    struct reading reading = {.client = *client, .has_address = client->is_address};

    if (client->is_address)
        reading.address = client_name_address(client);
    policy_place(policy, &reading);
    return reading.access == ACCESS_ALLOWED;
}

static void impose(struct api_call *call, enum sanction sanction)
{
    struct client_name client;
    nanos duration;

    if (!api_read_client(call, PER_ACCOUNT, &client) || !api_read_duration(call, "for", &duration))
        return;

    const struct listing *listing =
        policy_add_listing(call->api->policy, sanction, &client, call->now, duration);

    if (!listing) {
        api_refuse(call, HTTP_SERVUNAVAIL, NULL, "the list is full; raise limits.clients");
        return;
    }
    herald_listed(call->api->herald, listing);

    json_t *reply = listing_json(listing);

    if (is_allowed(call->api->policy, &client))
        json_object_set_new(reply, "access", json_string(access_name(ACCESS_ALLOWED)));
    api_reply_once_stored(call, reply);
}

static void lift(struct api_call *call, enum sanction sanction)
{
    struct listing lifted = {.sanction = sanction, .due = call->now};
    struct client_name *client = &lifted.breach.client;

    if (!api_read_client(call, PER_SERVICE, client))
        return;

    enum release_result result = policy_release(call->api->policy, sanction, client, call->now);
    json_t *name = client_json(client);

    lifted.breach.per = subject_named_by(call->api->config, client);
    if (result == RELEASE_UNLISTED)
        herald_released(call->api->herald, &lifted);
    if (result != RELEASE_UNKNOWN)
        release_store_add(keeper_scribe(call->api->keeper), call->api->cluster, sanction, client);
    if (result == RELEASE_UNKNOWN) {
        api_refuse(call, HTTP_NOTFOUND, "client", "%s is not %s, and has no counts",
                   json_string_value(name), words[sanction].state);
    } else {
        api_reply_once_stored(
            call, json_pack("{sO sb}", "client", name, "was_listed", result == RELEASE_UNLISTED));
    }
    json_decref(name);
}

void api_get_quarantine(struct api_call *call)
{
    list(call, SANCTION_QUARANTINE);
}

void api_post_quarantine(struct api_call *call)
{
    impose(call, SANCTION_QUARANTINE);
}

void api_delete_quarantine(struct api_call *call)
{
    lift(call, SANCTION_QUARANTINE);
}

void api_get_suspensions(struct api_call *call)
{
    list(call, SANCTION_SUSPENSION);
}

void api_post_suspensions(struct api_call *call)
{
    impose(call, SANCTION_SUSPENSION);
}

void api_delete_suspensions(struct api_call *call)
{
    lift(call, SANCTION_SUSPENSION);
}
