/* One connection to NATS, from its making to its first fault. Every call here may block. */
#pragma once

#include <nats/nats.h>
#include <stdatomic.h>

#include "base/error.h"
#include "cluster/mailbag.h"

#define SESSION_SUBJECT_BYTES (2 * CLUSTER_MAX_NAME_BYTES + 16)

/* It must outlive libnats's threads, which may call back after a session has been closed. */
struct nats_session {
    const struct config_cluster *config;

    /* Is given each message and each entry of the bucket, on any thread. */
    void (*deliver)(void *context, enum parcel_kind kind, struct text key, struct text body);
    void *context;

    natsConnection *connection;
    natsSubscription *subscriptions[PARCEL_ENTRY];
    char subjects[PARCEL_ENTRY][SESSION_SUBJECT_BYTES];
    jsCtx *jetstream;
    kvStore *bucket;
    kvWatcher *watcher;

    /* What callbacks have been told. Relaxed: they guard no other data. */
    _Atomic natsStatus late_fault;
    _Atomic bool has_lost_entry;
};

/* Connects, subscribes, and makes the bucket if it is missing. Close it even after a failure. */
bool nats_session_open(struct nats_session *session, const struct config_nats *server,
                       struct error *error);
void nats_session_close(struct nats_session *session);

/* Has all of the bucket delivered from its start, and then each change. */
bool nats_session_watch(struct nats_session *session, struct error *error);

enum session_wait {
    SESSION_IS_IDLE,
    SESSION_HAS_DELIVERED,
    SESSION_HAS_CAUGHT_UP, /* all that the bucket held has been delivered */
    SESSION_HAS_FAILED,
};

/* Delivers the bucket's next entry, if one comes within `patience`. */
enum session_wait nats_session_wait(struct nats_session *session, nanos patience,
                                    struct error *error);

bool nats_session_send(struct nats_session *session, const struct parcel *parcel,
                       struct error *error);

/* Waits a little for the bucket to take what was sent. */
void nats_session_flush(struct nats_session *session);
