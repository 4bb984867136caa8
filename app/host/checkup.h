/* Holds a machine against a config, and says how to mend what does not fit. */
#pragma once

#include <jansson.h>

#include "config/config.h"
#include "host/host.h"

/* An array of {"check", "result", "finding", "mend"?}, where the result is "ok", "warning" or
 * "fault", and `mend` is a list of shell commands for root. */
json_t *checkup_run(const struct host *host, const struct config *config);

/* The rest is for the checks. */

enum checkup_result {
    CHECKUP_OK,
    CHECKUP_WARNING, /* it will run, but slower or less safely */
    CHECKUP_FAULT,   /* it will not run */
};

struct checkup {
    const struct host *host;
    const struct config *config;
    json_t *findings;
};

PRINTF_LIKE(4, 5)
void checkup_find(struct checkup *checkup, const char *check, enum checkup_result result,
                  const char *format, ...);

/* These add to the commands that mend the last finding. */
PRINTF_LIKE(2, 3) void checkup_mend(struct checkup *checkup, const char *format, ...);
void checkup_mend_at_boot(struct checkup *checkup, const char *topic, const char *kernel_words);
void checkup_mend_workers(struct checkup *checkup, int node);

/* Without a device's arguments, and a PCI address as /sys spells it. */
struct host_string checkup_device_name(const char *device);

void checkup_cores(struct checkup *checkup);
void checkup_devices(struct checkup *checkup);
void checkup_memory(struct checkup *checkup);
