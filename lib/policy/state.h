/* The insides of a policy and its judges, for this module alone. */
#pragma once

#include "policy/policy.h"
#include "policy/quarantine.h"
#include "usage/ledger.h"

/* Books and ledgers are in the order of config.clients.profiles. */
struct policy {
    const struct config *config;
    struct hash_key key;
    struct book books[CONFIG_MAX_CLIENT_PROFILES];
    struct quarantine quarantine;
    struct judge *judges[CONFIG_MAX_WORKERS];
    size_t judge_count;
    uint64_t merges;
    nanos merge_lag;
    nanos longest_merge_lag;
};

struct judge {
    const struct config_clients *clients;
    const struct quarantine *quarantine;
    struct reader *reader;
    struct hash_key key;
    struct ledger ledgers[CONFIG_MAX_CLIENT_PROFILES];
};

/* NULL when the memory cannot be had. */
struct judge *judge_create(const struct policy *policy, int node);
void judge_destroy(struct judge *judge);
