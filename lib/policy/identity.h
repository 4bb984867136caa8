/* Who sent a request. */
#pragma once

#include "policy/arrival.h"
#include "policy/policy.h"
#include "policy/request_view.h"

/* Whether this peer may speak for others, by X-Forwarded-For or the PROXY protocol. */
static inline bool identity_trusts(const struct config_clients *clients, const struct address *peer)
{
    for (size_t i = 0; i < clients->trusted_proxy_count; i++) {
        if (prefix_contains(&clients->trusted_proxies[i], peer))
            return true;
    }
    return false;
}

/* Sets the client and the address of `reading`. False if what names the client has two values; the
 * client is then the address. `view` has been started on the arrival's request. */
bool identity_read(const struct config_clients *clients, const struct arrival *arrival,
                   struct request_view *view, struct reading *reading);

/* What identity_read() will most likely make of the request that `bytes` may start, without parsing
 * it. Only addresses and fields are tried. It is a hint, and no basis for any decision. */
void identity_guess(const struct config_clients *clients, const struct address *peer,
                    struct text bytes, struct client_name *client, struct client_name *address);

/* client_name_parse(), for a name that is to equal one from the wire: a host or a MAC address may
 * be in any of its spellings, and a secret may stand for its hash. */
bool identity_parse(const struct config_clients *clients, struct text text,
                    struct client_name *name);
