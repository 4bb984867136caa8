/* Profiles as they are in force, their params, and the clients that were assigned to them. */
#include "base/suggest.h"
#include "control/api.h"
#include "control/appraisal.h"
#include "control/values.h"

#define NUMBER_TEXT_SIZE 48

/* The loader's own, for clients with no other, comes last and has a name that no config can give.
 */
static size_t count_profiles(const struct config *config)
{
    size_t count = config->profile_count;

    return count && config->profiles[count - 1].name[0] == '(' ? count - 1 : count;
}

static bool read_profile(struct api_call *call, const struct config_profile **profile)
{
    const struct config *config = call->api->config;
    const void *chosen = NULL;

    if (!api_read_choice(call, "profile", API_CHOICES(config->profiles, count_profiles(config)),
                         &chosen))
        return false;
    if (!chosen)
        api_refuse(call, HTTP_BADREQUEST, "profile", "\"profile\" must be given, as a string");
    *profile = chosen;
    return chosen != NULL;
}

static json_t *describe_profile(const struct policy *policy, const struct config_profile *profile)
{
    return profile_json(profile, policy_terms(policy, profile));
}

void api_get_profiles(struct api_call *call)
{
    const struct api *api = call->api;
    json_int_t assigned[CONFIG_MAX_PROFILES] = {0};
    const struct assignment *assignment;
    uint32_t cursor = 0;

    while ((assignment = policy_next_assignment(api->policy, &cursor)))
        assigned[assignment->profile->index]++;
    api_list_begin(call, "profiles");
    for (size_t i = 0; i < count_profiles(api->config); i++) {
        json_t *item = describe_profile(api->policy, &api->config->profiles[i]);

        json_object_set_new(item, "assigned", json_integer(assigned[i]));
        api_list_add(call, item);
    }
    api_list_end(call, call->item_count);
}

void api_get_profile(struct api_call *call)
{
    const struct config_profile *profile;
    const struct assignment *assignment;
    uint32_t cursor = 0;

    if (!read_profile(call, &profile))
        return;

    json_t *reply = describe_profile(call->api->policy, profile);
    json_t *clients = json_array();

    while ((assignment = policy_next_assignment(call->api->policy, &cursor))) {
        if (assignment->profile == profile)
            json_array_append_new(clients, client_json(&assignment->client));
        api_keep_merging(call->api);
    }
    json_object_set_new(reply, "clients", clients);
    api_reply(call, reply);
}

struct changes {
    struct param params[CONFIG_MAX_PARAMS];
    char numbers[CONFIG_MAX_PARAMS][NUMBER_TEXT_SIZE]; /* for values that came without quotes */
    size_t count;
};

static bool add_change(struct api_call *call, struct changes *changes, const char *name,
                       const json_t *value)
{
    char *number = changes->numbers[changes->count];

    if (!json_is_string(value) && !json_is_number(value))
        return api_refuse(call, HTTP_BADREQUEST, "params",
                          "%s must be a number, or a string such as \"2s\"",
                          quoted(text_of(name)).bytes);
    snprintf(number, NUMBER_TEXT_SIZE, "%.15g", json_number_value(value));
    changes->params[changes->count++] = (struct param){
        text_of(name),
        text_trim(text_of(json_is_string(value) ? json_string_value(value) : number))};
    return true;
}

static bool read_changes(struct api_call *call, struct changes *changes)
{
    json_t *params = json_object_get(call->arguments, "params");
    const char *name;
    json_t *value;

    changes->count = 0;
    if (!json_object_size(params) || json_object_size(params) > CONFIG_MAX_PARAMS)
        return api_refuse(call, HTTP_BADREQUEST, "params",
                          "\"params\" must be an object with 1 to %d members, such as "
                          "{\"limit\": 900}",
                          CONFIG_MAX_PARAMS);
    json_object_foreach (params, name, value) {
        if (!add_change(call, changes, name, value))
            return false;
    }
    return true;
}

static void reply_with_params(struct api_call *call, const struct config_profile *profile)
{
    keeper_note_params(call->api->keeper, profile);
    api_reply_once_stored(call, describe_profile(call->api->policy, profile));
}

void api_post_profile(struct api_call *call)
{
    const struct config_profile *profile;
    struct changes changes;
    struct error error;

    if (!read_profile(call, &profile) || !read_changes(call, &changes))
        return;
    if (policy_set_params(call->api->policy, profile, changes.params, changes.count, &error))
        reply_with_params(call, profile);
    else
        api_refuse(call, HTTP_BADREQUEST, "params", "%s", error.message);
}

void api_delete_profile(struct api_call *call)
{
    const struct config_profile *profile;
    struct error error;

    if (!read_profile(call, &profile))
        return;
    if (policy_reset_params(call->api->policy, profile, &error))
        reply_with_params(call, profile);
    else
        api_refuse(call, HTTP_BADREQUEST, "profile", "%s", error.message);
}

/* NULL takes it back. */
static void assign(struct api_call *call, const struct client_name *client,
                   const struct config_profile *profile)
{
    struct error error;

    if (!policy_assign(call->api->policy, client, profile, &error)) {
        api_refuse(call, HTTP_BADREQUEST, "profile", "%s", error.message);
        return;
    }
    keeper_note_assignment(call->api->keeper, client, profile);
    api_reply_once_stored(call, json_pack("{so ss*}", "client", client_json(client), "profile",
                                          profile ? profile->name : NULL));
}

void api_post_assignments(struct api_call *call)
{
    const struct config_profile *profile;
    struct client_name client;

    if (api_read_client(call, PER_CLIENT, &client) && read_profile(call, &profile))
        assign(call, &client, profile);
}

void api_delete_assignments(struct api_call *call)
{
    struct client_name client;

    if (api_read_client(call, PER_CLIENT, &client))
        assign(call, &client, NULL);
}
