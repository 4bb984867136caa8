/* One worker's budget for TLS handshakes. Every flight that a client sends waits here, and one is
 * taken in each turn of the worker's loop, for as long as that has used no more than
 * `limits.handshake_percent` of the time. Addresses take turns, as clients do at a pool. */
#pragma once

#include "proxy/gate.h"
#include "tls/session.h"

struct handshakes {
    struct gate_board board; /* its own: nothing is shared with other workers */
    struct gate queue;
    nanos next_at;  /* when the budget allows another flight */
    nanos began_at; /* the turn in which one was taken, until that has been charged; else NEVER */
    struct counter busy_nanos;
    struct tls_engine engine;
};
