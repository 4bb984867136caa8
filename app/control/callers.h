/* Bounds the connections on `control.listen`, and what each may leave unread, as libevent 2.1 does
 * not. A newcomer to a full house replaces the oldest stranger, so that those who lack the token
 * cannot lock out those who have it; with no stranger, the one that has been silent longest. */
#pragma once

#include <event2/http.h>

#include "control/token.h"

#define CALLERS_MAX              256
#define CALLERS_MAX_UNREAD_BYTES (256UL * 1024) /* beyond a body, with the token */

struct caller {
    struct callers *house;
    struct bufferevent *stream; /* a reference of our own; NULL in a free place */
    uint64_t turn;              /* when it came, or last showed the token */
    bool is_proved;
};

/* Starts zeroed. */
struct callers {
    struct caller places[CALLERS_MAX];
    const struct token *token;
    size_t most_body_bytes;
    uint64_t turns;
    uint64_t evicted;
};

/* A connection that shows `token` may send bodies of `most_body_bytes`, whatever the server's own
 * limit is. */
void callers_watch(struct callers *callers, struct evhttp *server, const struct token *token,
                   size_t most_body_bytes);

/* Notes that the sender of `request` has the token. */
void callers_vouch(struct callers *callers, struct evhttp_request *request);

size_t callers_count(const struct callers *callers);

/* After the server has been freed. */
void callers_release(struct callers *callers);
