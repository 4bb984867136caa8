#include "tls/keyring.h"

#include <stdatomic.h>
#include <stdlib.h>

/* Forward secrecy and authenticated encryption only, the cheapest first. Finite-field groups are
 * left out: they would let a client choose a handshake that costs a hundred times as much. */
#define CIPHERS_1_2 "ECDHE+AES128+AESGCM:ECDHE+AESGCM:ECDHE+CHACHA20"
#define CIPHERS_1_3 "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256"
#define GROUPS      "X25519:P-256:P-384:P-521"
#define PROTOCOLS   "\x08http/1.1\x08http/1.0"

#define SECURITY_LEVEL 2 /* RSA keys of 2048 bits, and no SHA-1 */
#define TICKET_SECONDS (2 * 60 * 60)
#define MOST_NAMED_CAS 32 /* more would swell every handshake, and the names are only a hint */

struct tls_keyring {
    _Atomic unsigned holders;
    size_t count;
    SSL_CTX *contexts[]; /* by config_service.index */
};

struct tls_keyring *tls_keyring_create(size_t service_count)
{
    struct tls_keyring *keyring = calloc(1, sizeof *keyring + service_count * sizeof(SSL_CTX *));

    if (keyring) {
        atomic_init(&keyring->holders, 1);
        keyring->count = service_count;
    }
    return keyring;
}

struct tls_keyring *tls_keyring_hold(struct tls_keyring *keyring)
{
    atomic_fetch_add_explicit(&keyring->holders, 1, memory_order_relaxed);
    return keyring;
}

void tls_keyring_drop(struct tls_keyring *keyring)
{
    /* Acquire and release: whoever frees it comes after all that the others did with it. */
    if (!keyring || atomic_fetch_sub_explicit(&keyring->holders, 1, memory_order_acq_rel) > 1)
        return;
    for (size_t i = 0; i < keyring->count; i++)
        SSL_CTX_free(keyring->contexts[i]);
    free(keyring);
}

SSL_CTX *tls_keyring_context(const struct tls_keyring *keyring,
                             const struct config_service *service)
{
    return service->index < keyring->count ? keyring->contexts[service->index] : NULL;
}

/* RFC 7301 section 3.2: a client that offers only other protocols is refused. */
static int choose_protocol(SSL *ssl, const unsigned char **chosen, unsigned char *length,
                           const unsigned char *offered, unsigned offered_length, void *context)
{
    int result =
        SSL_select_next_proto((unsigned char **)chosen, length, (const unsigned char *)PROTOCOLS,
                              sizeof PROTOCOLS - 1, offered, offered_length);

    (void)ssl;
    (void)context;
    return result == OPENSSL_NPN_NEGOTIATED ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

/* Each resumption earns a new ticket, so a client could outlive its certificate that way. */
static SSL_TICKET_RETURN review_ticket(SSL *ssl, SSL_SESSION *session, const unsigned char *name,
                                       size_t name_length, SSL_TICKET_STATUS status, void *context)
{
    (void)name;
    (void)name_length;
    (void)context;
    if (status != SSL_TICKET_SUCCESS && status != SSL_TICKET_SUCCESS_RENEW)
        return SSL_TICKET_RETURN_IGNORE_RENEW;

    const X509 *peer = SSL_SESSION_get0_peer(session);

    if (peer && X509_cmp_current_time(X509_get0_notAfter(peer)) <= 0)
        return SSL_TICKET_RETURN_IGNORE_RENEW;

    /* RFC 8446 appendix C.4: a client uses a ticket once. */
    return SSL_version(ssl) == TLS1_3_VERSION ? SSL_TICKET_RETURN_USE_RENEW : SSL_TICKET_RETURN_USE;
}

static bool set_terms(SSL_CTX *context, const struct config_service *service)
{
    const unsigned char *identity = (const unsigned char *)&service->index;

    SSL_CTX_set_security_level(context, SECURITY_LEVEL);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_CIPHER_SERVER_PREFERENCE |
                                     SSL_OP_PRIORITIZE_CHACHA);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_NO_AUTO_CHAIN);
    SSL_CTX_set_alpn_select_cb(context, choose_protocol, NULL);

    /* A cache would be shared under a lock. Tickets need none. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_timeout(context, TICKET_SECONDS);
    return SSL_CTX_set_session_ticket_cb(context, NULL, review_ticket, NULL) &&
           SSL_CTX_set_session_id_context(context, identity, sizeof service->index) &&
           SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) &&
           SSL_CTX_set_cipher_list(context, CIPHERS_1_2) &&
           SSL_CTX_set_ciphersuites(context, CIPHERS_1_3) &&
           SSL_CTX_set1_groups_list(context, GROUPS);
}

static bool use_chain(SSL_CTX *context, STACK_OF(X509) *chain, EVP_PKEY *key,
                      const struct tls_files *files, struct error *error)
{
    X509 *own = sk_X509_value(chain, 0);

    if (!X509_check_private_key(own, key)) {
        tls_take_cause();
        return error_set(error, "the key in %s does not match the %scertificate in %s",
                         files->key.name, sk_X509_num(chain) > 1 ? "first " : "",
                         files->certificate.name);
    }

    bool is_taken = SSL_CTX_use_certificate(context, own) && SSL_CTX_use_PrivateKey(context, key);

    for (int i = 1; is_taken && i < sk_X509_num(chain); i++)
        is_taken = SSL_CTX_add1_chain_cert(context, sk_X509_value(chain, i));
    return is_taken || error_set(error, "the certificate in %s cannot be used (%s)",
                                 files->certificate.name, tls_take_cause());
}

static bool set_identity(SSL_CTX *context, const struct tls_files *files, struct error *error)
{
    STACK_OF(X509) *chain = tls_read_certificates(&files->certificate, error);
    EVP_PKEY *key = chain ? tls_read_key(&files->key, error) : NULL;
    bool is_set = key && use_chain(context, chain, key, files, error);

    EVP_PKEY_free(key);
    tls_certificates_free(chain);
    return is_set;
}

/* Each certificate in the file is trusted as it stands, whether or not it is a root. */
static bool set_client_ca(SSL_CTX *context, const struct tls_file *file, bool is_required,
                          struct error *error)
{
    STACK_OF(X509) *trusted = tls_read_certificates(file, error);
    X509_STORE *store = SSL_CTX_get_cert_store(context);
    bool is_set = X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN);

    if (!trusted)
        return false;
    for (int i = 0; is_set && i < sk_X509_num(trusted); i++) {
        X509 *authority = sk_X509_value(trusted, i);

        is_set =
            X509_STORE_add_cert(store, authority) &&
            (sk_X509_num(trusted) > MOST_NAMED_CAS || SSL_CTX_add_client_CA(context, authority));
    }
    tls_certificates_free(trusted);
    SSL_CTX_set_verify(context,
                       SSL_VERIFY_PEER | (is_required ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0), NULL);
    return is_set || error_set(error, "the certificates in %s cannot be used (%s)", file->name,
                               tls_take_cause());
}

bool tls_keyring_add(struct tls_keyring *keyring, const struct config_service *service,
                     const struct tls_files *files, struct error *error)
{
    const struct config_tls *tls = service->tls;
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());

    keyring->contexts[service->index] = context;
    if (!context || !set_terms(context, service))
        return error_set(error, "cannot set up TLS (%s)", tls_take_cause());
    return set_identity(context, files, error) &&
           (!tls->client_ca ||
            set_client_ca(context, &files->client_ca, tls->requires_client_certificate, error));
}
