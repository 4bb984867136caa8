#include "policy/secret.h"

/* What replaces SHA256_Init() takes a lock and allocates, which a worker may not. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

#include "auth/credentials.h"
#include "auth/session_carrier.h"
#include "http/lookup.h"

#define HASH_MARK   TEXT("sha256:")
#define HASH_BYTES  ((size_t)12)
#define MASK        TEXT("***")
#define PIECE_BYTES 4096 /* a longer name or value is not decoded for masking */

OUT_OF_LINE void secret_name(struct client_name *name, struct text key, struct text value)
{
    struct writer writer = WRITER_ON(name->bytes);
    unsigned char digest[SHA256_DIGEST_LENGTH];
    SHA256_CTX context;

    SHA256_Init(&context);
    SHA256_Update(&context, value.bytes, value.length);
    SHA256_Final(digest, &context);
    writer_add(&writer, key);
    writer_add_char(&writer, '=');
    writer_add(&writer, HASH_MARK);
    writer_add_hex(&writer, (struct text){(const char *)digest, HASH_BYTES});
    name->is_address = false;
    name->length = (uint8_t)writer.length;
}

bool secret_is_hashed(struct text value)
{
    return value.length == HASH_MARK.length + 2 * HASH_BYTES && text_starts_with(value, HASH_MARK);
}

static struct text decoded(struct text sent, char scratch[PIECE_BYTES])
{
    return sent.length > PIECE_BYTES ? sent : http_value_decode(sent, HTTP_PLACE_QUERY, scratch);
}

static bool is_secret_key(const struct config_clients *clients, struct text key)
{
    const struct config_name_source *source = name_source_for(clients, key);

    return source && source->is_secret;
}

static bool hashes_to(struct text value, struct text key, struct text name)
{
    struct client_name hashed;

    secret_name(&hashed, key, value);
    return text_equal((struct text){hashed.bytes, hashed.length}, name);
}

static bool is_secret(const struct masking *masking, struct text parameter, struct text value)
{
    const struct text name = {masking->client->bytes, masking->client->length};
    struct text hash = name;
    struct text key = text_cut(&hash, '=');
    char scratch[PIECE_BYTES];

    if (is_secret_key(masking->clients, decoded(parameter, scratch)))
        return true;
    return !masking->client->is_address && is_secret_key(masking->clients, key) &&
           (hashes_to(value, key, name) || hashes_to(decoded(value, scratch), key, name));
}

struct masking masking_start(const struct config *config, const struct client_name *client,
                             struct text target)
{
    const char *mark = masking_is_needed(config) ? memchr(target.bytes, '?', target.length) : NULL;

    return (struct masking){
        .clients = &config->clients,
        .client = client,
        .shown_to = target.bytes,
        .path = text_between(target.bytes, mark ? mark : text_end(target)),
        .parameters = text_between(mark ? mark + 1 : text_end(target), text_end(target)),
        .hides_sessions = config->has_sessions,
        .hides_signatures = config->has_auth,
    };
}

/* No bytes if there are no more. */
static struct text next_secret(struct masking *masking)
{
    struct text secret = {0};

    if (masking->hides_sessions)
        secret = session_find_marked(masking->path);
    masking->path.length = 0;
    while (!secret.bytes && masking->parameters.length) {
        struct text parameter = text_cut(&masking->parameters, '&');
        struct text value = parameter;
        struct text name = text_cut(&value, '=');

        if (value.length && (is_secret(masking, name, value) ||
                             (masking->hides_signatures && credentials_name_is_secret(name))))
            secret = value;
        else if (masking->hides_sessions)
            secret = session_find_secret(parameter);
    }
    return secret;
}

bool masking_next(struct masking *masking, struct text *piece)
{
    const char *end = text_end(masking->parameters);

    if (masking->owes_mask) {
        masking->owes_mask = false;
        *piece = MASK;
        return true;
    }

    struct text secret = next_secret(masking);

    if (secret.bytes) {
        *piece = text_between(masking->shown_to, secret.bytes);
        masking->shown_to = text_end(secret);
        masking->owes_mask = true;
        return true;
    }
    *piece = text_between(masking->shown_to, end);
    masking->shown_to = end;
    return piece->length > 0;
}
