#include "control/shares.h"

#include <math.h>

#include "control/values.h"

static json_t *share_json(const struct policy *policy, const struct config_service *service,
                          const struct client_name *client, nanos now)
{
    struct share_appraisal share = policy_appraise_share(policy, service, client, now);
    json_t *object = json_pack(
        "{ss sf sI so}", "service", service->name, "load", round(share.load * 1000) / 1000,
        "clients", (json_int_t)share.clients, "ends_in_seconds", seconds_json(share.ends_in));

    if (!share.is_open)
        count_add_json(object, "share", share.share);
    if (client) {
        count_add_json(object, "given", share.given);
        count_add_json(object, "strikes", share.strikes);
    }
    return object;
}

void shares_add_json(json_t *object, const struct config *config, const struct policy *policy,
                     const struct client_name *client, nanos now)
{
    json_t *shares = json_array();

    for (size_t i = 0; i < config->service_count; i++) {
        if (config->services[i].capacity)
            json_array_append_new(shares, share_json(policy, &config->services[i], client, now));
    }
    if (json_array_size(shares))
        json_object_set(object, "capacity", shares);
    json_decref(shares);
}
