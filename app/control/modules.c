#include "control/modules.h"

#include "control/assertion_store.h"
#include "control/clock.h"
#include "control/key_store.h"
#include "control/release_store.h"
#include "control/values.h"
#include "policy/succession.h"

/* A policy that is not in force yet. */
struct recruit {
    struct api *api;
    const struct config *config;
    struct policy *policy;
};

/* The first config that needs it opens it, and it stays open. */
static bool open_metering(struct api *api, const struct config *config, struct error *error)
{
    if (api->metering || !config_has_meters(config))
        return true;
    api->metering = metering_open(config, api->store, error);
    return api->metering != NULL;
}

/* Then the file still has the key, and a reload must make do with the added keys in memory. */
static bool awaits_revocation(const struct api *api)
{
    struct error unused;

    return api->revocation_mark && scribe_await(keeper_scribe(api->keeper), api->revocation_mark, 0,
                                                &unused) != SCRIBE_WRITTEN;
}

/* It waits for the disk, and touches nothing that a merge does. */
static bool equip(const struct recruit *recruit, struct error *error)
{
    struct api *api = recruit->api;
    const struct config *config = recruit->config;
    struct policy *policy = recruit->policy;

    if (api->store && config->has_sessions &&
        !session_store_follow(&api->session_store, api->store, config, error))
        return false;
    policy_set_wall_clock(policy, clock_steady(), clock_wall());
    policy_use_sessions(policy, api->session_store.sessions);
    if (api->store && policy_assertion_key(policy) &&
        !assertion_store_load(api->store, policy_assertion_key(policy), error))
        return false;
    if (!config->has_auth)
        return true;
    if (awaits_revocation(api))
        return key_store_load_revocations(api->store, policy_keyring(policy), config, error);
    return key_store_load(api->store, policy_keyring(policy), config, error);
}

static bool read_from_disk(void *context, struct error *error)
{
    const struct recruit *recruit = context;

    return equip(recruit, error) && api_prepare_port(recruit->api, recruit->config, error);
}

/* A module that keeps a pointer into the config, or reads a file that it names, has its line in the
 * next three functions. The pointer to the policy stays good.
 *
 * First, all that can fail. The old config stays in force, and must lose nothing by this. */
static bool prepare_modules(struct api *api, const struct successor *next, struct error *error)
{
    const struct config *config = next->config;
    struct recruit recruit = {api, config, next->policy};

    return api_merge_during(api, read_from_disk, &recruit, error) &&
           open_metering(api, config, error) && herald_prepare(api->herald, config, error) &&
           auditor_prepare(api->auditor, config, error);
}

/* Then the change itself, which must be quick: the workers are paused. The policy has the new
 * config, and the old one can still be read. */
static void switch_modules(struct api *api, const struct config *config)
{
    api->config = config;
    api->token = api->next_token;
    herald_switch(api->herald, config);
    auditor_switch(api->auditor, config);
    metering_attend(api->metering, api->hooks->meters);
}

/* Last, with the workers running: closes what is left over, whether of the old config or of one
 * that was only prepared for. */
static void tidy_modules(struct api *api)
{
    herald_tidy(api->herald);
    auditor_tidy(api->auditor);
}

static void pass_on_notes(const struct succession *succession, json_t *warnings)
{
    for (size_t i = 0; i < MIN(succession->note_count, SUCCESSION_MOST_NOTES); i++)
        json_array_append_new(warnings, printable_json(succession->notes[i].message));
    if (succession->note_count > SUCCESSION_MOST_NOTES)
        json_array_append_new(warnings,
                              json_sprintf("%zu more of these are not shown",
                                           succession->note_count - SUCCESSION_MOST_NOTES));
}

static void change_over(struct api *api, const struct config *config, struct succession *succession,
                        struct reload_outcome *outcome)
{
    const struct control_plane_hooks *hooks = api->hooks;

    while (succession_advance(succession, api_keep_merging(api)))
        continue;

    nanos began = api_merge(api);

    cluster_leave(api->cluster, succession->heir);
    hooks->reload->pause(hooks->context);
    outcome->legacy = succession_complete(succession, clock_steady());
    switch_modules(api, config);
    hooks->reload->complete(hooks->context);
    outcome->pause = clock_steady() - began;
    cluster_attend(api->cluster, api->policy);
}

static void put_in_force(struct api *api, struct successor *next, struct reload_outcome *outcome)
{
    const struct control_plane_hooks *hooks = api->hooks;
    struct error *error = &outcome->error;
    struct succession succession;

    if (!succession_begin(&succession, api->policy, next->policy, error))
        return;
    if (hooks->reload->prepare(hooks->context, next, error) && prepare_modules(api, next, error)) {
        change_over(api, next->config, &succession, outcome);
        pass_on_notes(&succession, next->warnings);
    } else {
        succession_call_off(&succession);
    }
    tidy_modules(api);
}

bool modules_open(struct api *api, struct event_base *events, struct error *error)
{
    const struct config *config = api->config;

    if (config->state_directory) {
        api->store = store_open(config->state_directory, STORE_OWN, error);
        if (!api->store)
            return false;
    }
    if (!open_metering(api, config, error))
        return false;
    api->reloader = reloader_create(api, put_in_force);
    if (!api->reloader)
        return error_set(error, "out of memory");
    api->auditor = auditor_open(config, error);
    if (!api->auditor)
        return false;
    if (config->cluster) {
        api->cluster = cluster_open(config, error);
        if (!api->cluster)
            return false;
    }
    api->herald = herald_open(config, events, error);
    return api->herald != NULL;
}

void modules_close(struct api *api)
{
    cluster_close(api->cluster);
    herald_close(api->herald);
    auditor_close(api->auditor);
    metering_close(api->metering);
    reloader_destroy(api->reloader);
    session_store_close(&api->session_store);
    store_close(api->store);
}

bool modules_equip(struct api *api, struct policy *policy, struct error *error)
{
    if (!equip(&(struct recruit){api, api->config, policy}, error) ||
        !release_store_load(api->store, api->cluster, error))
        return false;
    if (api->store)
        api->keeper = keeper_open(api->store, &(struct estate){policy, api->fleet}, error);
    return api->keeper || !api->store;
}

void modules_attend(struct api *api)
{
    const struct control_plane_hooks *hooks = api->hooks;

    herald_attend(api->herald, api->policy, hooks->rings, hooks->ring_count);
    auditor_attend(api->auditor, hooks->audits);
    metering_attend(api->metering, hooks->meters);
    cluster_attend(api->cluster, api->policy);
}

void modules_leave(struct api *api)
{
    reloader_leave(api->reloader);
    cluster_leave(api->cluster, NULL);
    keeper_close(api->keeper);
    api->keeper = NULL;
    metering_leave(api->metering);
    auditor_leave(api->auditor);
    herald_leave(api->herald);
}
