/* Answers that the gateway makes itself, with an RFC 9457 problem as their body. */
#include "proxy/heads.h"
#include "proxy/wsdl_fetch.h"

#define REPLY_BYTES 1024

/* A longer body is not worth reading just to keep the connection. */
#define MOST_DISCARDED_BYTES (64 * 1024)

#define QUOTA_PROBLEM "https://iana.org/assignments/http-problem-types#quota-exceeded"

struct status {
    unsigned code;
    const char *title;
    enum proxy_event event;
    bool closes; /* we cannot tell, or will not wait to see, where the next request starts */
};

/* The last row stands for any other code. */
static const struct status statuses[] = {
    {429, "Too Many Requests", PROXY_EVENT_OVER_LIMIT, false},
    {401, "Unauthorized", PROXY_EVENT_PROOFS_REFUSED, false},
    {403, "Forbidden", PROXY_EVENT_FORBIDDEN, false},
    {408, "Request Timeout", PROXY_EVENT_CLIENT_TIMEOUTS, true},
    {413, "Content Too Large", PROXY_EVENT_BAD_REQUESTS, false},
    {414, "URI Too Long", PROXY_EVENT_BAD_REQUESTS, false},
    {421, "Misdirected Request", PROXY_EVENT_UNKNOWN_HOSTS, false},
    {431, "Request Header Fields Too Large", PROXY_EVENT_HEADS_TOO_LARGE, true},
    {501, "Not Implemented", PROXY_EVENT_BAD_REQUESTS, true},
    {502, "Bad Gateway", PROXY_EVENT_BROKEN_ANSWERS, false},
    {503, "Service Unavailable", PROXY_EVENT_POOL_UNREACHABLE, false},
    {504, "Gateway Timeout", PROXY_EVENT_SERVER_TIMEOUTS, false},
    {400, "Bad Request", PROXY_EVENT_BAD_REQUESTS, true},
};

static const struct status no_session = {403, "Forbidden", PROXY_EVENT_SESSIONS_REFUSED, true};

static const struct status *status_of(unsigned code)
{
    size_t i = 0;

    while (i + 1 < COUNT_OF(statuses) && statuses[i].code != code)
        i++;
    return &statuses[i];
}

static bool can_skip_body(const struct client *client)
{
    const struct http_body *body = &client->body;

    return http_body_ended(body) || (client->has_length && !client->awaits_continue &&
                                     body->remaining <= MOST_DISCARDED_BYTES);
}

static void write_problem(struct writer *body, const struct status *status, const char *detail)
{
    writer_add(body, TEXT("{\"type\":\""));
    writer_add(body, status->code == 429 ? TEXT(QUOTA_PROBLEM) : TEXT("about:blank"));
    writer_add(body, TEXT("\",\"title\":\""));
    writer_add(body, text_of(status->title));
    writer_add(body, TEXT("\",\"status\":"));
    writer_add_unsigned(body, status->code);
    writer_add(body, TEXT(",\"detail\":\""));
    writer_add(body, text_of(detail));
    writer_add(body, TEXT("\"}\n"));
}

OUT_OF_LINE static enum step reply(struct proxy *proxy, struct client *client,
                                   const struct status *status, const char *detail,
                                   struct text fields)
{
    char body_bytes[REPLY_BYTES / 2];
    char bytes[REPLY_BYTES + ADVICE_MOST_BYTES];
    struct writer body = WRITER_ON(body_bytes);
    struct writer answer = WRITER_ON(bytes);

    proxy_count(proxy, status->event);
    if (client->ticket)
        client->ticket->status = status->code;
    if (client->ticket || proxy->audit)
        escort_note_reply(proxy, client, status->code, detail);
    if (client->fetches_wsdl)
        wsdl_fetch_end(proxy, client);
    if (client->server && client->server->stage == ANSWER_AWAITED)
        server_count_answer(proxy, client->server, status->code);
    if (client->server)
        pool_abort(proxy, client->server);
    if (client->is_passthrough)
        return passthrough_refuse(proxy, client, status->code);
    if (status->closes || proxy->is_draining || !can_skip_body(client) ||
        client->listener == &proxy_withdrawn_listener)
        client->closes = true;

    write_problem(&body, status, detail);
    writer_add(&answer, TEXT("HTTP/1.1 "));
    writer_add_unsigned(&answer, status->code);
    writer_add_char(&answer, ' ');
    writer_add(&answer, text_of(status->title));
    writer_add(&answer, TEXT("\r\nContent-Type: application/problem+json\r\nContent-Length: "));
    writer_add_unsigned(&answer, body.length);
    writer_add(&answer, TEXT("\r\nCache-Control: no-store\r\n"));
    writer_add(&answer, fields);
    writer_add(&answer, head_connection_field(client));
    writer_add(&answer, TEXT("\r\n"));
    if (!client->is_head)
        writer_add(&answer, writer_text(&body));

    struct text unsent = text_skip(writer_text(&answer), head_take_probe(client));

    if (!stream_write(proxy->buffers, &client->tcp.sending, unsent))
        return client_abort(proxy, client, PROXY_EVENT_OUT_OF_BUFFERS);
    tcp_schedule(&proxy->stack, &client->tcp);
    return client_next_request(proxy, client);
}

RARE enum step reply_fault(struct proxy *proxy, struct client *client, unsigned status,
                           const char *detail)
{
    return reply(proxy, client, status_of(status), detail, head_advice(proxy, client));
}

enum step reply_busy(struct proxy *proxy, struct client *client, enum proxy_event reason,
                     const char *detail)
{
    struct status status = *status_of(503);

    status.event = reason;
    return reply(proxy, client, &status, detail, head_advice(proxy, client));
}

static enum step reply_unproved(struct proxy *proxy, struct client *client,
                                const struct verdict *verdict)
{
    struct status status = *status_of(verdict->status);
    const char *challenges = status.code == 401 ? verdict->reading.service->auth->challenges : "";

    status.event = PROXY_EVENT_PROOFS_REFUSED;
    return reply(proxy, client, &status, verdict->fault, text_of(challenges));
}

OUT_OF_LINE enum step reply_rejection(struct proxy *proxy, struct client *client,
                                      const struct verdict *verdict)
{
    char fields[ADVICE_MOST_BYTES];
    const char *end = advice_write(fields, verdict, proxy->advice);

    if (verdict->reading.proof.failure)
        return reply_unproved(proxy, client, verdict);
    if (verdict->reading.lacks_session)
        return reply(proxy, client, &no_session, verdict->fault, TEXT(""));
    return reply(proxy, client, status_of(verdict->status), verdict->fault,
                 text_between(fields, end));
}
