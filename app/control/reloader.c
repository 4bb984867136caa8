#include "control/reloader.h"

#include <stdio.h>
#include <stdlib.h>

#include "control/clock.h"
#include "control/thread.h"
#include "control/values.h"

#define NOT_YET UINT64_MAX

struct audience {
    bool is_due; /* even if nobody waits, as after SIGHUP */
    size_t count;
    struct evhttp_request *requests[RELOADER_MOST_CALLERS];
};

/* A config that has been replaced. The audit log may still be owed records that point into it. */
struct relic {
    struct relic *next;
    struct legacy *legacy;
    uint64_t let_go_at; /* auditor_rounds() when its last request had ended; or NOT_YET */
};

struct reloader {
    struct api *api;
    void (*put_in_force)(struct api *, struct successor *, struct reload_outcome *);
    struct audience waiting; /* they asked after the file may have been read */
    struct relic *relics;

    /* Of the reload under way, if `served.is_due`. The successor is the chore's at first. */
    struct audience served;
    struct relic *spare_relic;
    struct chore loading;
    struct successor successor;
    struct reload_outcome outcome;

    uint64_t done;
    uint64_t failed;
    nanos done_at;
    nanos pause;
    json_t *fault; /* of the last one, if it failed */
};

struct reloader *reloader_create(struct api *api,
                                 void (*put_in_force)(struct api *api, struct successor *successor,
                                                      struct reload_outcome *outcome))
{
    struct reloader *reloader = calloc(1, sizeof *reloader);

    if (reloader) {
        reloader->api = api;
        reloader->put_in_force = put_in_force;
    }
    return reloader;
}

/* Returns the next one. */
static struct relic *free_relic(struct relic *relic)
{
    struct relic *next = relic->next;
    struct config *config = (struct config *)relic->legacy->config;

    legacy_destroy(relic->legacy);
    config_free(config);
    free(relic);
    return next;
}

void reloader_destroy(struct reloader *reloader)
{
    if (!reloader)
        return;
    while (reloader->relics)
        reloader->relics = free_relic(reloader->relics);
    json_decref(reloader->fault);
    free(reloader->spare_relic);
    free(reloader);
}

static void free_spent_relics(struct reloader *reloader)
{
    const struct auditor *auditor = reloader->api->auditor;

    for (struct relic **link = &reloader->relics; *link;) {
        struct relic *relic = *link;

        if (relic->let_go_at == NOT_YET && !legacy_is_held(relic->legacy))
            relic->let_go_at = auditor_rounds(auditor);
        if (auditor_rounds(auditor) > relic->let_go_at)
            *link = free_relic(relic);
        else
            link = &relic->next;
    }
}

static bool load(void *context, struct error *error)
{
    struct reloader *reloader = context;
    const struct control_plane_hooks *hooks = reloader->api->hooks;

    if (!reloader->spare_relic || !reloader->successor.warnings)
        return error_set(error, "out of memory");
    hooks->reload->load(hooks->context, &reloader->successor, error);
    return reloader->successor.policy != NULL;
}

static void refuse_all(struct reloader *reloader, struct audience *audience, int status,
                       const char *cause)
{
    for (size_t i = 0; i < audience->count; i++)
        api_refuse(&(struct api_call){.api = reloader->api, .request = audience->requests[i]},
                   status, NULL, "nothing was reloaded: %s", cause);
    *audience = (struct audience){0};
}

static void tell_of_failure(struct reloader *reloader)
{
    const char *cause = reloader->outcome.error.message;

    reloader->failed++;
    json_decref(reloader->fault);
    reloader->fault = printable_json(cause);
    fprintf(stderr, "spillway: the old configuration stays in force: %s\n",
            reloader->fault ? json_string_value(reloader->fault) : "out of memory");
    refuse_all(reloader, &reloader->served, HTTP_UNPROCESSABLE, cause);
}

