#include "control/control.h"

#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/units.h"
#include "control/api.h"
#include "control/assertion_store.h"
#include "control/clock.h"
#include "control/key_store.h"
#include "control/release_store.h"
#include "control/reloader.h"
#include "control/socket.h"
#include "control/supervisor.h"
#include "policy/succession.h"

#define STATE_MODE 0700
#define LAST_CALLS (2 * SECOND) /* how long a drained gateway waits for its webhooks */

struct control {
    struct api api;
    struct control_socket socket;
    struct event_base *events;
    struct event *tick;
    struct event *signalled;
    int signal_fd;
    sigset_t previous_mask;
    nanos drain_deadline;
    struct supervisor supervisor;
};

static void on_tick(evutil_socket_t fd, short what, void *context)
{
    struct control *control = context;
    const struct control_plane_hooks *hooks = control->api.hooks;
    nanos now = api_merge(&control->api);

    (void)fd;
    (void)what;
    if (supervisor_wants_sign(&control->supervisor, now) && hooks->have_all_turned(hooks->context))
        supervisor_give_sign(&control->supervisor, now);
    reloader_tend(control->api.reloader);
    if (!control->api.is_draining)
        return;
    if (hooks->is_drained(hooks->context)) {
        control->drain_deadline = MIN(control->drain_deadline, now + LAST_CALLS);
        if (!herald_is_calling(control->api.herald) || now >= control->drain_deadline)
            event_base_loopbreak(control->events);
    } else if (now >= control->drain_deadline) {
        fprintf(stderr, "spillway: stopping, with requests still under way after %s\n",
                duration_string(control->api.config->limits.drain_timeout).bytes);
        event_base_loopbreak(control->events);
    }
}

/* 0 if none is waiting. */
static int take_signal(const struct control *control)
{
    struct signalfd_siginfo info;

    return read(control->signal_fd, &info, sizeof info) == sizeof info ? (int)info.ssi_signo : 0;
}

static void on_signal(evutil_socket_t fd, short what, void *context)
{
    struct control *control = context;
    int number = take_signal(control);

    (void)fd;
    (void)what;
    if (number == SIGHUP) {
        /* Whatever becomes of the file, a log that has been rotated is let go. */
        herald_reopen(control->api.herald);
        auditor_reopen(control->api.auditor);
        reloader_ask(control->api.reloader, NULL);
    } else if (number && control->api.is_draining) {
        event_base_loopbreak(control->events);
    } else if (number) {
        supervisor_tell_stopping();
        control->api.is_draining = true;
        control->drain_deadline = clock_steady() + control->api.config->limits.drain_timeout;
        control->api.hooks->drain(control->api.hooks->context);
    }
}

/* Threads inherit the mask, so no signal ever interrupts a worker. One that comes before
 * control_serve() stays pending until then. */
static void hold_signals(struct control *control)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, &control->previous_mask);
    control->signal_fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    signal(SIGPIPE, SIG_IGN);
}

static struct event_base *make_event_base(void)
{
    struct event_config *config = event_config_new();

    if (!config)
        return NULL;
    /* The default clock ticks more slowly than we merge. */
    event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER);

    struct event_base *events = event_base_new_with_config(config);

    event_config_free(config);
    return events;
}

static bool start_events(struct control *control)
{
    const struct timeval interval = {.tv_usec = POLICY_MERGE_INTERVAL / MICROSECOND};

    control->events = make_event_base();
    if (!control->events || control->signal_fd < 0)
        return false;
    control->tick = event_new(control->events, -1, EV_PERSIST, on_tick, control);
    control->signalled =
        event_new(control->events, control->signal_fd, EV_READ | EV_PERSIST, on_signal, control);
    return control->tick && control->signalled && event_add(control->tick, &interval) == 0 &&
           event_add(control->signalled, NULL) == 0;
}

