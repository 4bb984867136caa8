#include "control/certificates.h"

#include <errno.h>
#include <openssl/x509v3.h>
#include <stdio.h>
#include <time.h>

#include "base/date.h"

struct loading {
    struct tls_keyring *keyring;
    bool must_be_current;
    json_t *warnings;
    struct error *error;
};

/* For forget(). */
struct contents {
    struct config_path name;
    char *bytes;
    size_t length;
};

static void forget(struct contents *contents)
{
    OPENSSL_clear_free(contents->bytes, contents->length);
}

/* One byte too many tells a file that is too large, or endless. */
static bool read_whole(const char *path, struct contents *contents)
{
    FILE *file = fopen(path, "re");

    if (!file)
        return false;
    setbuf(file, NULL); /* which would be left with a copy of the key */
    contents->bytes = OPENSSL_malloc(TLS_MAX_FILE_BYTES + 1);
    if (contents->bytes)
        contents->length = fread(contents->bytes, 1, TLS_MAX_FILE_BYTES + 1, file);

    int cause = !contents->bytes || ferror(file) ? errno : 0;

    fclose(file);
    errno = cause;
    return !cause;
}

static bool read_file(const char *path, struct contents *contents, struct tls_file *file,
                      struct error *error)
{
    contents->name = config_path_shown(path);
    file->name = contents->name.bytes;
    if (!read_whole(path, contents))
        return error_set(error, "cannot read %s: %s", file->name, strerror(errno));
    if (contents->length > TLS_MAX_FILE_BYTES)
        return error_set(error, "%s is over %d MiB", file->name, TLS_MAX_FILE_BYTES >> 20);
    file->bytes = text_as_ascii(contents->bytes, contents->length);
    return true;
}

static void warn(struct loading *loading, const struct config_service *service,
                 const struct error *cause)
{
    struct error warning;

    error_set(&warning, "service \"%s\": %s", service->name, cause->message);
    json_array_append_new(loading->warnings, json_string_nocheck(warning.message));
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
