#include "auth/session_token.h"

#include <endian.h>

#define MARK TEXT(SESSION_MARK)

static void write_time(struct writer *writer, nanos time)
{
    uint64_t word = htobe64(time);

    writer_add(writer, (struct text){(const char *)&word, sizeof word});
}

static nanos take_time(struct text *rest)
{
    uint64_t word;

    memcpy(&word, rest->bytes, sizeof word);
    *rest = text_skip(*rest, sizeof word);
    return be64toh(word);
}

void session_token_write(struct writer *token, const struct hmac_key *key,
                         const struct session_claims *claims)
{
    char bytes[SESSION_MAX_SEALED_BYTES];
    struct writer sealed = WRITER_ON(bytes);
    uint8_t mac[HMAC_BYTES];

    write_time(&sealed, claims->expires_at);
    write_time(&sealed, claims->era);
    writer_add_char(&sealed, (char)claims->service.length);
    writer_add(&sealed, claims->service);
    writer_add(&sealed, claims->user);
    hmac_compute(key, writer_text(&sealed), mac);
    writer_add(&sealed, (struct text){(const char *)mac, sizeof mac});
    writer_add(token, MARK);
    base64url_write(token, writer_text(&sealed));
}

static bool read_claims(struct text rest, struct session_claims *claims)
{
    claims->expires_at = take_time(&rest);
    claims->era = take_time(&rest);

    size_t service_length = (uint8_t)rest.bytes[0];

    rest = text_skip(rest, 1);
    if (service_length >= rest.length)
        return false;
    claims->service = text_first(rest, service_length);
    claims->user = text_skip(rest, service_length);
    return claims->user.length <= USER_MAX_BYTES;
}

bool session_token_read(struct text token, const struct hmac_key *key,
                        char room[SESSION_MAX_SEALED_BYTES], struct session_claims *claims)
{
    struct writer sealed = {.bytes = room, .capacity = SESSION_MAX_SEALED_BYTES};

    if (!text_starts_with(token, MARK) || !base64url_read(text_skip(token, MARK.length), &sealed) ||
        sealed.length < SESSION_SEALED_BYTES(1, 1))
        return false;

    struct text message = {room, sealed.length - HMAC_BYTES};

    /* Nothing that it says is looked at before the HMAC, so no refusal's time depends on that. */
    return (!key || hmac_verify(key, message, text_end(message))) && read_claims(message, claims);
}
