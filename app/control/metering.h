/* Reads the workers' meters, for the store and for the figures of who is served and denied most.
 * Every function but the first accepts NULL, for a config in which no service is metered. */
#pragma once

#include "control/usage_store.h"

struct metering;

/* `store` may be NULL. */
struct metering *metering_open(const struct config *config, struct store *store,
                               struct error *error);
void metering_close(struct metering *metering);

/* `meters` ends with NULL, and must last until metering_leave(), which reads them a last time. */
void metering_attend(struct metering *metering, struct meter *const *meters);
void metering_leave(struct metering *metering);

/* Reads the meters if that is due. Call it with each merge. */
void metering_collect(struct metering *metering, nanos now);

/* Up to date; NULL without a store. */
struct usage_store *metering_usage(struct metering *metering);

/* Adds `access` to a reply. */
void metering_describe(struct metering *metering, json_t *reply);
