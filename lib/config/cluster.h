/* How a box finds the others. The files are only named here: see app/cluster/credentials.h. */
#pragma once

#include "base/common.h"
#include "base/nanos.h"

#define CLUSTER_MAX_NAME_BYTES 31 /* of a box, a site or a bucket */
#define CLUSTER_MAX_SERVERS    16

struct config_nats {
    const char *url;   /* may hold a password, so it is never shown */
    const char *shown; /* the same without one */
};

struct config_cluster {
    struct config_nats servers[CLUSTER_MAX_SERVERS];
    size_t server_count;
    const char *name;
    const char *site;
    const char *bucket; /* also leads every subject */
    uint32_t replicas;  /* of a bucket that this box makes */
    bool releases_locally;
    nanos lease; /* how long a silent origin's listing holds, if it has no end */

    /* Any of these may be NULL. */
    const char *user;
    const char *password_file;
    const char *token_file;
    const char *credentials_file;
    bool has_tls;
    const char *ca;
    const char *certificate;
    const char *key;
};

/* Either may be NULL. */
bool config_cluster_equal(const struct config_cluster *one, const struct config_cluster *other);

struct text;

/* Whether it can stand as one word of a NATS subject. */
bool config_cluster_is_name(struct text name);
