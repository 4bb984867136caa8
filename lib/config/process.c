/* The sections about the process itself: cores, control, state, log, notify and limits. */
#include <sched.h>
#include <sys/un.h>

#include "config/sections.h"
#include "config/values.h"

#define LAST_CORE (CPU_SETSIZE - 1)

static bool read_worker(struct loader *loader, const struct node *node, void *target)
{
    struct config_cores *cores = target;
    uint64_t core;

    if (!read_number(loader, node, 0, LAST_CORE, &core))
        return false;
    cores->workers[cores->worker_count++] = (unsigned)core;
    return true;
}

static bool read_workers(struct loader *loader, const struct node *node, void *target)
{
    struct config_cores *cores = target;

    if (!list_length(node))
        return loader_fail(loader, node->line, "\"workers\" needs at least one core");
    cores->worker_count = 0;
    return read_each(loader, node, CONFIG_MAX_WORKERS, read_worker, cores);
}

bool read_cores(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_NUMBER(struct config_cores, control, 0, LAST_CORE),
        {"workers", .read = read_workers},
        {0},
    };
    struct config *config = target;

    config->cores = (struct config_cores){.control = 0, .workers = {1}, .worker_count = 1};
    return read_mapping(loader, node, keys, &config->cores);
}

static bool read_socket(struct loader *loader, const struct node *node, void *target)
{
    const size_t most = sizeof(((struct sockaddr_un *)0)->sun_path) - 1;
    struct config *config = target;

    if (!read_path(loader, node, &config->control_socket))
        return false;

    struct text path = text_of(config->control_socket);

    return path.length <= most ||
           loader_fail(loader, node->line,
                       "the socket's path %s has %zu bytes; Linux allows at most %zu",
                       quoted(path).bytes, path.length, most);
}

static bool read_listen(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    return endpoint_parse(node_text(node), &config->api.listen) ||
           loader_expected(loader, node,
                           "an IP address and a port, such as 127.0.0.1:9180 or \"[::1]:9180\"");
}

static bool read_token_file(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    return read_path(loader, node, &config->api.token_file) &&
           (config->api.listen.port ||
            loader_warn(loader, node->key_line, "\"token_file\" does nothing without \"listen\""));
}

bool read_control(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"socket", .read = read_socket},
        {"listen", .read = read_listen},
        {"token_file", .read = read_token_file},
        {0},
    };
    struct config *config = target;

    config->control_socket = CONFIG_DEFAULT_SOCKET;
    if (!read_mapping(loader, node, keys, config))
        return false;
    return !config->api.listen.port || config->api.token_file ||
           loader_fail(loader, node_find(node, "listen")->key_line,
                       "\"listen\" needs a \"token_file\" beside it, or anyone who reaches %s "
                       "could control the gateway",
                       endpoint_string(&config->api.listen).bytes);
}

bool read_state(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    return node->kind == NODE_EMPTY || read_path(loader, node, &config->state_directory);
}

static bool read_decisions(struct loader *loader, const struct node *node, void *target)
{
    return read_path(loader, node, &((struct config *)target)->decision_log);
}

static bool read_audit(struct loader *loader, const struct node *node, void *target)
{
    struct config *config = target;

    config->names_actions = true;
    if (!read_path(loader, node, &config->audit_log))
        return false;
    return !config->decision_log || strcmp(config->decision_log, config->audit_log) != 0 ||
           loader_fail(loader, node->line, "\"audit\" and \"decisions\" need a file each");
}

static bool read_if_audit_lags(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {{"drop", false}, {"refuse", true}, {0}};
    struct config *config = target;
    int refuses;

    if (!config->audit_log)
        return loader_fail(loader, node->key_line, "\"if_audit_lags\" needs \"audit\" beside it");
    if (!read_choice(loader, node, node_text(node), choices, &refuses))
        return false;
    config->audit_refuses = refuses;
    return true;
}

bool read_log(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"decisions", .read = read_decisions},
        {"audit", .read = read_audit},
        {"if_audit_lags", .read = read_if_audit_lags},
        {0},
    };

    return read_mapping(loader, node, keys, target);
}

static bool read_webhook(struct loader *loader, const struct node *node, void *target)
{
    return read_url(loader, node, &((struct config *)target)->webhook);
}

bool read_notify(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"webhook", .read = read_webhook},
        {0},
    };

    return read_mapping(loader, node, keys, target);
}

#define TIMEOUT(member)                                                                            \
    KEY_DURATION(struct config_limits, member, CONFIG_LEAST_TIMEOUT, CONFIG_MOST_TIMEOUT)

bool read_limits(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_NUMBER(struct config_limits, connections, 1, 1 << 24),
        KEY_NUMBER(struct config_limits, connections_per_address, 1, 1 << 24),
        KEY_SIZE(struct config_limits, min_rate, 0, 1 << 30),
        KEY_NUMBER(struct config_limits, clients, 1, 1 << 26),
        KEY_NUMBER(struct config_limits, buffers, 4096, 1 << 24),
        KEY_NUMBER(struct config_limits, queued, 1, 1 << 24),
        KEY_NUMBER(struct config_limits, queued_per_client, 1, 1 << 24),
        KEY_NUMBER(struct config_limits, handshakes, 1, 65536),
        KEY_NUMBER(struct config_limits, handshake_percent, 1, 100),
        KEY_SIZE(struct config_limits, head_bytes, 1000, CONFIG_MAX_HEAD_BYTES),
        TIMEOUT(head_timeout),
        TIMEOUT(idle_timeout),
        TIMEOUT(tunnel_timeout),
        TIMEOUT(drain_timeout),
        KEY_SIZE(struct config_limits, signed_body, 0, CONFIG_MAX_SIGNED_BODY),
        KEY_NUMBER(struct config_limits, nonces, 1, 1 << 28),
        {0},
    };
    struct config *config = target;

    config->limits = (struct config_limits){
        .connections = 65536,
        .min_rate = 8 * 1024,
        .clients = 262144,
        .buffers = 65536,
        .queued = 16384,
        .queued_per_client = 1024,
        .handshakes = 4096,
        .handshake_percent = 50,
        .head_bytes = 64 * 1024,
        .signed_body = 1 << 20,
        .nonces = 1000000,
        .head_timeout = 10 * SECOND,
        .idle_timeout = 60 * SECOND,
        .tunnel_timeout = HOUR,
        .drain_timeout = 10 * SECOND,
    };
    return read_mapping(loader, node, keys, &config->limits);
}
