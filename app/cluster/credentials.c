#include "cluster/credentials.h"

#include <errno.h>
#include <stdlib.h>

#include "base/text.h"
#include "config/config.h"
#include "control/files.h"

#define MOST_FILE_BYTES   (1 << 20)
#define MOST_SECRET_BYTES 1024
#define SEED_MARK         "NKEY SEED-----"
#define JWT_MARK          "NATS USER JWT-----"

/* The file as a string, however an editor saved it; or NULL. */
static char *load(const char *key, const char *path, struct error *error)
{
    char *bytes = malloc(MOST_FILE_BYTES + 1);
    struct writer file = {.bytes = bytes, .capacity = MOST_FILE_BYTES};
    int cause = bytes ? file_read(path, &file) : ENOMEM;

    if (cause || file.overflowed) {
        error_set(error, "cannot read cluster.%s %s: %s", key, config_path_shown(path).bytes,
                  cause ? strerror(cause) : "it is over 1 MiB");
        free(bytes);
        return NULL;
    }

    struct text text = text_as_ascii(bytes, file.length);

    while (text.length && strchr(" \t\r\n", text_end(text)[-1]))
        text.length--;
    memmove(bytes, text.bytes, text.length);
    bytes[text.length] = '\0';
    return bytes;
}

static void discard(char *secret)
{
    if (secret)
        explicit_bzero(secret, strlen(secret));
    free(secret);
}

/* libnats puts it into JSON as it is. */
static bool can_be_sent(const char *secret)
{
    for (const char *c = secret; *c; c++) {
        if (*c < ' ' || *c > '~' || *c == '"' || *c == '\\')
            return false;
    }
    return *secret && strlen(secret) <= MOST_SECRET_BYTES;
}

static bool apply_secret(const struct config_cluster *config, natsOptions *options,
                         struct error *error)
{
    const char *key = config->user ? "password_file" : "token_file";
    const char *path = config->user ? config->password_file : config->token_file;
    char *secret = load(key, path, error);

    if (!secret)
        return false;

    bool is_set = can_be_sent(secret) &&
                  (config->user ? natsOptions_SetUserInfo(options, config->user, secret)
                                : natsOptions_SetToken(options, secret)) == NATS_OK;

    discard(secret);
    return is_set || error_set(error,
                               "cluster.%s %s must hold one line of up to %d ASCII characters, "
                               "without quotes or backslashes",
                               key, config_path_shown(path).bytes, MOST_SECRET_BYTES);
}

/* The line after the one that `mark` ends, as a new string; or NULL. */
static char *line_after(const char *file, const char *mark)
{
    const char *found = strstr(file, mark);

    if (!found)
        return NULL;
    found += strlen(mark);
    found += strspn(found, "- \t\r\n");
    return *found ? strndup(found, strcspn(found, " \t\r\n")) : NULL;
}

static char *load_part(const char *path, const char *mark, struct error *error)
{
    char *file = load("credentials_file", path, error);
    char *part = file ? line_after(file, mark) : NULL;

    if (file && !part)
        error_set(error,
                  "cluster.credentials_file %s is not a NATS .creds file, with a JWT and a seed",
                  config_path_shown(path).bytes);
    discard(file);
    return part;
}

static natsStatus give_jwt(char **jwt, char **fault, void *path)
{
    struct error error;

    *jwt = load_part(path, JWT_MARK, &error);
    if (!*jwt)
        *fault = strdup(error.message);
    return *jwt ? NATS_OK : NATS_ERR;
}

static natsStatus sign(char **fault, unsigned char **signature, int *length, const char *nonce,
                       void *path)
{
    struct error error;
    char *seed = load_part(path, SEED_MARK, &error);
    natsStatus status = seed ? nats_Sign(seed, nonce, signature, length) : NATS_ERR;

    if (status != NATS_OK)
        *fault = strdup(seed ? "the seed in cluster.credentials_file is damaged" : error.message);
    discard(seed);
    return status;
}

/* By callbacks, since libnats would read only a clean file. */
static bool apply_creds(const char *path, natsOptions *options, struct error *error)
{
    char *jwt = load_part(path, JWT_MARK, error);
    char *seed = jwt ? load_part(path, SEED_MARK, error) : NULL;
    bool has_both = seed != NULL;

    discard(jwt);
    discard(seed);
    return has_both && (natsOptions_SetUserCredentialsCallbacks(options, give_jwt, (void *)path,
                                                                sign, (void *)path) == NATS_OK ||
                        error_set(error, "out of memory"));
}

static bool apply_ca(const char *path, natsOptions *options, struct error *error)
{
    char *pem = load("tls.ca", path, error);

    if (!pem)
        return false;

    bool is_set = strstr(pem, "BEGIN CERTIFICATE") &&
                  natsOptions_SetCATrustedCertificates(options, pem) == NATS_OK;

    free(pem);
    return is_set || error_set(error, "cluster.tls.ca %s holds no certificate in PEM form",
                               config_path_shown(path).bytes);
}

static bool apply_identity(const struct config_cluster *config, natsOptions *options,
                           struct error *error)
{
    char *chain = load("tls.certificate", config->certificate, error);
    char *key = chain ? load("tls.key", config->key, error) : NULL;
    /* OpenSSL would ask the terminal for a passphrase. */
    bool is_set = key && !strstr(key, "ENCRYPTED") &&
                  natsOptions_SetCertificatesChain(options, chain, key) == NATS_OK;

    if (key && !is_set)
        error_set(error,
                  "cluster.tls.certificate %s and its key must be a pair, in PEM form and without "
                  "a passphrase",
                  config_path_shown(config->certificate).bytes);
    free(chain);
    discard(key);
    return is_set;
}

bool credentials_apply(const struct config_cluster *config, natsOptions *options,
                       struct error *error)
{
    if (config->has_tls && natsOptions_SetSecure(options, true) != NATS_OK)
        return error_set(error, "this libnats was built without TLS");
    return (!config->ca || apply_ca(config->ca, options, error)) &&
           (!config->certificate || apply_identity(config, options, error)) &&
           (!(config->user || config->token_file) || apply_secret(config, options, error)) &&
           (!config->credentials_file || apply_creds(config->credentials_file, options, error));
}

bool credentials_check(const struct config_cluster *config, struct error *error)
{
    natsOptions *options = NULL;

    if (!config)
        return true;
    if (natsOptions_Create(&options) != NATS_OK)
        return error_set(error, "cannot start libnats");

    bool are_good = credentials_apply(config, options, error);

    natsOptions_Destroy(options);
    return are_good;
}
