#include "control/borrowing.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "control/key_store.h"
#include "control/session_store.h"

static bool has_store(const char *directory)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/" STORE_FILE, directory);
    return access(path, F_OK) == 0 || errno != ENOENT;
}

static bool borrow_keys(struct policy *policy, const struct config *config, struct error *error)
{
    if (!config->state_directory || !has_store(config->state_directory))
        return true;

    struct store *store = store_open(config->state_directory, STORE_PEEK, error);
    bool is_loaded = store && key_store_load(store, policy_keyring(policy), config, error);

    store_close(store);
    return is_loaded;
}

static struct sessions *borrow_sessions(const struct config *config, struct error *error)
{
    if (!config->state_directory) {
        error_set(error, "the config has no \"state\"");
        return NULL;
    }

    struct store *store = store_open(config->state_directory, STORE_PEEK, error);
    struct sessions *sessions = store ? session_store_peek(store, error) : NULL;

    store_close(store);
    return sessions;
}

struct sessions *borrow_state(struct policy *policy, const struct config *config,
                              void (*warn)(void *context, const char *message), void *context)
{
    struct error fault;

    if (config->has_auth && !borrow_keys(policy, config, &fault)) {
        error_set(&fault, "keys that were added or revoked by command are not known here: %s",
                  fault.message);
        warn(context, fault.message);
    }

    struct sessions *sessions = config->has_sessions ? borrow_sessions(config, &fault) : NULL;

    if (config->has_sessions && !sessions) {
        error_set(&fault,
                  "session tokens are taken at their word, so a forged or revoked one passes here "
                  "though the gateway would refuse it: %s",
                  fault.message);
        warn(context, fault.message);
        sessions = sessions_create(SESSIONS_ON_TRUST, TEXT(""));
    }
    policy_use_sessions(policy, sessions);
    return sessions;
}
