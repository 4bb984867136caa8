/* A compiled config. It never changes once loaded, so every core reads it freely. */
#pragma once

#include "base/address.h"
#include "base/error.h"
#include "config/access.h"
#include "config/applies.h"
#include "config/auth.h"
#include "config/billing.h"
#include "config/heavy.h"
#include "config/identity.h"
#include "config/profile.h"
#include "config/rolls.h"
#include "config/tls.h"

#define CONFIG_MAX_WORKERS        64
#define CONFIG_MAX_LINKS          16
#define CONFIG_MAX_HEAD_BYTES     (256 * 1024)
#define CONFIG_MAX_MTU            1500
#define CONFIG_MAX_FILE_BYTES     (4 << 20)
#define CONFIG_MAX_NAME_BYTES     63
#define CONFIG_MAX_LINK_ADDRESSES 64
#define CONFIG_MAX_LINK_ROUTES    256
#define CONFIG_MAX_LISTENERS      256
#define CONFIG_MAX_SERVERS        4096 /* over all pools */

struct expr;

struct config_cores {
    unsigned control;
    unsigned workers[CONFIG_MAX_WORKERS];
    size_t worker_count;
};

#define CONFIG_DEFAULT_SOCKET "/run/spillway/control.sock"

/* The API on a TCP port of the host, beside the Unix socket. */
struct config_api {
    struct endpoint listen; /* its port is 0 if there is none */
    const char *token_file;
};

struct config_limits {
    uint32_t connections;             /* from clients, over all workers */
    uint32_t connections_per_address; /* 0: see evict_address_cap() */
    uint32_t min_rate;                /* bytes a second, below which a client lags; 0: none does */
    uint32_t clients;
    uint32_t buffers;           /* mbufs that streams may hold, over all workers */
    uint32_t queued;            /* requests that wait by a `queue` action, over all workers */
    uint32_t queued_per_client; /* on each worker */
    uint32_t handshakes;        /* on each worker: that wait their turn, and that are half done */
    uint32_t handshake_percent; /* of a worker's time */
    uint32_t head_bytes;
    uint32_t signed_body; /* that is held until its signature can be checked */
    uint32_t nonces;      /* that are remembered at once */
    nanos head_timeout;
    nanos idle_timeout;   /* between requests, and for a client that stalls within one */
    nanos tunnel_timeout; /* of silence, after a 101 */
    nanos drain_timeout;  /* for requests under way at SIGTERM */
};

struct config_route {
    struct prefix destination;
    struct address gateway; /* on one of the link's networks, or link-local */
};

struct config_link {
    const char *name;
    const char *device; /* links that share one differ in `vlan` */
    uint16_t vlan;      /* 0: untagged */
    uint16_t mtu;
    bool is_mirror;
    struct prefix *addresses;
    size_t address_count;
    struct config_route *routes;
    size_t route_count;
};

struct config_server {
    struct endpoint endpoint;
    size_t index; /* among the servers of all pools, below config.server_count */

    /* The way there, when the config has links. */
    size_t link;
    struct address source;
    struct address next_hop;
};

enum lane {
    LANE_MAIN,
    LANE_QUARANTINE,
    LANE_COUNT,
};

#define CONFIG_MAX_HEALTH_BYTES 255

/* It holds its texts, so that a copy can outlast the config. */
struct config_health {
    nanos every;
    nanos timeout;
    uint32_t fails;                         /* in a row, that take a server down */
    uint32_t passes;                        /* likewise, that bring it back */
    char path[CONFIG_MAX_HEALTH_BYTES + 1]; /* empty: to connect is enough */
    char host[CONFIG_MAX_HEALTH_BYTES + 1]; /* empty: the server's address */
};

struct config_pool {
    const char *name;
    struct config_server *servers;
    size_t server_count;      /* 0: the service has no such pool */
    uint32_t max_concurrent;  /* over all workers; 0: no cap */
    uint32_t max_quarantined; /* likewise, in a main pool that has no quarantine pool beside it */
    uint32_t queue;           /* of requests that wait because of either */
    nanos timeout;            /* in the queue, and then for the server */
    nanos connect_timeout;
    struct config_health *health; /* or NULL */
    bool has_group;               /* whose own it is */
};

struct config_sessions {
    nanos lifetime; /* 0: the service has no sessions */
    bool is_required;
};

struct config_service {
    const char *name;
    size_t index;
    struct text *hosts; /* normalised; one that starts with "*." stands for its subdomains */
    size_t host_count;
    struct config_pool *pools; /* one for each lane, and then those of groups */
    size_t pool_count;
    size_t first_pool;      /* among those of all services, below config.pool_count */
    struct config_tls *tls; /* or NULL */
    const struct config_capacity *capacity; /* or NULL */
    struct config_admission admission;
    struct config_sessions sessions;
    const struct config_auth *auth;       /* or NULL */
    const struct config_billing *billing; /* likewise */
    bool has_policy;                      /* a statement covers it */
    bool is_guarded;                      /* by that, by `auth` or by `client_ca` */
};

static inline bool config_terminates_tls(const struct config_service *service)
{
    return service->tls && !service->tls->is_passthrough;
}

static inline bool config_verifies_certificates(const struct config_service *service)
{
    return service->tls && service->tls->client_ca;
}

