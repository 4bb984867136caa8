/* A request on its way to the server of a service with `auth`. Its credentials stay behind. If its
 * body has only been vouched for by a hash, each piece is hashed before it is passed on, and the
 * piece that ends it goes no further unless the hash is right. */
#include "auth/credentials.h"
#include "auth/digest.h"
#include "base/memory.h"
#include "config/lookup.h"
#include "proxy/heads.h"
#include "proxy/relay.h"

/* Kept beside the slots, which spares the room in every other connection. */
struct body_check {
    struct digest_check digest;
    struct http_body framing; /* as far as it has been hashed */
    uint32_t hashed;          /* bytes at the front of the client's stream */
};

struct body_check *signed_reserve_checks(size_t slots, int node)
{
    return memory_reserve(slots * sizeof(struct body_check), node, MEMORY_ON_DEMAND);
}

static struct body_check *check_of(const struct proxy *proxy, const struct client *client)
{
    size_t slot = client_slot(proxy, client);

    return &proxy->body_checks[slot];
}

void signed_expect_body(struct proxy *proxy, struct client *client)
{
    struct body_check *check = check_of(proxy, client);

    digest_check_start(&check->digest, judge_owed_digest(proxy->judge));
    check->framing = client->body;
    check->hashed = 0;
    client->checks_body = true;
}

void signed_trim_target(struct proxy *proxy, struct client *client, const struct config_auth *auth)
{
    if (config_auth_takes(auth, PROOF_BY_SIGV4) && credentials_are_presigned(proxy->request.query))
        head_remove_parameters(proxy, client, credentials_in_parameter);
}

void signed_withhold_fields(struct http_head *head, const struct config_auth *auth)
{
    for (unsigned i = 0; i < head->field_count; i++) {
        if (credentials_in_field(auth, &head->fields[i]))
            head_withhold(head, &head->fields[i]);
    }
}

/* False once there is no more content to come, or the framing has gone wrong. */
static bool hash_piece(struct body_check *check, struct text piece, bool *is_misframed)
{
    while (piece.length) {
        struct http_span span = http_body_next(&check->framing, piece);

        *is_misframed = span.kind == HTTP_SPAN_BAD;
        if (span.kind == HTTP_SPAN_DATA)
            digest_check_take(&check->digest, text_first(piece, span.length));
        if (*is_misframed || http_body_has_all_content(&check->framing))
            return false;
        piece = text_skip(piece, span.length);
    }
    return true;
}

OUT_OF_LINE enum relay_result relay_signed_body(struct proxy *proxy, struct client *client,
                                                size_t carried)
{
    struct body_check *check = check_of(proxy, client);
    size_t seen = carried + check->hashed;
    bool is_misframed = false;
    bool goes_on = true;

    for (const struct chunk *chunk = client->tcp.received.first; chunk && goes_on;
         chunk = chunk->next) {
        if (seen < chunk->length)
            goes_on = hash_piece(check, text_skip(chunk_text(chunk), seen), &is_misframed);
        seen -= MIN(seen, chunk->length);
    }
    if (is_misframed)
        return RELAY_BAD_FRAMING;
    if (!goes_on && !digest_check_holds(&check->digest))
        return RELAY_WRONG_CONTENT;
    client->checks_body = goes_on;

    enum relay_result result = relay_body(proxy, &client->tcp, &client->server->tcp, &client->body,
                                          carried, client->ticket);

    check->hashed = client->tcp.received.length;
    return result;
}

/* Anyone who has seen a signed head can send another body after it, so this is held against the
 * address, as any failed proof is. Its ticket may be from an earlier config. */
RARE enum step signed_refuse_body(struct proxy *proxy, struct client *client)
{
    struct reading *reading = &client->ticket->verdict.reading;
    struct verdict verdict = {
        .reading = {.address = reading->address,
                    .has_address = true,
                    .service = config_service_named(proxy->config, reading->service->name),
                    .type = config_type_named(proxy->config, reading->type->name),
                    .proof.failure = PROOF_WRONG_BODY},
    };

    judge_count_denial(proxy->judge, &verdict.reading, proxy->now);
    reading->proof.failure = PROOF_WRONG_BODY;
    if (client->server->stage != ANSWER_AWAITED)
        return client_abort(proxy, client, PROXY_EVENT_PROOFS_REFUSED);
    verdict_refuse(&verdict, proof_failure_status(PROOF_WRONG_BODY),
                   proof_failure_fault(PROOF_WRONG_BODY, reading->service->auth));
    return reply_rejection(proxy, client, &verdict);
}
