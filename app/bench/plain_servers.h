/* The servers of the plain load. Each answers a request at once, and follows that with the body
 * that the load's shape asks for, as fast as the clients take it. */
#pragma once

#include "bench/load.h"
#include "bench/puppet.h"

#define PLAIN_BODY_STARTS 4096 /* so that no body can pass for its neighbour's */

struct plain_server {
    struct puppet puppet;
    bool is_open;
    struct list sending_link;
    struct text body; /* what is left to send */
};

struct plain_servers {
    struct load *load;
    struct plain_server *by_port; /* the gateway's, for each of the rig's servers */
    struct list sending;
    size_t bytes_under_way; /* of bodies; the clients take off what reaches them */
    char bodies[LOAD_MAX_BODY_BYTES + PLAIN_BODY_STARTS];
};

/* `servers` starts zeroed. False when memory is short; plain_servers_uninit() is safe after that.
 */
bool plain_servers_init(struct plain_servers *servers, struct load *load);
void plain_servers_uninit(struct plain_servers *servers);

void plain_servers_take(struct plain_servers *servers, enum rig_link link, const struct flow *flow,
                        const struct segment *segment);

/* Sends more of the bodies. */
void plain_servers_send(struct plain_servers *servers);

/* What follows the answer to the request with this number. */
static inline struct text plain_servers_body(const struct plain_servers *servers, uint32_t number)
{
    return (struct text){servers->bodies + number % PLAIN_BODY_STARTS,
                         servers->load->shape.body_bytes};
}
