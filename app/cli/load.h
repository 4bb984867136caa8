#pragma once

#include "config/config.h"

/* Reads and compiles a config file. On failure returns NULL, with the cause in `error`. */
struct config *config_load(const char *path, enum config_use use, struct error *error);
