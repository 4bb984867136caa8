#include "control/control.h"

#include <errno.h>
#include <event2/event.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/units.h"
#include "control/clock.h"
#include "control/files.h"
#include "control/modules.h"
#include "control/socket.h"
#include "control/supervisor.h"

#define STATE_MODE 0700
#define LAST_CALLS (2 * SECOND) /* how long a drained gateway waits for webhooks and reports */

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
    api_tend_reports(&control->api);
    if (!control->api.is_draining)
        return;
    if (hooks->is_drained(hooks->context)) {
        bool is_busy = herald_is_calling(control->api.herald) || control->api.reports;

        control->drain_deadline = MIN(control->drain_deadline, now + LAST_CALLS);
        if (!is_busy || now >= control->drain_deadline)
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

static bool start(struct control *control, const struct config *config, struct error *error)
{
    if (config->state_directory && !directory_make(config->state_directory, STATE_MODE)) {
        return error_set(error, "cannot make the state directory %s: %s", config->state_directory,
                         strerror(errno));
    }
    if (!control_socket_open(&control->socket, config->control_socket, error))
        return false;
    if (!start_events(control))
        return error_set(error, "cannot start the control loop: %s", strerror(errno));
    return modules_open(&control->api, control->events, error) &&
           api_listen(&control->api, control->events, control->socket.fd, error);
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
    control->api.fleet = fleet;
    return modules_equip(&control->api, policy, error);
}

void control_serve(struct control *control, struct policy *policy,
                   const struct control_plane_hooks *hooks)
{
    control->api.policy = policy;
    control->api.hooks = hooks;
    modules_attend(&control->api);
    supervisor_tell_ready(&control->supervisor);
    event_base_dispatch(control->events);
    modules_leave(&control->api);
}

void control_close(struct control *control)
{
    if (!control)
        return;
    api_close(&control->api);
    modules_close(&control->api);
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
