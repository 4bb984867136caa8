/* Questions about addresses that the links of a config answer. */
#pragma once

#include "config/config.h"

bool routing_is_link_local(const struct address *address);
bool routing_is_loopback(const struct address *address);

/* Whether this is the first or last address of an IPv4 network, which no host may have. */
bool routing_is_network_edge(const struct prefix *network, const struct address *address);

bool routing_link_owns(const struct config_link *link, const struct address *address);

/* The link's address on the narrowest network that holds `address`, or NULL. */
const struct prefix *routing_network_of(const struct config_link *link,
                                        const struct address *address);

/* An address of the link in the same family as `like`, link-local only if it has no other; or
 * NULL. */
const struct prefix *routing_address_like(const struct config_link *link,
                                          const struct address *like);

/* Sets the server's link, source and next hop by the longest prefix over all networks and routes.
 * A tie goes to the link named `preferred`, else to the first. False if there is no way. */
bool routing_find_way(const struct config *config, struct text preferred,
                      struct config_server *server);
