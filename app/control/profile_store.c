/* The params that an operator has set, and the clients that were assigned a profile. */
#include <stdlib.h>

#include "base/suggest.h"
#include "control/shelf.h"
#include "control/values.h"

json_t *param_row(const struct policy *policy, const struct config_profile *profile)
{
    const struct terms *terms = policy_terms(policy, profile);
    json_t *params = json_object();

    for (uint64_t left = policy_params_set(policy, profile); left; left &= left - 1) {
        const struct param *param = &terms->params[__builtin_ctzll(left)];

        json_object_setn_new(params, param->name.bytes, param->name.length,
                             json_stringn(param->value.bytes, param->value.length));
    }

    char *text = json_dumps(params, JSON_COMPACT);
    json_t *row = json_pack("[s s]", profile->name, text);

    free(text);
    json_decref(params);
    return row;
}

static json_t *next_param_row(const struct estate *estate, uint32_t *cursor)
{
    const struct config *config = policy_config(estate->policy);

    while (*cursor < config->profile_count) {
        const struct config_profile *profile = &config->profiles[(*cursor)++];

        if (policy_params_set(estate->policy, profile))
            return param_row(estate->policy, profile);
    }
    return NULL;
}

/* Each is told of, since someone who has changed the file would not expect it. */
static void set_params(struct policy *policy, const struct config_profile *profile,
                       const struct param *params, size_t count)
{
    struct error cause;
    bool are_set = policy_set_params(policy, profile, params, count, &cause);

    for (const struct param *param = params; param < params + count; param++) {
        if (are_set || policy_set_params(policy, profile, param, 1, &cause))
            shelf_tell("profile \"%s\" has %.*s=%.*s by command, until `spillway profile reset`",
                       profile->name, TEXT_ARGS(param->name), TEXT_ARGS(param->value));
        else
            shelf_tell("a stored param of profile \"%s\" is dropped: %s", profile->name,
                       cause.message);
    }
}

static bool take_params(void *policy, sqlite3_stmt *row)
{
    const struct config_profile *profile = shelf_read_profile(row, 0, policy_config(policy));
    struct text text = store_column(row, 1);
    json_t *object = json_loadb(text.bytes, text.length, 0, NULL);
    struct param params[CONFIG_MAX_PARAMS];
    size_t count = 0;
    const char *name;
    json_t *value;

    json_object_foreach (object, name, value) {
        if (count < COUNT_OF(params) && json_is_string(value))
            params[count++] = (struct param){text_of(name), text_of(json_string_value(value))};
    }

    bool is_sound = count && count == json_object_size(object);

    if (is_sound && profile)
        set_params(policy, profile, params, count);
    else if (is_sound)
        shelf_tell("the stored params of profile %s are dropped, since it is gone",
                   quoted(store_column(row, 0)).bytes);
    json_decref(object);
    return is_sound;
}

static bool load_params(struct store *store, const struct estate *estate, struct error *error)
{
    const struct store_query query = {"SELECT profile, params FROM profile_params",
                                      .take_row = take_params, .context = estate->policy};

    return store_run(store, &query, error);
}

const struct shelf param_shelf = {
    {"profile_params", "profile", .key_count = 1, .column_count = 3},
    load_params,
    next_param_row,
};

json_t *assignment_row(const struct client_name *client, const struct config_profile *profile)
{
    return json_pack("[o s?]", client_json(client), profile ? profile->name : NULL);
}

static json_t *next_assignment_row(const struct estate *estate, uint32_t *cursor)
{
    const struct assignment *assignment = policy_next_assignment(estate->policy, cursor);

    return assignment ? assignment_row(&assignment->client, assignment->profile) : NULL;
}

struct loading {
    struct policy *policy;
    size_t dropped;
};

static bool take_assignment(void *context, sqlite3_stmt *row)
{
    struct loading *loading = context;
    const struct config_profile *profile =
        shelf_read_profile(row, 1, policy_config(loading->policy));
    struct client_name client;
    struct error unused;

    if (!shelf_read_client(row, 0, &client))
        return false;
    loading->dropped += !profile || !policy_assign(loading->policy, &client, profile, &unused);
    return true;
}

static bool load_assignments(struct store *store, const struct estate *estate, struct error *error)
{
    struct loading loading = {estate->policy, 0};
    const struct store_query query = {"SELECT client, profile FROM assignments",
                                      .take_row = take_assignment, .context = &loading};

    if (!store_run(store, &query, error))
        return false;
    if (loading.dropped)
        shelf_tell("stored assignments dropped, since their profile cannot be given any more: %zu",
                   loading.dropped);
    return true;
}

const struct shelf assignment_shelf = {
    {"assignments", "client", .key_count = 1, .column_count = 3},
    load_assignments,
    next_assignment_row,
};
