/* How a service speaks TLS. The files are only named here: see tls/keyring.h. */
#pragma once

#include "base/common.h"

struct config_service;
struct loader;
struct node;

struct config_tls {
    bool is_passthrough;
    unsigned proxy_protocol; /* with passthrough, the version of the header for the server; or 0 */

    const char *certificate;
    const char *key;
    const char *client_ca; /* or NULL */
    bool requires_client_certificate;
};

/* Whether a handshake that was made for one would have proved the same for the other. */
bool config_tls_is_alike(const struct config_tls *one, const struct config_tls *other);

/* The same, as far as it is the client that proves something. */
bool config_tls_asks_alike(const struct config_tls *one, const struct config_tls *other);

/* Keys of a service, which is their target. */
bool read_tls(struct loader *loader, const struct node *node, void *target);
bool read_proxy_protocol(struct loader *loader, const struct node *node, void *target);

/* Once all of the service's keys are read. */
bool settle_tls(struct loader *loader, const struct node *node, struct config_service *service);
