#include "policy/proving.h"

#include "auth/assertion.h"
#include "auth/verifier.h"
#include "base/suggest.h"
#include "http/lookup.h"
#include "policy/guard.h"
#include "policy/identity.h"
#include "policy/reading.h"

static bool takes_nonces(const struct config *config)
{
    for (size_t i = 0; i < config->service_count; i++) {
        const struct config_auth *auth = config->services[i].auth;

        if (auth && config_auth_takes(auth, PROOF_BY_HTTP_SIGNATURE))
            return true;
    }
    return false;
}

bool policy_init_proofs(struct policy *policy, struct error *error)
{
    const struct config *config = policy->config;

    if (policy->worker_count && config_proves_users(config)) {
        policy->assertion_key = assertion_key_create();
        if (!policy->assertion_key)
            return error_set(error, "cannot make a key to sign assertions with");
    }
    if (!config->has_auth)
        return true;
    policy->keyring = keyring_create(&policy->secret, config->key_count);
    policy->nonces =
        nonces_create(&policy->secret, takes_nonces(config) ? config->limits.nonces : 1,
                      policy->worker_count > 0);
    if (!policy->keyring || !policy->nonces)
        return error_set(error, "not enough memory for keys and nonces; lower limits.nonces");
    for (size_t i = 0; i < config->key_count; i++) {
        const struct key_spec *spec = &config->keys[i].spec;
        struct error cause;

        if (!keyring_add_from(policy->keyring, spec, &cause))
            return error_set(error, "key %s: %s", quoted(spec->id).bytes, cause.message);
    }
    return true;
}

void policy_uninit_proofs(struct policy *policy)
{
    assertion_key_destroy(policy->assertion_key);
    nonces_destroy(policy->nonces);
    keyring_destroy(policy->keyring);
}

struct keyring *policy_keyring(struct policy *policy)
{
    return policy->keyring;
}

struct assertion_key *policy_assertion_key(struct policy *policy)
{
    return policy->assertion_key;
}

const struct digest *judge_owed_digest(const struct judge *judge)
{
    return verifier_owed_digest(judge->verifier);
}

void proving_keep_to_address(const struct policy *policy, struct reading *reading)
{
    client_name_from_address(&reading->client, &reading->address);
    reading->user.length = 0;
    reading->account = NULL;
    if (rolls_are_in_use(&policy->rolls))
        policy_place(policy, reading);
}

/* Until it is proved, a request is its address's alone. */
static bool is_address_refused(struct judge *judge, nanos now, struct verdict *verdict)
{
    struct reading *reading = &verdict->reading;

    proving_keep_to_address(judge->policy, reading);
    if (reading->access != ACCESS_BLOCKED)
        return reading->access != ACCESS_ALLOWED && judge_shuts_out(judge, now, verdict);
    verdict_refuse(verdict, 403, VERDICT_BLOCKED);
    return true;
}

OUT_OF_LINE void proving_count_refusal(struct judge *judge, const struct reading *reading,
                                       nanos now, struct verdict *verdict)
{
    struct verdict of_address = {.reading = *reading};

    if (!is_address_refused(judge, now, &of_address)) {
        judge_count_denial(judge, &of_address.reading, now);
        return;
    }
    verdict->actions |= of_address.actions;
    verdict->ruling = of_address.ruling;
}

static bool fail(struct judge *judge, enum proof_failure failure, nanos now,
                 struct verdict *verdict)
{
    struct reading *reading = &verdict->reading;
    unsigned status = proof_failure_status(failure);

    reading->proof.failure = (uint8_t)failure;
    verdict_refuse(verdict, status, proof_failure_fault(failure, reading->service->auth));
    if (status == 401 || status == 403)
        judge_count_denial(judge, reading, now);
    return false;
}

/* Names the client anew. `user` may be empty. */
static bool go_on_as(struct judge *judge, const struct arrival *arrival, struct text user,
                     struct verdict *verdict)
{
    struct refusal refusal;

    verdict_clear(verdict);
    if (reading_name_again(judge->reader, arrival, user, &verdict->reading, &refusal))
        return true;
    verdict_refuse(verdict, refusal.status, refusal.fault);
    return false;
}

bool proving_is_from_log(const struct arrival *arrival)
{
    return arrival->body && arrival->body->state == HTTP_CONTENT_UNLOGGED;
}

/* A message signature may cover the scheme that its client used. `try` has no listener. */
static bool came_by_tls(const struct config *config, const struct arrival *arrival,
                        const struct config_service *service)
{
    if (identity_trusts(&config->clients, arrival->peer)) {
        struct http_lookup lookup =
            http_lookup_start(arrival->request, HTTP_PLACE_FIELD, TEXT("x-forwarded-proto"));
        struct text schemes;

        if (http_lookup_next(&lookup, &schemes))
            return text_equal_nocase(text_trim(text_cut(&schemes, ',')), TEXT("https"));
    }
    return arrival->listener ? arrival->listener->is_tls : config_terminates_tls(service);
}

void proving_take_certificate(const struct arrival *arrival, struct reading *reading)
{
    if (reading->user.length || user_name_fault(arrival->user))
        return;
    memcpy(reading->user.bytes, arrival->user.bytes, arrival->user.length);
    reading->user.length = (uint8_t)arrival->user.length;
    reading->proof.method = PROOF_BY_CERTIFICATE;
}

OUT_OF_LINE bool proving_passes(struct judge *judge, const struct arrival *arrival, nanos now,
                                struct verdict *verdict)
{
    struct reading *reading = &verdict->reading;
    const struct presentation presentation = {
        .service = reading->service,
        .request = arrival->request,
        .common_name = arrival->user,
        .is_secure = config_auth_takes(reading->service->auth, PROOF_BY_HTTP_SIGNATURE) &&
                     came_by_tls(judge->policy->config, arrival, reading->service),
        .wall_time = policy_wall_clock(judge->policy, now),
    };
    const size_t session_user_length = reading->user.length;
    struct claim claim;

    /* Neither an access log nor a TLS connection that is only watched shows any credentials. */
    if (proving_is_from_log(arrival) || !arrival->request->method.length)
        return true;
    if (is_address_refused(judge, now, verdict))
        return false;

    enum proof_failure failure = verifier_read_claim(judge->verifier, &presentation, &claim);

    reading->proof = (struct proof){.method = claim.method, .key = claim.key};
    if (failure == PROOF_MISSING && !reading->service->auth->is_required)
        return go_on_as(judge, arrival, (struct text){reading->user.bytes, session_user_length},
                        verdict);
    if (failure)
        return fail(judge, failure, now, verdict);

    /* The handshake has proved it, so a statement that refuses this user may name them. */
    if (claim.method == PROOF_BY_CERTIFICATE)
        return go_on_as(judge, arrival, claim.user, verdict);
    if (!guard_would_allow(judge, claim.user, claim.account, reading))
        return fail(judge, PROOF_FORBIDDEN, now, verdict);

    enum body_need need = verifier_body_need(judge->verifier);

    if (need != BODY_NOT_NEEDED && !arrival->body) {
        reading->proof.owes_body = need == BODY_DECLARED;
        verdict->pending = PENDING_BODY;
        return false;
    }
    failure = verifier_verify(judge->verifier, arrival->body);
    if (failure && !(failure == PROOF_REPLAYED && judge->repeat.has_spent_nonce))
        return fail(judge, failure, now, verdict);
    reading->proof.owes_body = verifier_owed_digest(judge->verifier) != NULL;
    reading->account = claim.account;
    return go_on_as(judge, arrival, claim.user, verdict);
}
