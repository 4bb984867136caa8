/* Configs from strings, as if from the file /etc/spillway/test.yaml. */
#pragma once

#include "config/config.h"
#include "harness.h"

#define TEST_PATH "/etc/spillway/test.yaml"

/* Ends the test if the config is refused. */
struct config *config_from_bytes(struct text yaml);
struct config *config_from(const char *yaml);

void check_bytes_refused(struct text yaml, enum config_use use, const char *message);

struct bad_config {
    const char *yaml;
    const char *message; /* a part of it */
};

/* Each config is put after `start`, and must be refused for offline use. */
void check_all_refused(const char *start, const struct bad_config *cases, size_t count);

/* `warning` is a part of the only one, or NULL if there must be none. */
void check_warning(const char *yaml, const char *warning);
