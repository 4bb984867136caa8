#include "bench/signer.h"

#include <stdlib.h>

#include "auth/sigv4.h"
#include "base/date.h"

#define SCOPE_AFTER_DAY "/eu-1/shop/" SIGV4_SCOPE_END
#define SIGNED_FIELDS   "host;x-amz-date;x-request-id"
#define SECRET_LEAD     "a secret for the benchmark's "
#define LINE_END        TEXT("\r\n")

struct signer {
    char time[sizeof "20260302T100000Z" - 1];
    char scope[SIGV4_DAY_BYTES + sizeof SCOPE_AFTER_DAY - 1];
    char request[2 * MESSAGE_BYTES];
    struct hmac_key derived[]; /* by client */
};

#define TEXT_IN(array) ((struct text){array, sizeof(array)})

static bool add_key(struct signer *signer, struct keyring *keyring, uint32_t client,
                    struct error *error)
{
    const struct message_name name = messages_name(client);
    const struct text id = TEXT_IN(name.bytes);
    char bytes[sizeof SECRET_LEAD + sizeof name];
    struct writer secret = WRITER_ON(bytes);

    writer_add(&secret, TEXT(SECRET_LEAD));
    writer_add(&secret, id);

    const struct key_spec spec = {
        .id = id, .user = id, .account = TEXT("acme"), .material = writer_text(&secret)};

    if (!keyring_add_from(keyring, &spec, error))
        return false;
    sigv4_derive(&keyring_find(keyring, id)->sigv4_root, TEXT_IN(signer->scope),
                 &signer->derived[client]);
    return true;
}

struct signer *signer_create(struct keyring *keyring, uint32_t clients, nanos wall_time,
                             struct error *error)
{
    struct signer *signer = calloc(1, sizeof *signer + clients * sizeof *signer->derived);

    if (!signer) {
        error_set(error, "out of memory");
        return NULL;
    }

    struct writer time = WRITER_ON(signer->time);
    struct writer scope = WRITER_ON(signer->scope);

    date_write_basic(&time, wall_time);
    writer_add(&scope, text_first(writer_text(&time), SIGV4_DAY_BYTES));
    writer_add(&scope, TEXT(SCOPE_AFTER_DAY));
    for (uint32_t client = 0; client < clients; client++) {
        if (!add_key(signer, keyring, client, error)) {
            free(signer);
            return NULL;
        }
    }
    return signer;
}

static void hash_canonical_request(const struct signer *signer, struct text number,
                                   uint8_t hash[SHA256_DIGEST_LENGTH])
{
    char bytes[MESSAGE_BYTES];
    struct writer canonical = WRITER_ON(bytes);

    writer_add(&canonical, TEXT("GET\n" MESSAGE_PATH "\n" MESSAGE_QUERY "\nhost:" MESSAGE_HOST
                                "\nx-amz-date:"));
    writer_add(&canonical, TEXT_IN(signer->time));
    writer_add(&canonical, TEXT("\nx-request-id:"));
    writer_add(&canonical, number);
    writer_add(&canonical, TEXT("\n\n" SIGNED_FIELDS "\n" SIGV4_EMPTY_BODY_HASH));
    digest_sha256(writer_text(&canonical), hash);
}

OUT_OF_LINE struct text signer_sign(struct signer *signer, uint32_t client, struct text request)
{
    const struct message_name name = messages_name(client);
    struct writer out = WRITER_ON(signer->request);
    uint8_t hash[SHA256_DIGEST_LENGTH];
    uint8_t signature[HMAC_BYTES];

    hash_canonical_request(signer, messages_number_in(request), hash);
    sigv4_sign(&signer->derived[client], TEXT_IN(signer->time), TEXT_IN(signer->scope), hash,
               signature);
    writer_add(&out, text_first(request, request.length - LINE_END.length));
    writer_add(&out, TEXT("X-Amz-Date: "));
    writer_add(&out, TEXT_IN(signer->time));
    writer_add(&out, TEXT("\r\nAuthorization: " SIGV4_ALGORITHM " Credential="));
    writer_add(&out, TEXT_IN(name.bytes));
    writer_add_char(&out, '/');
    writer_add(&out, TEXT_IN(signer->scope));
    writer_add(&out, TEXT(", SignedHeaders=" SIGNED_FIELDS ", Signature="));
    writer_add_hex(&out, (struct text){(const char *)signature, sizeof signature});
    writer_add(&out, TEXT("\r\n\r\n"));
    return writer_text(&out);
}
