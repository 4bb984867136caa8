#include "policy/guard.h"

#include "auth/assertion.h"
#include "auth/permission.h"
#include "policy/classify.h"
#include "policy/proving.h"
#include "policy/reading.h"

static const struct refusal too_long = {414, "The path is too long to be authorised."};
static const struct refusal two_actions = {
    400, "A parameter or field that decides the action has several values."};
static const struct refusal forbidden = {403, VERDICT_FORBIDDEN};

struct guard {
    struct petition petition;
    struct circumstances circumstances;
    char resource_bytes[PETITION_MAX_PATH_BYTES];
    char rehearsal_bytes[PETITION_MAX_EDIT_BYTES];
};

bool guard_init(struct judge *judge, int node)
{
    const struct policy *policy = judge->policy;

    if (policy->config->statement_count)
        judge->guard = memory_reserve(sizeof *judge->guard, node, memory_use_on(node));
    if (policy->assertion_key)
        judge->assertions = assertion_cache_create(policy->assertion_key, &policy->secret, node);
    return (judge->guard || !policy->config->statement_count) &&
           (judge->assertions || !policy->assertion_key);
}

void guard_uninit(struct judge *judge)
{
    memory_release(judge->assertions);
    memory_release(judge->guard);
}

struct text judge_assertion(struct judge *judge, const struct reading *reading, nanos now)
{
    const struct assertion_claims claims = {
        .user = user_name_text(&reading->user),
        .account = text_of(reading->account ? reading->account : ""),
        .service = text_of(reading->service->name),
    };

    /* The user was proved under an earlier config, and this one proves none. */
    if (!judge->assertions)
        return TEXT("");
    return assertion_cache_get(judge->assertions, &claims, policy_wall_clock(judge->policy, now));
}

/* See read_type(): a server might see another type than the one that was weighed. */
static bool is_type_certain(const struct config *config, struct request_view *view)
{
    for (const struct config_type *type = config->types;; type++) {
        enum type_match match = classify_type(type, view);

        if (match != TYPE_MISSED)
            return match == TYPE_CERTAIN;
    }
}

/* Returns what keeps the request from being authorised, whoever sent it; else a status of 0. */
static struct refusal open_petition(struct judge *judge, const struct reading *reading)
{
    struct guard *guard = judge->guard;
    struct request_view *view = reader_view(judge->reader);
    const struct http_request *request = view->request;
    const char *ambiguity = permission_find_ambiguity(request);
    struct writer resource = WRITER_ON(guard->resource_bytes);

    if (ambiguity)
        return (struct refusal){400, ambiguity};
    if (!is_type_certain(judge->policy->config, view))
        return two_actions;
    if (!petition_start(&guard->petition, reading->type, request->method, request->path))
        return too_long;
    petition_write_resource(&resource, &guard->petition);
    guard->circumstances = (struct circumstances){
        .service = reading->service,
        .request = request,
        .address = &reading->address,
        .host = request_view_host(view),
        .resource = writer_text(&resource),
        .wall_time = view->wall_time,
        .scratch = view->value_bytes,
    };
    return resource.overflowed ? too_long : (struct refusal){0};
}

/* So that the proxy, `try` and a replay agree, an edit that would fail does so here. */
static bool can_edit(struct guard *guard, const struct config_statement *statement)
{
    struct writer fields = WRITER_ON(guard->rehearsal_bytes);
    struct writer path = {.bytes = guard->rehearsal_bytes, .capacity = PETITION_MAX_PATH_BYTES};

    petition_write_fields(&fields, &guard->petition, statement);
    return !fields.overflowed &&
           (!statement->rewrite.count ||
            petition_write_path(&path, &guard->petition, &statement->rewrite));
}

bool guard_would_allow(struct judge *judge, struct text user, const char *account,
                       struct reading *reading)
{
    const struct config *config = judge->policy->config;
    struct guard *guard = judge->guard;

    if (!reading->service->has_policy)
        return true;
    guard->petition.user = user;
    guard->petition.account = text_of(account ? account : "");

    const struct config_statement *statement =
        permission_decide(config, &guard->petition, &guard->circumstances);

    reading->statement = statement ? (uint16_t)(statement - config->statements + 1) : 0;
    return statement && !statement->denies && can_edit(guard, statement);
}

/* A blocked client is not told what else is wrong. */
static bool refuse(struct judge *judge, struct refusal refusal, nanos now, struct verdict *verdict)
{
    struct reading *reading = &verdict->reading;

    if (rolls_are_in_use(&judge->policy->rolls))
        policy_place(judge->policy, reading);
    if (reading->access == ACCESS_BLOCKED) {
        verdict_refuse(verdict, 403, VERDICT_BLOCKED);
        return false;
    }
    verdict_refuse(verdict, refusal.status, refusal.fault);
    if (refusal.status == forbidden.status) {
        struct reading of_address = *reading;

        judge_count_denial(judge, &of_address, now);
    }
    return false;
}

/* A TLS connection that is not terminated shows no request, and an access log no credentials. */
static bool can_be_authorised(const struct arrival *arrival, const struct config_service *service)
{
    return arrival->request->method.length && !(service->auth && proving_is_from_log(arrival));
}

OUT_OF_LINE bool guard_passes(struct judge *judge, const struct arrival *arrival, nanos now,
                              struct verdict *verdict)
{
    struct reading *reading = &verdict->reading;
    const struct config_service *service = reading->service;
    bool is_under_policy = service->has_policy && can_be_authorised(arrival, service);
    struct refusal refusal = is_under_policy ? open_petition(judge, reading) : (struct refusal){0};

    reading->statement = 0;
    if (refusal.status)
        return refuse(judge, refusal, now, verdict);
    if (service->auth && !proving_passes(judge, arrival, now, verdict))
        return false;
    if (!service->auth && config_verifies_certificates(service))
        proving_take_certificate(arrival, reading);

    /* A claim has been put to the statements already, before it was verified. */
    if (!is_under_policy || reading->statement ||
        guard_would_allow(judge, user_name_text(&reading->user), reading->account, reading))
        return true;
    return refuse(judge, forbidden, now, verdict);
}
