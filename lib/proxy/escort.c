/* Sees a request through where more is owed than its answer: its server is to be told who sent it,
 * or it is to be audited or metered. Each needs the verdict until the end, so it gets a ticket. */
#include "proxy/heads.h"

bool escort_begin(struct proxy *proxy, struct client *client, const struct verdict *verdict)
{
    if (!client->ticket)
        client->ticket = judge_lend_ticket(proxy->judge, verdict, proxy->now);
    return client->ticket != NULL;
}

RARE enum step escort_refuse(struct proxy *proxy, struct client *client)
{
    head_drop_request(proxy, client);
    return reply_busy(proxy, client, PROXY_EVENT_UNESCORTED,
                      "The gateway cannot keep a record of the request now.");
}
