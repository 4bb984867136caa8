/* ICMP and ICMPv6: ping, and the errors that matter to TCP. */
#pragma once

#include "net/net.h"

/* Sets `delivery` to NET_PATH_ERROR when it fills `error`. */
enum drop icmp_input(struct net *net, const struct packet *packet, struct path_error *error,
                     enum net_delivery *delivery);
