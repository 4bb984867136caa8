/* Who sent a request. */
#pragma once

#include "policy/policy.h"

/* Sets the client and the address of `reading`. False if the field that names the client has two
 * values; the client is then the address. */
bool identity_read(const struct config_clients *clients, const struct http_request *request,
                   const struct address *peer, struct reading *reading);