static inline bool config_service_proves_users(const struct config_service *service)
{
    return service->auth || service->sessions.lifetime || config_verifies_certificates(service);
}

static inline bool config_service_is_metered(const struct config_service *service)
{
    return service->billing || config_service_proves_users(service);
}

/* One listen address, with the services that share it. */
struct config_listener {
    struct endpoint endpoint;
    const struct config_service **services;
    size_t service_count;
    bool is_tls;
    bool tells_scheme; /* one of them has `tls`, here or elsewhere */
};

/* A query parameter or field that a request must have. */
struct config_match_pair {
    struct text name;
    struct text value; /* a pattern in which `*` is any run of bytes */
};

struct config_type {
    const char *name;
    size_t index;
    struct text *methods; /* none: any; likewise for the other parts of the match */
    size_t method_count;
    bool lists_get;
    struct text path;   /* a normalised pattern: see http/pattern.h */
    size_t stem_length; /* of `path`: see http_pattern_stem_length() */
    struct text host;   /* as in config_service.hosts */
    struct config_match_pair *queries;
    size_t query_count;
    struct config_match_pair *headers;
    size_t header_count;
    struct text action;              /* as given: see config_type_action() */
    struct config_template resource; /* without parts: the path */
    const char *weight_text;         /* as written */
    const struct expr *weight;       /* NULL: 1 */
    uint32_t unreadable; /* the weight if `weight` needs a body that cannot be read; 0: refuse */
    nanos tune_unit;     /* the server time that one unit of cost should come to, or 0 */

    const struct config_heavy *heavy; /* or NULL */
};

static inline struct text config_type_action(const struct config_type *type)
{
    return type->action.length ? type->action : text_of(type->name);
}

struct config_clients {
    struct config_name_source *identify_by; /* with none present, the address */
    size_t identify_by_count;
    struct prefix *trusted_proxies;
    size_t trusted_proxy_count;
    bool names_from_anyone;
    bool has_secrets; /* among `identify_by` */

    struct config_lineup usual; /* `profiles`, then `always` */
    struct config_lineup always;
    bool rate_limit_fields; /* answers tell of the nearest plain limit */

    struct config_group *groups;
    size_t group_count;
    bool has_webhooks;          /* among the groups */
    struct config_roll grouped; /* ranked by the index of their group */
    struct config_roll listed;  /* ranked by enum client_list */
};

struct config {
    struct config_cores cores;
    const char *control_socket;
    struct config_api api;
    const char *state_directory; /* or NULL, as may be the next two */
    const char *decision_log;
    const char *webhook;
    const char *audit_log; /* or NULL */
    bool audit_refuses;    /* requests, rather than drop their records */
    struct config_limits limits;
    struct config_link *links;
    size_t link_count;
    size_t mirror_count; /* these follow in `links`, where routing and the stack never look */
    struct config_service *services; /* at least one */
    size_t service_count;
    bool has_sessions;  /* in any service */
    bool has_auth;      /* likewise */
    bool has_billing;   /* likewise */
    bool has_client_ca; /* likewise */
    struct config_key *keys;
    size_t key_count;
    struct config_listener *listeners;
    size_t listener_count;
    size_t pool_count;
    size_t server_count;
    struct config_clients clients;
    struct config_type *types; /* the last is "default", and matches everything */
    size_t type_count;
    struct config_profile *profiles;
    size_t profile_count;
    struct config_quarantine quarantine;
    struct config_statement *statements;
    size_t statement_count;
    bool names_actions; /* in records, with resources */
    struct config_tracing tracing;
    const struct config_cluster *cluster; /* or NULL */
    const char **warnings;                /* "file:line: ..." */
    size_t warning_count;
};

static inline bool config_proves_users(const struct config *config)
{
    return config->has_auth || config->has_sessions || config->has_client_ca;
}

static inline bool config_has_meters(const struct config *config)
{
    return config->has_billing || config_proves_users(config);
}

static inline size_t config_links_with_mirrors(const struct config *config)
{
    return config->link_count + config->mirror_count;
}

/* The most of a request's content that is held whole, for a weight or a signature. */
size_t config_held_bytes(const struct config *config);

enum config_use {
    CONFIG_OFFLINE, /* links, listen addresses and pools may be left out */
    CONFIG_LIVE,
    CONFIG_AS_WRITTEN, /* live if it has links, else offline */
};

/* Compiles YAML. `path` is for messages, and relative paths in the text start at its directory.
 * On failure returns NULL, with "path:line: ..." in `error`. */
struct config *config_parse(struct text yaml, const char *path, enum config_use use,
                            struct error *error);

/* Reads what a config names and the loader needs, since lib/ opens no file. */
struct config_files {
    bool (*load_zone)(struct text name, struct zone *zone, struct error *error);
};

/* config_parse() is this without `files`, for a config that names none. */
struct config *config_parse_with(struct text yaml, const char *path, enum config_use use,
                                 const struct config_files *files, struct error *error);

/* Keeps a copy of what a key's file holds. False when memory runs out. */
bool config_fill_key(struct config *config, size_t index, struct text material);

/* A path as messages show it: only the end of a long one, which leaves room for the cause. */
struct config_path {
    char bytes[192];
};
struct config_path config_path_shown(const char *path);

/* Accepts NULL. */
void config_free(struct config *config);
