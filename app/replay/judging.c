#include "replay/judging.h"

#define STATUS_UNKNOWN_HOST 421

const struct hash_key judging_key = {{0x7370696c6c776179, 0x7265706c61792121}};

struct policy *judging_create(const struct config *config, struct error *error)
{
    return policy_create(config, &judging_key, NULL, 0, error);
}

void judging_advance(struct policy *policy, nanos now)
{
    policy_merge(policy, now);
}

/* For a request that would never get as far as the policy. */
static void refuse(const struct sighting *sighting, unsigned status, const char *fault,
                   struct verdict *verdict)
{
    *verdict = (struct verdict){.kind = VERDICT_REJECTED, .status = status, .fault = fault};
    verdict->reading.address = sighting->source.address;
    client_name_from_address(&verdict->reading.client, &sighting->source.address);
}

static const struct config_listener *listener_at(const struct config *config,
                                                 const struct endpoint *destination)
{
    for (size_t i = 0; i < config->listener_count; i++) {
        if (endpoint_equal(&config->listeners[i].endpoint, destination))
            return &config->listeners[i];
    }
    return NULL;
}

static void hear(struct judge *judge, const struct config *config, const struct sighting *sighting,
                 const struct http_request *request, struct verdict *verdict)
{
    static const struct http_content unknown = {.state = HTTP_CONTENT_UNKNOWN};
    struct arrival arrival = {
        .request = request,
        .body = sighting->content.state == HTTP_CONTENT_AWAITED ? &unknown : &sighting->content,
        .peer = &sighting->source.address,
        .listener = listener_at(config, &sighting->destination),
    };

    judge_request(judge, &arrival, sighting->time, verdict);
    arrival.listener = NULL;
    if (verdict->status == STATUS_UNKNOWN_HOST)
        judge_request(judge, &arrival, sighting->time, verdict);
    if (verdict->ticket)
        judge_settle(judge, verdict->ticket, &(struct outcome){.duration = NEVER}, sighting->time);
}

/* Only the server's name shows, so no type that asks for a method or a path can match. */
static void hear_tls(struct judge *judge, const struct config *config,
                     const struct sighting *sighting, struct verdict *verdict)
{
    const struct http_request request = {
        .method = TEXT(""),
        .target = TEXT("*"),
        .path = TEXT("*"),
        .query = TEXT(""),
        .host = sighting->server_name.length ? sighting->server_name : TEXT(""),
    };

    hear(judge, config, sighting, &request, verdict);
}

void judging_hear(struct judge *judge, const struct config *config, const struct sighting *sighting,
                  struct verdict *verdict)
{
    const struct http_request *request = sighting->request;

    if (sighting->kind == SIGHTING_TLS)
        hear_tls(judge, config, sighting, verdict);
    else if (sighting->kind == SIGHTING_MALFORMED)
        refuse(sighting, request->head.fault_status, request->head.fault, verdict);
    else if (request->head.bytes.length > config->limits.head_bytes)
        refuse(sighting, 431, JUDGING_HEAD_TOO_LONG, verdict);
    else if (request->method_kind == HTTP_METHOD_CONNECT)
        refuse(sighting, 501, "This is no forward proxy: it does not CONNECT.", verdict);
    else
        hear(judge, config, sighting, request, verdict);
}

void judging_decide(struct policy *policy, const struct config *config,
                    const struct sighting *sighting, struct verdict *verdict)
{
    /* Before every request, not every interval: no batch can then fill, however dense the input,
     * and no release comes late. A merge costs only what has changed. */
    judging_advance(policy, sighting->time);
    judging_hear(policy_own_judge(policy), config, sighting, verdict);
}
