#include "policy/reading.h"

#include "auth/sessions.h"
#include "base/memory.h"
#include "policy/classify.h"
#include "policy/identity.h"
#include "policy/weight.h"

struct reader {
    const struct config *config;
    const struct sessions *sessions;
    struct arrival proved; /* the latest one that had a session, with its user */
    struct request_view view;
    struct weight_repeats repeats;
};

static const struct refusal head_too_long = {431, "The head is too long."};
static const struct refusal two_names = {400, "What names the client has two values."};
static const struct refusal unknown_host = {421, "No service here has that host."};
static const struct refusal misdirected = {
    421, "No service has that host under this connection's TLS server name."};
static const struct refusal needs_body; /* not yet a refusal */
static const struct refusal session_refusals[] = {
    [SESSION_MISSING] = {403, "This service needs a session token."},
    [SESSION_INVALID] = {403, "The session token is not valid."},
    [SESSION_MISPLACED] = {403, "The session token is for another service."},
    [SESSION_EXPIRED] = {403, "The session token has expired."},
    [SESSION_REVOKED] = {403, "The session token has been revoked."},
};

struct reader *reader_create(const struct config *config, int node)
{
    struct reader *reader = memory_reserve(sizeof *reader, node, memory_use_on(node));

    if (reader)
        reader->config = config;
    return reader;
}

void reader_destroy(struct reader *reader)
{
    memory_release(reader);
}

void reader_use_sessions(struct reader *reader, const struct sessions *sessions)
{
    reader->sessions = sessions;
}

struct request_view *reader_view(struct reader *reader)
{
    return &reader->view;
}

/* Goes on from a type that matches. Where a repeated parameter makes that match doubtful, the
 * server may see a later type, and the dearer one counts. */
OUT_OF_LINE static const struct refusal *weigh_types(struct reader *reader,
                                                     const struct config_type *type,
                                                     enum type_match match, struct reading *reading)
{
    reading->weight = 0;
    for (;; match = classify_type(++type, &reader->view)) {
        enum weight_result result = WEIGHT_KNOWN;
        uint32_t weight = 1;

        if (match == TYPE_MISSED)
            continue;
        if (type->weight)
            result = weight_read(type, &reader->view, &reader->repeats, &weight, NULL);
        if (UNLIKELY(result > WEIGHT_ASSUMED))
            return result == WEIGHT_NEEDS_CONTENT ? &needs_body : weight_refusal(result);
        if (weight > reading->weight) {
            reading->type = type;
            reading->weight = weight;
            reading->estimate = UNLIKELY(type->tune_unit) && result == WEIGHT_KNOWN ? weight : 0;
        }
        if (match == TYPE_CERTAIN)
            return NULL;
    }
}

/* The first type that matches. The last one matches all. */
static const struct refusal *read_type(struct reader *reader, struct reading *reading)
{
    const struct config_type *type = reader->config->types;
    enum type_match match;

    while ((match = classify_type(type, &reader->view)) == TYPE_MISSED)
        type++;

    uint32_t weight = type->weight ? weight_read_plainly(type->weight, reader->view.request) : 1;

    if (UNLIKELY(!weight || match != TYPE_CERTAIN || type->tune_unit))
        return weigh_types(reader, type, match, reading);
    reading->type = type;
    reading->weight = weight;
    reading->estimate = 0;
    return NULL;
}

/* A TLS connection that is only watched has no method, and no token that could be seen. */
OUT_OF_LINE static const struct refusal *
read_session(struct reader *reader, const struct arrival *arrival, struct reading *reading)
{
    const struct http_request *request = arrival->request;
    const struct config_service *service =
        classify_service(reader->config, arrival->listener, &reader->view);

    if (!service || !service->sessions.lifetime || !request->method.length)
        return NULL;

    enum session_result result =
        sessions_check(reader->sessions, request, service, reader->view.wall_time, &reading->user);

    if (result == SESSION_GOOD || (result == SESSION_MISSING && !service->sessions.is_required))
        return NULL;
    identity_read(&reader->config->clients, arrival, &reader->view, reading);
    reading->lacks_session = true;
    return &session_refusals[result];
}

OUT_OF_LINE static const struct arrival *
with_user(struct reader *reader, const struct arrival *arrival, const struct user_name *user)
{
    if (!user->length)
        return arrival;
    reader->proved = *arrival;
    reader->proved.user = user_name_text(user);
    return &reader->proved;
}

static const struct refusal *read_all(struct reader *reader, const struct arrival *arrival,
                                      struct reading *reading)
{
    if (UNLIKELY(reader->config->has_sessions)) {
        const struct refusal *refusal = read_session(reader, arrival, reading);

        if (refusal)
            return refusal;
        arrival = with_user(reader, arrival, &reading->user);
    }
    if (UNLIKELY(!identity_read(&reader->config->clients, arrival, &reader->view, reading)))
        return &two_names;
    if (UNLIKELY(arrival->request->head.bytes.length > CONFIG_MAX_HEAD_BYTES))
        return &head_too_long;
    reading->service = classify_service(reader->config, arrival->listener, &reader->view);
    if (UNLIKELY(!reading->service))
        return arrival->listener && arrival->listener->is_tls ? &misdirected : &unknown_host;
    return read_type(reader, reading);
}

enum reading_result reading_take(struct reader *reader, const struct arrival *arrival,
                                 nanos wall_time, struct reading *reading, struct refusal *refusal)
{
    request_view_start(&reader->view, arrival->request, arrival->body, wall_time);
    reading->has_address = true;
    reading->access = ACCESS_USUAL;
    reading->group = NULL;
    reading->account = NULL;
    reading->lacks_session = false;
    reading->user.length = 0;
    reading->proof = (struct proof){0};

    const struct refusal *cause = read_all(reader, arrival, reading);

    if (LIKELY(!cause))
        return READING_DONE;
    *refusal = *cause;
    reading->service = NULL;
    reading->type = NULL;
    reading->weight = reading->estimate = 0;
    return cause == &needs_body ? READING_NEEDS_BODY : READING_REFUSED;
}

void reading_classify(struct reader *reader, const struct arrival *arrival, struct reading *reading)
{
    reading->service = classify_service(reader->config, arrival->listener, &reader->view);
    reading->type = reader->config->types;
    while (classify_type(reading->type, &reader->view) == TYPE_MISSED)
        reading->type++;
}

bool reading_name_again(struct reader *reader, const struct arrival *arrival, struct text user,
                        struct reading *reading, struct refusal *refusal)
{
    memmove(reading->user.bytes, user.bytes, user.length);
    reading->user.length = (uint8_t)user.length;
    reading->access = ACCESS_USUAL;
    reading->group = NULL;
    *refusal = two_names;
    return identity_read(&reader->config->clients, with_user(reader, arrival, &reading->user),
                         &reader->view, reading);
}

RARE void reading_explain(struct reader *reader, const struct config_type *type,
                          struct weight_explanation *explanation)
{
    uint32_t weight;

    *explanation = (struct weight_explanation){.result = 1};
    classify_type(type, &reader->view);
    if (type->weight)
        weight_read(type, &reader->view, &reader->repeats, &weight, explanation);
}