/* Opens what a config needs and none before it did. It then stays open. */
static bool open_stores(struct api *api, const struct config *config, struct error *error)
{
    if (config->state_directory && !api->store) {
        api->store = store_open(config->state_directory, STORE_OWN, error);
        if (!api->store)
            return false;
    }
    if (!config_has_meters(config))
        return true;
    if (api->store && config->has_sessions &&
        !session_store_follow(&api->session_store, api->store, config, error))
        return false;
    if (!api->metering)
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

static bool equip(const struct api *api, const struct config *config, struct policy *policy,
                  struct error *error)
{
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

/* A module that keeps a pointer into the config, or reads a file that it names, has its line in the
 * next three functions. The pointer to the policy stays good.
 *
 * First, all that can fail. The old config stays in force, and must lose nothing by this. */
static bool prepare_modules(struct api *api, const struct successor *next, struct error *error)
{
    const struct config *config = next->config;

    return open_stores(api, config, error) && equip(api, config, next->policy, error) &&
           api_prepare_port(api, config, error) && herald_prepare(api->herald, config, error) &&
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
        json_array_append_new(warnings, json_string(succession->notes[i].message));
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

static bool start(struct control *control, const struct config *config, struct error *error)
{
    if (config->state_directory && !directory_make(config->state_directory, STATE_MODE)) {
        return error_set(error, "cannot make the state directory %s: %s", config->state_directory,
                         strerror(errno));
    }
    if (!control_socket_open(&control->socket, config->control_socket, error))
        return false;
    if (!open_stores(&control->api, config, error))
        return false;
    if (!start_events(control))
        return error_set(error, "cannot start the control loop: %s", strerror(errno));
    if (!api_listen(&control->api, control->events, control->socket.fd, error))
        return false;
    control->api.reloader = reloader_create(&control->api, put_in_force);
    if (!control->api.reloader)
        return error_set(error, "out of memory");
    control->api.auditor = auditor_open(config, error);
    if (!control->api.auditor)
        return false;
    if (config->cluster) {
        control->api.cluster = cluster_open(config, error);
        if (!control->api.cluster)
            return false;
    }
    control->api.herald = herald_open(config, control->events, error);
    return control->api.herald != NULL;
}

struct control *control_open(const struct config *config, struct error *error)
{
    struct control *control = malloc(sizeof *control);

    if (!control) {
        error_set(error, "out of memory");
        return NULL;
    }
    *control = (struct control){
        .api = {.config = config, .started = clock_steady()},
        .socket = {.fd = -1},
    };
    hold_signals(control);
    if (start(control, config, error))
        return control;
    control_close(control);
    return NULL;
}

bool control_equip(struct control *control, struct policy *policy, struct fleet *fleet,
                   struct error *error)
{
    struct api *api = &control->api;

    api->fleet = fleet;
    if (!equip(api, api->config, policy, error) ||
        !release_store_load(api->store, api->cluster, error))
        return false;
    if (api->store)
        api->keeper = keeper_open(api->store, &(struct estate){policy, fleet}, error);
    return api->keeper || !api->store;
}

void control_serve(struct control *control, struct policy *policy,
                   const struct control_plane_hooks *hooks)
{
    control->api.policy = policy;
    control->api.hooks = hooks;
    herald_attend(control->api.herald, policy, hooks->rings, hooks->ring_count);
    auditor_attend(control->api.auditor, hooks->audits);
    metering_attend(control->api.metering, hooks->meters);
    cluster_attend(control->api.cluster, policy);
    supervisor_tell_ready(&control->supervisor);
    event_base_dispatch(control->events);
    reloader_leave(control->api.reloader);
    cluster_leave(control->api.cluster, NULL);
    keeper_close(control->api.keeper);
    control->api.keeper = NULL;
    metering_leave(control->api.metering);
    auditor_leave(control->api.auditor);
    herald_leave(control->api.herald);
}

void control_close(struct control *control)
{
    if (!control)
        return;
    api_close(&control->api);
    cluster_close(control->api.cluster);
    herald_close(control->api.herald);
    auditor_close(control->api.auditor);
    metering_close(control->api.metering);
    reloader_destroy(control->api.reloader);
    session_store_close(&control->api.session_store);
    store_close(control->api.store);
    if (control->signalled)
        event_free(control->signalled);
    if (control->tick)
        event_free(control->tick);
    if (control->events)
        event_base_free(control->events);
    control_socket_close(&control->socket);
    if (control->signal_fd >= 0) {
        /* One that is still pending would kill the process once it is unblocked. */
        while (take_signal(control))
            continue;
        close(control->signal_fd);
    }
    pthread_sigmask(SIG_SETMASK, &control->previous_mask, NULL);
    free(control);
}
