#include "observe/judging.h"

#include "policy/identity.h"

#define STATUS_UNKNOWN_HOST 421

const struct hash_key judging_key = {{0x7370696c6c776179, 0x7265706c61792121}};

struct policy *judging_create(const struct config *config, struct error *error)
{
    return policy_create(config, &judging_key, NULL, 0, error);
}

/* Who sent it. The MAC address behind a PROXY header would be the balancer's. */
static struct arrival arrival_of(const struct config *config, const struct sighting *sighting)
{
    const struct address *peer = &sighting->source.address;

    if (UNLIKELY(sighting->origin) && identity_trusts(&config->clients, peer))
        return (struct arrival){.peer = sighting->origin};
    return (struct arrival){.peer = peer, .mac = sighting->mac};
}

/* For a request that would never get as far as the policy. */
static void refuse(const struct config *config, const struct sighting *sighting, unsigned status,
                   const char *fault, struct verdict *verdict)
{
    *verdict = (struct verdict){.kind = VERDICT_REJECTED, .status = status, .fault = fault};
    verdict->reading.address = *arrival_of(config, sighting).peer;
    client_name_from_address(&verdict->reading.client, &verdict->reading.address);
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
                 const struct http_request *request, nanos now, struct verdict *verdict)
{
    struct arrival arrival = arrival_of(config, sighting);

    arrival.request = request;
    arrival.user = sighting->common_name;
    arrival.body = sighting->content.state == HTTP_CONTENT_AWAITED ? NULL : &sighting->content;
    arrival.listener = listener_at(config, &sighting->destination);
    judge_request(judge, &arrival, now, verdict);
    arrival.listener = NULL;
    if (verdict->status == STATUS_UNKNOWN_HOST)
        judge_request(judge, &arrival, now, verdict);
}

static void hear_tls(struct judge *judge, const struct config *config,
                     const struct sighting *sighting, nanos now, struct verdict *verdict)
{
    struct http_request request;

    http_request_of_name(&request, sighting->server_name);
    hear(judge, config, sighting, &request, now, verdict);
}

void judging_hear(struct judge *judge, const struct config *config, const struct sighting *sighting,
                  nanos now, struct verdict *verdict)
{
    const struct http_request *request = sighting->request;

    if (sighting->kind == SIGHTING_TLS)
        hear_tls(judge, config, sighting, now, verdict);
    else if (sighting->kind == SIGHTING_MALFORMED)
        refuse(config, sighting, request->head.fault_status, request->head.fault, verdict);
    else if (request->head.bytes.length > config->limits.head_bytes)
        refuse(config, sighting, 431, JUDGING_HEAD_TOO_LONG, verdict);
    else if (request->method_kind == HTTP_METHOD_CONNECT)
        refuse(config, sighting, 501, VERDICT_NO_CONNECT, verdict);
    else
        hear(judge, config, sighting, request, now, verdict);
}

void judging_decide(struct policy *policy, const struct config *config,
                    const struct sighting *sighting, struct verdict *verdict)
{
    struct judge *judge = policy_own_judge(policy);
    struct sighting bodiless = *sighting;
    nanos now = sighting->time;

    /* The judge goes on pointing at a body that it has read, for judge_explain_weight(). */
    bodiless.content.state = HTTP_CONTENT_UNKNOWN;
    if (sighting->content.state == HTTP_CONTENT_AWAITED)
        sighting = &bodiless;
    policy_merge(policy, now);
    judging_hear(judge, config, sighting, now, verdict);
    while (verdict->pending == PENDING_TURN) {
        now = MAX(now, judge_next_turn_at(judge));
        policy_merge(policy, now);
        if (judge_next_turn(judge, now))
            *verdict = verdict->ticket->verdict;
    }
    if (verdict->ticket)
        judge_settle(judge, verdict->ticket, &(struct outcome){.duration = NEVER}, now);
    verdict->ticket = NULL;
}
