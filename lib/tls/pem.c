#include "tls/pem.h"

#include <openssl/err.h>
#include <openssl/pem.h>

const char *tls_take_cause(void)
{
    const char *cause = ERR_reason_error_string(ERR_peek_last_error());

    ERR_clear_error();
    return cause ? cause : "unknown cause";
}

static bool holds(const struct tls_file *file, struct text part)
{
    return file->bytes.length &&
           memmem(file->bytes.bytes, file->bytes.length, part.bytes, part.length);
}

static bool is_pem(const struct tls_file *file)
{
    return holds(file, TEXT("-----BEGIN "));
}

static BIO *open_bytes(const struct tls_file *file)
{
    return BIO_new_mem_buf(file->bytes.bytes, (int)file->bytes.length);
}

/* OpenSSL would otherwise ask at the terminal. */
static int give_no_password(char *password, int size, int is_writing, void *context)
{
    (void)is_writing;
    (void)context;
    memset(password, 0, (size_t)size);
    return -1;
}

void tls_certificates_free(STACK_OF(X509) *certificates)
{
    sk_X509_pop_free(certificates, X509_free);
}

static bool read_all(const struct tls_file *file, BIO *source, STACK_OF(X509) *certificates,
                     struct error *error)
{
    bool is_text = is_pem(file);
    X509 *next;

    while ((next = is_text ? PEM_read_bio_X509_AUX(source, NULL, give_no_password, NULL)
                           : d2i_X509_bio(source, NULL))) {
        if (!sk_X509_push(certificates, next)) {
            X509_free(next);
            return error_set(error, "out of memory");
        }
    }

    int count = sk_X509_num(certificates);

    if (is_text && ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE)
        return error_set(error, "certificate %d in %s is damaged (%s)", count + 1, file->name,
                         tls_take_cause());
    ERR_clear_error();
    return count || error_set(error, "%s holds no certificate, in PEM or DER%s", file->name,
                              holds(file, TEXT("PRIVATE KEY-----")) ? "; it holds a key" : "");
}

STACK_OF(X509) *tls_read_certificates(const struct tls_file *file, struct error *error)
{
    STACK_OF(X509) *certificates = sk_X509_new_null();
    BIO *source = open_bytes(file);
    bool is_read = certificates && source ? read_all(file, source, certificates, error)
                                          : error_set(error, "out of memory");

    BIO_free(source);
    if (is_read)
        return certificates;
    tls_certificates_free(certificates);
    return NULL;
}

static void explain_bad_key(const struct tls_file *file, struct error *error)
{
    if (holds(file, TEXT("BEGIN ENCRYPTED")) || holds(file, TEXT("4,ENCRYPTED")))
        error_set(error, "the key in %s is encrypted; \"openssl pkey\" writes one that is not",
                  file->name);
    else if (holds(file, TEXT("PRIVATE KEY-----")))
        error_set(error, "the key in %s is damaged, or of an unknown kind", file->name);
    else
        error_set(error, "%s holds no private key, in PEM or DER", file->name);
}

EVP_PKEY *tls_read_key(const struct tls_file *file, struct error *error)
{
    BIO *source = open_bytes(file);
    EVP_PKEY *key = NULL;

    if (source)
        key = is_pem(file) ? PEM_read_bio_PrivateKey(source, NULL, give_no_password, NULL)
                           : d2i_PrivateKey_bio(source, NULL);
    BIO_free(source);
    ERR_clear_error();
    if (!key)
        explain_bad_key(file, error);
    return key;
}
