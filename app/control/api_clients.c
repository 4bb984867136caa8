#include "control/api.h"
#include "control/values.h"
#include "policy/ranking.h"

static json_t *describe_standing(const struct standing *standing)
{
    const struct config_profile *profile = standing->profile;
    json_t *object = json_object();

    json_object_set_new(object, "client", client_json(&standing->client));
    json_object_set_new(object, "profile", json_string(profile->name));
    json_object_set_new(object, "per", json_string(profile_per_name(standing->per)));
    window_add_json(object, &profile->window);
    count_add_json(object, "requests", standing->requests);
    count_add_json(object, "cost", standing->cost);
    json_object_set_new(object, "quarantined", json_boolean(standing->is_quarantined));
    return object;
}

void api_get_clients(struct api_call *call)
{
    struct ranking ranking;
    uint64_t limit = API_DEFAULT_CLIENTS;

    if (!api_read_limit(call, &limit))
        return;
    if (ranking_init(&ranking, (uint32_t)limit)) {
        while (ranking_advance(&ranking, call->api->policy, call->now))
            call->now = api_keep_merging(call->api);
        api_list_begin(call, "clients");
        for (uint32_t i = 0; i < ranking.count; i++)
            api_list_add(call, describe_standing(&ranking.standings[i]));

        json_t *more = json_object();

        metering_describe(call->api->metering, more);
        api_list_end_with(call, ranking.total, more);
    } else {
        api_reply(call, NULL);
    }
    ranking_uninit(&ranking);
}
