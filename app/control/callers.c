#include "control/callers.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <sys/socket.h>

#define MOST_LINE_BYTES 4096UL /* which is also the most that libevent reads at once */

/* libevent takes the callbacks off a stream as it closes the connection. */
static bool is_connected(const struct caller *caller)
{
    bufferevent_event_cb on_event = NULL;

    if (caller->stream)
        bufferevent_getcb(caller->stream, NULL, NULL, &on_event, NULL);
    return on_event != NULL;
}

/* The server sees the connection end, and clears it away as it would any other. That sends a reset,
 * or a peer that is still writing would wait for room. */
static void hang_up(struct bufferevent *stream)
{
    const struct linger reset = {.l_onoff = true};
    int fd = bufferevent_getfd(stream);

    setsockopt(fd, SOL_SOCKET, SO_LINGER, &reset, sizeof reset);
    shutdown(fd, SHUT_RDWR);
}

static bool yields_to(const struct caller *a, const struct caller *b)
{
    return a->is_proved == b->is_proved ? a->turn < b->turn : b->is_proved;
}

static struct caller *find_place(struct callers *callers)
{
    struct caller *weakest = &callers->places[0];

    for (struct caller *caller = callers->places; caller < callers->places + CALLERS_MAX;
         caller++) {
        if (!is_connected(caller))
            return caller;
        if (yields_to(caller, weakest))
            weakest = caller;
    }
    hang_up(weakest->stream);
    callers->evicted++;
    return weakest;
}

/* Whether a line among those that have just been completed has the token. */
static bool shows_token(const struct token *token, struct evbuffer *input, size_t added)
{
    char bytes[2 * MOST_LINE_BYTES];
    size_t length = evbuffer_get_length(input);
    size_t older = length - MIN(added, length);
    struct evbuffer_ptr from;

    evbuffer_ptr_set(input, &from, older - MIN(older, MOST_LINE_BYTES), EVBUFFER_PTR_SET);

    ev_ssize_t copied = evbuffer_copyout_from(input, &from, bytes, sizeof bytes);
    const char *end = copied > 0 ? memrchr(bytes, '\n', (size_t)copied) : NULL;

    for (struct text rest = text_between(bytes, end ? end : bytes); rest.length;) {
        struct text line = text_cut(&rest, '\n');

        if (text_equal_nocase(text_cut(&line, ':'), TEXT("Authorization")))
            return token_is_borne_by(token, text_cut(&line, '\r'));
    }
    return false;
}

/* libevent 2.1 shows a request only once it has the body, which is too late to allow a large one.
 * This runs before it reads, and its callbacks' argument is its connection. */
static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *context)
{
    struct caller *caller = context;
    const struct callers *callers = caller->house;

    if (!change->n_added)
        return;
    if (!caller->is_proved && is_connected(caller) &&
        shows_token(callers->token, input, change->n_added)) {
        void *connection;

        caller->is_proved = true;
        bufferevent_getcb(caller->stream, NULL, NULL, NULL, &connection);
        evhttp_connection_set_max_body_size(connection, (ev_ssize_t)callers->most_body_bytes);
    }
    if (evbuffer_get_length(input) >
        CALLERS_MAX_UNREAD_BYTES + (caller->is_proved ? callers->most_body_bytes : 0))
        hang_up(caller->stream);
}

static void vacate(struct caller *caller)
{
    if (caller->stream) {
        evbuffer_remove_cb(bufferevent_get_input(caller->stream), on_input, caller);
        bufferevent_decref(caller->stream);
    }
    *caller = (struct caller){0};
}

static struct bufferevent *admit(struct event_base *events, void *context)
{
    struct callers *callers = context;
    struct bufferevent *stream = bufferevent_socket_new(events, -1, 0);

    if (!stream)
        return NULL;

    struct caller *place = find_place(callers);

    vacate(place);
    bufferevent_incref(stream);
    *place = (struct caller){.house = callers, .stream = stream, .turn = ++callers->turns};
    evbuffer_add_cb(bufferevent_get_input(stream), on_input, place);
    return stream;
}

void callers_watch(struct callers *callers, struct evhttp *server, const struct token *token,
                   size_t most_body_bytes)
{
    callers->token = token;
    callers->most_body_bytes = most_body_bytes;
    evhttp_set_bevcb(server, admit, callers);
}

void callers_vouch(struct callers *callers, struct evhttp_request *request)
{
    struct bufferevent *stream =
        evhttp_connection_get_bufferevent(evhttp_request_get_connection(request));

    for (size_t i = 0; i < CALLERS_MAX; i++) {
        if (callers->places[i].stream == stream)
            callers->places[i] = (struct caller){callers, stream, ++callers->turns, true};
    }
}

size_t callers_count(const struct callers *callers)
{
    size_t count = 0;

    for (size_t i = 0; i < CALLERS_MAX; i++)
        count += is_connected(&callers->places[i]);
    return count;
}

void callers_release(struct callers *callers)
{
    for (size_t i = 0; i < CALLERS_MAX; i++)
        vacate(&callers->places[i]);
}
