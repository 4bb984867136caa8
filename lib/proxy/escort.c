/* Sees a request through where more is owed than its answer: its server is to be told who sent it,
 * or it is to be audited or metered. Each needs the verdict until the end, so it gets a ticket. */
#include "proxy/heads.h"

/* NULL if the audit log is behind. */
static struct decision *open_record(struct proxy *proxy, const struct client *client,
                                    const struct http_request *request)
{
    struct decision *record = audit_trail_open(proxy->audit);
    const struct endpoint source = origin_endpoint(proxy, client);
    const struct endpoint destination = {client->tcp.flow.local, client->tcp.flow.local_port};

    if (record) {
        record->time = proxy->now;
        decision_note(record, request, secure_server_name(proxy, client), &source, &destination);
    }
    return record;
}

OUT_OF_LINE bool escort_begin(struct proxy *proxy, struct client *client,
                              const struct verdict *verdict)
{
    if (!client->ticket)
        client->ticket = judge_lend_ticket(proxy->judge, verdict, proxy->now);
    if (!client->ticket)
        return false;
    if (!client->ticket->is_escorted)
        client->ticket->record = NULL;
    if (proxy->audit && !client->ticket->is_escorted) {
        const struct http_request *request = client->is_passthrough ? NULL : &proxy->request;

        client->ticket->record = open_record(proxy, client, request);
        if (!client->ticket->record)
            return false;
        decision_note_resource(client->ticket->record, request, verdict->reading.type);
    }
    client->ticket->is_escorted = true;
    return true;
}

static void close_record(struct proxy *proxy, const struct client *client,
                         const struct ticket *ticket)
{
    struct decision *record = ticket->record;

    record->config = ticket_config(ticket, proxy->config);
    record->verdict = ticket->verdict;
    record->status = ticket->status;
    record->cost = ticket->report.cost;
    record->duration = client->was_forwarded ? proxy->now - ticket->started_at : NEVER;
    audit_trail_close(proxy->audit, record);
}

OUT_OF_LINE void escort_end(struct proxy *proxy, struct client *client, const struct ticket *ticket)
{
    if (ticket->record)
        close_record(proxy, client, ticket);
    if (proxy->meter && meter_concerns(&ticket->verdict.reading))
        meter_count(proxy->meter, ticket, client->was_forwarded);
}

void escort_call_off(struct proxy *proxy, struct ticket *ticket)
{
    if (ticket->is_escorted && ticket->record)
        audit_trail_discard(proxy->audit, ticket->record);
    ticket->is_escorted = false;
}

static struct verdict unjudged(const struct proxy *proxy, const struct client *client,
                               unsigned status, const char *detail)
{
    struct verdict verdict = {0};

    verdict_refuse(&verdict, status, detail);
    client_name_from_address(&verdict.reading.client, origin_address(proxy, client));
    return verdict;
}

RARE void escort_begin_unjudged(struct proxy *proxy, struct client *client)
{
    const struct verdict verdict = unjudged(proxy, client, 0, "The client left before a verdict.");

    if (proxy->audit)
        escort_begin(proxy, client, &verdict);
}

RARE void escort_note_departure(struct proxy *proxy, struct client *client)
{
    if (client->state == CLIENT_AWAITING_CONTENT)
        content_give_up(proxy, client);
    else if (!client_is_waiting(client))
        return;
    if (!client->ticket || !client->ticket->is_escorted)
        audit_trail_count_refusal(proxy->audit);
}

/* A request that gets here without an escort could not be read, or has been denied one. */
RARE void escort_note_reply(struct proxy *proxy, struct client *client, unsigned status,
                            const char *detail)
{
    if (client->ticket && client->ticket->is_escorted) {
        client->ticket->verdict.fault = detail;
        return;
    }
    if (!proxy->audit)
        return;

    struct decision *record = open_record(proxy, client, NULL);

    if (!record) {
        audit_trail_count_refusal(proxy->audit);
        return;
    }
    record->config = proxy->config;
    record->verdict = unjudged(proxy, client, status, detail);
    record->status = status;
    record->cost = 0;
    record->duration = NEVER;
    audit_trail_close(proxy->audit, record);
}

RARE enum step escort_refuse(struct proxy *proxy, struct client *client)
{
    head_drop_request(proxy, client);
    return reply_busy(proxy, client, PROXY_EVENT_UNESCORTED,
                      "The gateway cannot keep a record of the request now.");
}
