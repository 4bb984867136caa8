/* Finding next hops and being found: ARP (RFC 826) and NDP (RFC 4861). */
#pragma once

#include "net/net.h"

/* Announces our addresses at start, and keeps every next hop resolved so that requests seldom wait
 * for one. One worker calls it on each turn of its loop. */
void neighbours_keep_up(struct net *net);

/* Asks for the next hop of `path`, unless someone just did. */
void neighbour_solicit(struct net *net, const struct path *path);

/* Notes the MAC address of a next hop. Any other address is of no interest, and gives false. */
bool neighbour_learn(struct net *net, const struct link *link, const struct address *address,
                     const struct rte_ether_addr *mac);

enum drop arp_input(struct net *net, const struct packet *packet);
enum drop ndp_input(struct net *net, const struct packet *packet);

/* A request for our own address is an announcement (RFC 5227 section 2.3). */
void arp_request(struct net *net, const struct link *link, const struct address *source,
                 const struct address *target);
void ndp_solicit(struct net *net, const struct link *link, const struct address *source,
                 const struct address *target);
void ndp_announce(struct net *net, const struct link *link, const struct address *address);
