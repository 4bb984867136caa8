/* The control core's loop: the merge timer, the API, the decision log, webhooks and signals. */
#pragma once

#include <jansson.h>

#include "policy/audit.h"
#include "policy/meter.h"
#include "policy/policy.h"

struct control;
struct fleet;
struct tap;

/* What is to come into force by a reload. */
struct successor {
    struct config *config;
    struct policy *policy; /* new, and NULL unless all could be loaded */
    json_t *warnings;      /* a list of texts */
};

/* A reload's steps in the data plane, in their order. The last is always taken. */
struct reload_hooks {
    /* On a thread of its own. What it puts in `successor` is the caller's. */
    void (*load)(void *context, struct successor *successor, struct error *error);

    bool (*prepare)(void *context, const struct successor *successor, struct error *error);
    void (*pause)(void *context);
    void (*complete)(void *context); /* the config that this replaces is the caller's to free */
    void (*tidy)(void *context);
};

/* What the control loop needs of the data plane. */
struct control_plane_hooks {
    void *context;
    void (*describe)(void *context, json_t *status); /* adds its members to `status` */
    void (*drain)(void *context);                    /* stop taking new requests */
    bool (*is_drained)(void *context);
    struct decision_ring *const *rings; /* the workers', while there is a decision log */
    size_t ring_count;
    const struct reload_hooks *reload; /* may be NULL */
    struct audit_trail *const *audits; /* ends with NULL; may be NULL */
    struct meter *const *meters;       /* likewise */
    void (*offer_tap)(void *context, size_t worker, struct tap *tap);
    bool (*have_all_turned)(void *context); /* the workers, since it last said so */
};

/* Makes the state directory and binds the socket, which only its owner may use. A socket left by a
 * dead gateway is replaced; one that answers is an error. Call it before any thread is started:
 * it blocks SIGHUP, SIGINT and SIGTERM until control_close(), which accepts NULL. */
struct control *control_open(const struct config *config, struct error *error);

/* Gives a policy the wall clock, and it and the fleet what is stored, before the workers start.
 * Unless it fails, control_serve() must follow. */
bool control_equip(struct control *control, struct policy *policy, struct fleet *fleet,
                   struct error *error);

/* Returns after SIGTERM or SIGINT, once drained, or `drain_timeout` later, or on a second signal.
 */
void control_serve(struct control *control, struct policy *policy,
                   const struct control_plane_hooks *hooks);

void control_close(struct control *control);
