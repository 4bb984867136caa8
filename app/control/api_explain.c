/* Why one client is treated as it is. */
#include "control/api.h"
#include "control/appraisal.h"
#include "control/shares.h"
#include "control/values.h"
#include "policy/subject.h"

/* The usage is what has been counted. But a refused request counts for nothing, so a client that
 * is being refused stands at its limit and not over it: the rules are asked about its next one. */
static void appraise(struct api_call *call, struct reading *reading, struct appraisal *appraisal)
{
    struct appraisal so_far;

    reading->weight = 0;
    policy_appraise(call->api->policy, reading, call->now, &so_far);
    reading->weight = 1;
    policy_appraise(call->api->policy, reading, call->now, appraisal);
    for (size_t i = 0; i < appraisal->profile_count; i++)
        memcpy(appraisal->profiles[i].numbers, so_far.profiles[i].numbers,
               sizeof so_far.profiles[i].numbers);
}

/* A tenant or a service is asked about as one of its clients, whose own profiles then say nothing.
 */
static void keep_only(struct appraisal *appraisal, enum profile_per per)
{
    size_t kept = 0;

    for (size_t i = 0; i < appraisal->profile_count; i++) {
        if (appraisal->profiles[i].per == per)
            appraisal->profiles[kept++] = appraisal->profiles[i];
    }
    appraisal->profile_count = kept;
}

static bool is_same_name(const struct client_name *a, const struct client_name *b)
{
    return text_equal(subject_name_of(a), subject_name_of(b));
}

/* Even one that is confined to another service or type than was asked about. */
static bool concerns(const struct listing *listing, const struct reading *reading,
                     const struct appraisal *appraisal)
{
    const struct breach *breach = &listing->breach;
    struct client_name scratch;

    return listing == appraisal->listings[listing->sanction] ||
           is_same_name(&breach->client, &reading->client) ||
           (breach->per != PER_SERVICE && subject_per(reading, breach->per) == breach->per &&
            is_same_name(&breach->client, subject_name(reading, breach->per, &scratch)));
}

static void add_listings(json_t *reply, struct api_call *call, const struct reading *reading,
                         const struct appraisal *appraisal)
{
    json_t *lists[SANCTION_COUNT] = {json_array(), json_array()};
    const struct listing *listing;
    uint32_t cursor = 0;

    while ((listing = policy_next_listing(call->api->policy, &cursor))) {
        if (concerns(listing, reading, appraisal))
            json_array_append_new(lists[listing->sanction], listing_json(listing));
    }
    json_object_set_new(reply, "quarantine", lists[SANCTION_QUARANTINE]);
    json_object_set_new(reply, "suspensions", lists[SANCTION_SUSPENSION]);
}

void api_get_explain(struct api_call *call)
{
    struct appraisal appraisal;
    struct reading reading;

    if (!api_read_reading(call, PER_SERVICE, &reading))
        return;

    enum profile_per per = subject_named_by(call->api->config, &reading.client);

    if (per > PER_ADDRESS)
        subject_represent(call->api->config, &reading.client, per, &reading);
    appraise(call, &reading, &appraisal);
    if (per > PER_ADDRESS)
        keep_only(&appraisal, per);

    const struct config_group *group = reading.group;
    json_t *reply = json_pack("{so ss* ss* ss*}", "client", client_json(&reading.client), "tenant",
                              group ? group->tenant : NULL, "kind", group ? group->kind : NULL,
                              "assigned", appraisal.assigned ? appraisal.assigned->name : NULL);

    if (reading.access)
        json_object_set_new(reply, "access", json_string(access_name(reading.access)));
    add_listings(reply, call, &reading, &appraisal);
    json_object_set_new(reply, "profiles", appraisal_json(&appraisal));
    shares_add_json(reply, call->api->config, call->api->policy, &reading.client, call->now);
    api_reply(call, reply);
}
