/* Reads the certificates and keys that a config names. */
#pragma once

#include <jansson.h>

#include "tls/keyring.h"

/* All of them or none: NULL on failure, and else for tls_keyring_drop(). Appends a sentence to the
 * array `warnings` for each that loads but that clients would refuse. With `must_be_current`, one
 * that has expired is a failure instead. */
struct tls_keyring *certificates_load(const struct config *config, bool must_be_current,
                                      json_t *warnings, struct error *error);
