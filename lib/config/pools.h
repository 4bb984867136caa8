#pragma once

#include "config/keys.h"

/* The target is a service's array of pools. */
reader read_pools;

/* Finds the way to each server, once all links and listen addresses are known. */
bool route_servers(struct loader *loader);