static void tell_of_success(struct reloader *reloader)
{
    json_t *warnings = reloader->successor.warnings;

    reloader->done++;
    reloader->done_at = clock_steady();
    reloader->pause = reloader->outcome.pause;
    json_decref(reloader->fault);
    reloader->fault = NULL;
    for (size_t i = 0; i < json_array_size(warnings); i++)
        fprintf(stderr, "spillway: warning: %s\n", json_string_value(json_array_get(warnings, i)));
    fputs("spillway: reloaded the configuration\n", stderr);
    for (size_t i = 0; i < reloader->served.count; i++)
        api_reply(&(struct api_call){.api = reloader->api, .request = reloader->served.requests[i]},
                  json_pack("{sI sI sO}", "reloads", (json_int_t)reloader->done, "pause_us",
                            (json_int_t)(reloader->pause / MICROSECOND), "warnings", warnings));
    reloader->served = (struct audience){0};
}

static void start(struct reloader *reloader)
{
    reloader->served = reloader->waiting;
    reloader->waiting = (struct audience){0};
    reloader->successor = (struct successor){.warnings = json_array()};
    reloader->outcome = (struct reload_outcome){0};
    if (!reloader->spare_relic)
        reloader->spare_relic = malloc(sizeof *reloader->spare_relic);
    chore_start(&reloader->loading, "spillway-reload", load, reloader);
}

/* The successor's policy has the old tables by now, if it was put in force. */
static void clear_away(struct reloader *reloader)
{
    const struct control_plane_hooks *hooks = reloader->api->hooks;
    struct legacy *legacy = reloader->outcome.legacy;

    hooks->reload->tidy(hooks->context);
    policy_destroy(reloader->successor.policy);
    if (legacy) {
        *reloader->spare_relic = (struct relic){reloader->relics, legacy, NOT_YET};
        reloader->relics = reloader->spare_relic;
        reloader->spare_relic = NULL;
    } else {
        config_free(reloader->successor.config);
    }
}

static void finish(struct reloader *reloader, bool is_wanted)
{
    bool is_loaded = chore_finish(&reloader->loading, &reloader->outcome.error);

    if (!is_wanted)
        error_set(&reloader->outcome.error, "the gateway is stopping");
    else if (is_loaded)
        reloader->put_in_force(reloader->api, &reloader->successor, &reloader->outcome);
    clear_away(reloader);
    if (reloader->outcome.legacy)
        tell_of_success(reloader);
    else
        tell_of_failure(reloader);
    json_decref(reloader->successor.warnings);
}

void reloader_tend(struct reloader *reloader)
{
    bool is_stopping = reloader->api->is_draining;

    if (reloader->served.is_due && chore_is_done(&reloader->loading))
        finish(reloader, !is_stopping);
    if (reloader->waiting.is_due && is_stopping)
        refuse_all(reloader, &reloader->waiting, HTTP_SERVUNAVAIL, "the gateway is stopping");
    if (reloader->waiting.is_due && !reloader->served.is_due)
        start(reloader);
    free_spent_relics(reloader);
}

void reloader_leave(struct reloader *reloader)
{
    if (reloader->served.is_due)
        finish(reloader, false);
    refuse_all(reloader, &reloader->waiting, HTTP_SERVUNAVAIL, "the gateway is stopping");
}

void reloader_ask(struct reloader *reloader, struct api_call *caller)
{
    struct audience *waiting = &reloader->waiting;

    if (!reloader->api->hooks->reload) {
        if (caller)
            api_refuse(caller, HTTP_NOTIMPLEMENTED, NULL, "this gateway has no file to reload");
        return;
    }
    waiting->is_due = true;
    if (caller && waiting->count == RELOADER_MOST_CALLERS)
        api_refuse(caller, HTTP_SERVUNAVAIL, NULL, "%d callers wait for a reload already",
                   RELOADER_MOST_CALLERS);
    else if (caller)
        waiting->requests[waiting->count++] = caller->request;
}

void api_post_reload(struct api_call *call)
{
    reloader_ask(call->api->reloader, call);
}

void reloader_describe(const struct reloader *reloader, json_t *status)
{
    json_int_t held = 0;

    for (const struct relic *relic = reloader->relics; relic; relic = relic->next)
        held++;

    json_t *figures = json_pack("{sI sI sI}", "done", (json_int_t)reloader->done, "failed",
                                (json_int_t)reloader->failed, "old_configs", held);

    if (reloader->done) {
        json_object_set_new(figures, "last", moment_json(reloader->done_at));
        count_add_json(figures, "pause_us", reloader->pause / MICROSECOND);
    }
    if (reloader->fault)
        json_object_set(figures, "fault", reloader->fault);
    json_object_set_new(status, "reloads", figures);
}
