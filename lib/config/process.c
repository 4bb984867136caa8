/* The sections about the process itself: cores, control, state, log and notify. */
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

    if (!config->audit_log)
        return loader_fail(loader, node->key_line, "\"if_audit_lags\" needs \"audit\" beside it");
    return read_either(loader, node, choices, &config->audit_refuses);
}

bool read_log(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_PATH("decisions", struct config, decision_log),
        {"audit", .read = read_audit},
        {"if_audit_lags", .read = read_if_audit_lags},
        {0},
    };

    return read_mapping(loader, node, keys, target);
}

bool read_notify(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_URL("webhook", struct config, webhook),
        {0},
    };

    return read_mapping(loader, node, keys, target);
}
