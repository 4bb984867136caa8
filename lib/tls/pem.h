/* Certificates and keys, from the contents of PEM or DER files. */
#pragma once

#include <openssl/x509.h>

#include "base/error.h"
#include "base/text.h"

struct tls_file {
    const char *name; /* as a message should show it */
    struct text bytes;
};

/* In the file's order, and at least one; for tls_certificates_free(). NULL on failure. */
STACK_OF(X509) *tls_read_certificates(const struct tls_file *file, struct error *error);

/* Accepts NULL. */
void tls_certificates_free(STACK_OF(X509) *certificates);

/* NULL on failure. */
EVP_PKEY *tls_read_key(const struct tls_file *file, struct error *error);

/* What OpenSSL gives as the cause of its failure, which it then forgets. */
const char *tls_take_cause(void);
