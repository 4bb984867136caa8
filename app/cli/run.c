#include "cli/command.h"
#include "cli/load.h"
#include "config/restart.h"
#include "control/certificates.h"
#include "control/clock.h"
#include "control/control.h"
#include "control/values.h"
#include "dataplane/changeover.h"
#include "dataplane/describe.h"
#include "dataplane/device.h"
#include "dataplane/eal.h"
#include "dataplane/hints.h"

struct running {
    const char *path;
    struct config *config; /* that is in force */
    struct dataplane *dataplane;
    json_t *setup_hints;

    /* Of a reload that is under way. */
    struct tls_keyring *next_keyring;
    struct config *next_config;
    struct changeover changeover;
};

static void describe(void *context, json_t *status)
{
    const struct running *running = context;
    json_t *hints = json_copy(running->setup_hints);

    dataplane_describe(running->dataplane, status);
    hints_on_traffic(running->dataplane, hints);
    json_object_set_new(status, "hints", hints);
}

static void offer_tap(void *context, size_t worker, struct tap *tap)
{
    tap_offer(&((struct running *)context)->dataplane->workers[worker]->tap_point, tap);
}

static void drain(void *context)
{
    dataplane_drain(((struct running *)context)->dataplane);
}

static bool is_drained(void *context)
{
    return dataplane_is_drained(((struct running *)context)->dataplane);
}

static bool have_all_turned(void *context)
{
    return dataplane_have_all_turned(((struct running *)context)->dataplane);
}

static struct tls_keyring *load_certificates(const struct config *config, struct error *error)
{
    json_t *warnings = json_array();
    struct tls_keyring *keyring = certificates_load(config, false, warnings, error);

    command_warn_of_each(warnings);
    json_decref(warnings);
    return keyring;
}

static void load_successor(void *context, struct successor *successor, struct error *error)
{
    struct running *running = context;
    struct config *config = config_load(running->path, CONFIG_LIVE, error);

    successor->config = running->next_config = config;
    if (!config || !config_can_replace(config, running->config, error))
        return;
    for (size_t i = 0; i < config->warning_count; i++)
        json_array_append_new(successor->warnings, printable_json(config->warnings[i]));
    running->next_keyring = certificates_load(config, false, successor->warnings, error);
    if (running->next_keyring)
        successor->policy = changeover_make_policy(running->dataplane, config, error);
}

static bool prepare_reload(void *context, const struct successor *successor, struct error *error)
{
    struct running *running = context;

    return changeover_prepare(&running->changeover, running->dataplane, successor->config,
                              successor->policy, error);
}

static void pause_workers(void *context)
{
    changeover_pause(&((struct running *)context)->changeover);
}

static void complete_reload(void *context)
{
    struct running *running = context;

    changeover_complete(&running->changeover, running->next_keyring, clock_steady());
    running->config = running->next_config;
}

static void tidy_after_reload(void *context)
{
    struct running *running = context;

    changeover_tidy(&running->changeover);
    tls_keyring_drop(running->next_keyring);
    running->next_keyring = NULL;
}

static const struct reload_hooks reload_hooks = {load_successor, prepare_reload, pause_workers,
                                                 complete_reload, tidy_after_reload};

static void announce(const struct config *config, const json_t *hints)
{
    for (size_t i = 0; i < config->warning_count; i++)
        command_warn("%s", config->warnings[i]);
    command_warn_of_each(hints);
    for (size_t i = config->link_count; i < config_links_with_mirrors(config); i++)
        fprintf(stderr, "spillway: watching %s, and sending nothing there\n",
                config->links[i].device);
    if (!config->link_count)
        return;
    fprintf(stderr, "spillway: listening on %s%s, with %zu worker%s\n",
            endpoint_string(&config->listeners[0].endpoint).bytes,
            config->listener_count > 1 ? " and more" : "", config->cores.worker_count,
            config->cores.worker_count > 1 ? "s" : "");
}

static void serve(struct running *running, struct control *control, struct tls_keyring *keyring)
{
    struct dataplane *dataplane = running->dataplane;
    const struct control_plane_hooks hooks = {
        .context = running,
        .describe = describe,
        .drain = drain,
        .is_drained = is_drained,
        .rings = dataplane->decisions,
        .ring_count = dataplane->worker_count,
        .reload = &reload_hooks,
        .audits = dataplane->audits,
        .meters = dataplane->meters,
        .offer_tap = offer_tap,
        .have_all_turned = have_all_turned,
    };

    running->setup_hints = json_array();
    hints_on_setup(dataplane, running->setup_hints);
    dataplane_use_keyring(dataplane, keyring);
    dataplane_launch(dataplane);
    announce(running->config, running->setup_hints);
    control_serve(control, dataplane->policy, &hooks);
    json_decref(running->setup_hints);
}

static bool run_dataplane(struct running *running, struct control *control,
                          struct tls_keyring *keyring, struct error *error)
{
    const struct config *config = running->config;
    struct secrets secrets;

    if (!secrets_choose(&secrets, error) || !eal_start(config, dataplane_eal_bytes(config), error))
        return false;

    struct dataplane *dataplane = dataplane_create(config, &secrets, clock_steady(), error);
    bool is_ready = dataplane && control_equip(control, dataplane->policy, dataplane->fleet, error);

    running->dataplane = dataplane;
    if (is_ready)
        serve(running, control, keyring);
    dataplane_destroy(dataplane);
    eal_stop();
    return is_ready;
}

static enum command_status run_gateway(const struct invocation *invocation)
{
    struct error error;
    const char *path = invocation_value(invocation, &option_config);
    struct config *config = config_load(path, CONFIG_LIVE, &error);
    struct running running = {.path = path, .config = config};
    struct tls_keyring *keyring = config ? load_certificates(config, &error) : NULL;
    struct control *control =
        keyring && devices_check(config, &error) ? control_open(config, &error) : NULL;
    bool served = control && run_dataplane(&running, control, keyring, &error);

    control_close(control);
    tls_keyring_drop(keyring);
    config_free(running.config);
    return served ? COMMAND_DONE : command_fail("%s", error.message);
}

const struct command command_run = {
    .name = "run",
    .summary = "Run the gateway, in the foreground",
    .details = "SIGTERM or SIGINT lets the requests under way finish, for up to\n"
               "limits.drain_timeout; a second signal stops at once. SIGHUP reloads\n"
               "FILE, as `spillway reload` does.",
    .options = {&option_config},
    .run = run_gateway,
};
