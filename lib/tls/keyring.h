/* What each service shows and asks in a handshake. All workers use one keyring, and with it the
 * same ticket keys. Those are random for each service of each keyring, so a ticket is good for no
 * other service, and for no longer than the files that it was issued under. */
#pragma once

#include <openssl/ssl.h>

#include "config/config.h"
#include "tls/pem.h"

#define TLS_MAX_FILE_BYTES (4 << 20)

struct tls_keyring;

/* The contents of the files that a service's `tls` names. */
struct tls_files {
    struct tls_file certificate;
    struct tls_file key;
    struct tls_file client_ca;
};

/* Empty, and held once. NULL when memory is short. */
struct tls_keyring *tls_keyring_create(size_t service_count);

/* Only before it is shared. An error names the file and the cause. */
bool tls_keyring_add(struct tls_keyring *keyring, const struct config_service *service,
                     const struct tls_files *files, struct error *error);

/* For any thread. The last to drop a keyring frees it; connections keep what they need of it.
 * Dropping accepts NULL. */
struct tls_keyring *tls_keyring_hold(struct tls_keyring *keyring);
void tls_keyring_drop(struct tls_keyring *keyring);

/* NULL for a service that was not added. */
SSL_CTX *tls_keyring_context(const struct tls_keyring *keyring,
                             const struct config_service *service);
