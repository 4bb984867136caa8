#include "control/callers.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <sys/socket.h>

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

static void vacate(struct caller *caller)
{
    if (caller->stream)
        bufferevent_decref(caller->stream);
    *caller = (struct caller){0};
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

static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *stream)
{
    if (change->n_added && evbuffer_get_length(input) > CALLERS_MAX_UNREAD_BYTES)
        hang_up(stream);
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
    *place = (struct caller){.stream = stream, .turn = ++callers->turns};
    evbuffer_add_cb(bufferevent_get_input(stream), on_input, stream);
    return stream;
}

void callers_watch(struct callers *callers, struct evhttp *server)
{
    evhttp_set_bevcb(server, admit, callers);
}

void callers_vouch(struct callers *callers, struct evhttp_request *request)
{
    struct bufferevent *stream =
        evhttp_connection_get_bufferevent(evhttp_request_get_connection(request));

    for (size_t i = 0; i < CALLERS_MAX; i++) {
        if (callers->places[i].stream == stream)
            callers->places[i] = (struct caller){stream, ++callers->turns, true};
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
