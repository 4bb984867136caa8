#include "control/certificates.h"

#include <errno.h>
#include <openssl/x509v3.h>
#include <time.h>

#include "base/date.h"
#include "control/files.h"
#include "control/values.h"

struct loading {
    struct tls_keyring *keyring;
    bool must_be_current;
    json_t *warnings;
    struct error *error;
};

/* For forget(). */
struct contents {
    struct config_path name;
    struct writer text;
};

static void forget(struct contents *contents)
{
    OPENSSL_clear_free(contents->text.bytes, contents->text.length);
}

static bool read_file(const char *path, struct contents *contents, struct tls_file *file,
                      struct error *error)
{
    struct writer *text = &contents->text;

    contents->name = config_path_shown(path);
    file->name = contents->name.bytes;
    *text = (struct writer){.bytes = OPENSSL_malloc(TLS_MAX_FILE_BYTES),
                            .capacity = TLS_MAX_FILE_BYTES};

    int cause = text->bytes ? file_read(path, text) : ENOMEM;

    if (cause)
        return error_set(error, "cannot read %s: %s", file->name, strerror(cause));
    if (text->overflowed)
        return error_set(error, "%s is over %d MiB", file->name, TLS_MAX_FILE_BYTES >> 20);
    file->bytes = text_as_ascii(text->bytes, text->length);
    return true;
}

static void warn(struct loading *loading, const struct config_service *service,
                 const struct error *cause)
{
    struct error warning;

    error_set(&warning, "service \"%s\": %s", service->name, cause->message);
    json_array_append_new(loading->warnings, printable_json(warning.message));
}

static void explain_date(struct error *cause, const char *file, const char *what,
                         const ASN1_TIME *date)
{
    char bytes[DATE_TEXT_SIZE];
    struct tm fields = {0};

    ASN1_TIME_to_tm(date, &fields);
    strftime(bytes, sizeof bytes, "%FT%TZ", &fields);
    error_set(cause, "the certificate in %s %s %s", file, what, bytes);
}

static bool review(struct loading *loading, const struct config_service *service, const char *file)
{
    X509 *own = SSL_CTX_get0_certificate(tls_keyring_context(loading->keyring, service));
    struct error cause;

    if (X509_cmp_current_time(X509_get0_notAfter(own)) < 0) {
        explain_date(&cause, file, "expired at", X509_get0_notAfter(own));
        if (loading->must_be_current)
            return error_set(loading->error, "%s", cause.message);
        warn(loading, service, &cause);
    }
    if (X509_cmp_current_time(X509_get0_notBefore(own)) > 0) {
        explain_date(&cause, file, "is not valid before", X509_get0_notBefore(own));
        warn(loading, service, &cause);
    }
    for (size_t i = 0; i < service->host_count; i++) {
        struct text host = service->hosts[i];
        struct address address;

        if (host.bytes[0] == '[' || address_parse(host, &address) ||
            X509_check_host(own, host.bytes, host.length, 0, NULL) == 1)
            continue;
        error_set(&cause, "the certificate in %s is not for the host \"%.*s\"", file,
                  (int)host.length, host.bytes);
        warn(loading, service, &cause);
    }
    return true;
}

static bool load_service(struct loading *loading, const struct config_service *service)
{
    const struct config_tls *tls = service->tls;
    struct error *error = loading->error;
    struct contents certificate = {0};
    struct contents key = {0};
    struct contents client_ca = {0};
    struct tls_files files = {0};
    bool is_loaded =
        read_file(tls->certificate, &certificate, &files.certificate, error) &&
        read_file(tls->key, &key, &files.key, error) &&
        (!tls->client_ca || read_file(tls->client_ca, &client_ca, &files.client_ca, error)) &&
        tls_keyring_add(loading->keyring, service, &files, error) &&
        review(loading, service, files.certificate.name);

    forget(&client_ca);
    forget(&key);
    forget(&certificate);
    return is_loaded || error_set(error, "service \"%s\": %s", service->name, error->message);
}

struct tls_keyring *certificates_load(const struct config *config, bool must_be_current,
                                      json_t *warnings, struct error *error)
{
    struct loading loading = {tls_keyring_create(config->service_count), must_be_current, warnings,
                              error};
    bool is_loaded = loading.keyring || error_set(error, "out of memory");

    for (size_t i = 0; is_loaded && i < config->service_count; i++) {
        if (config_terminates_tls(&config->services[i]))
            is_loaded = load_service(&loading, &config->services[i]);
    }
    if (is_loaded)
        return loading.keyring;
    tls_keyring_drop(loading.keyring);
    return NULL;
}
