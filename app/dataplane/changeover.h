/* Brings a data plane under another config. Its tables are made while the workers run, and they
 * stand still only to change them over. For the control core, in the order given here. */
#pragma once

#include "dataplane/dataplane.h"

struct changeover {
    struct dataplane *dataplane;
    const struct config *config;
    struct gate_board *boards;
    struct proxy_plan plans[CONFIG_MAX_WORKERS];
};

/* The heir for succession_begin(), for a config that config_can_replace() allows. For any thread.
 */
struct policy *changeover_make_policy(const struct dataplane *dataplane,
                                      const struct config *config, struct error *error);

/* Changes nothing that a worker sees. */
bool changeover_prepare(struct changeover *changeover, struct dataplane *dataplane,
                        const struct config *config, struct policy *heir, struct error *error);

/* Returns once every worker stands between two turns. */
void changeover_pause(const struct changeover *changeover);

/* After succession_complete(). Returns once every worker goes by the new config. `now` is for
 * workers that were never launched, whose part is done here. */
void changeover_complete(struct changeover *changeover, struct tls_keyring *keyring, nanos now);

/* Frees the old tables, or else the new ones, before their config goes. Accepts a zeroed one. */
void changeover_tidy(struct changeover *changeover);
