/* A first config, fitted to a machine. */
#pragma once

#include "base/error.h"
#include "host/host.h"

/* What the operator has said; NULL is a guess or an example. */
struct starter_wishes {
    const char *outside; /* devices */
    const char *inside;
    const char *listen; /* ADDRESS:PORT */
    const char *server;
};

/* Valid YAML, for the caller to free. On failure returns NULL. */
char *starter_text(const struct host *host, struct starter_wishes wishes, struct error *error);
