#include "control/webhooks.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/list.h"
#include "base/text.h"

#define LONGEST_PAUSE (5 * MINUTE) /* that a Retry-After can ask for */

/* One of the config's URLs. Each of its calls is in one of the two lists. */
struct hook {
    struct list link;
    struct webhooks *webhooks;
    struct list ready;
    struct list engaged; /* under way, or pausing before another attempt */
    uint32_t pending;
    uint32_t under_way;
    char url[];
};

struct call {
    struct list link;
    struct hook *hook;
    struct errand errand;
    struct event *pause;
    unsigned attempts;
    char *body;
};

struct webhooks {
    struct event_base *events;
    struct courier *courier;
    struct event *starter;
    nanos first_pause;
    struct list hooks; /* the one that was last served comes last */
    struct webhook_figures figures;
};

static void start_soon(struct webhooks *webhooks)
{
    event_active(webhooks->starter, EV_TIMEOUT, 0);
}

static void forget(struct call *call)
{
    struct webhooks *webhooks = call->hook->webhooks;

    call->hook->pending--;
    webhooks->figures.pending--;
    courier_cancel(webhooks->courier, &call->errand);
    list_remove(&call->link);
    if (call->pause)
        event_free(call->pause);
    free(call->body);
    free(call);
}

/* The path and the user's part of a URL are often its secret. */
static struct text host_of(const char *url)
{
    const char *start = strstr(url, "//");
    struct text authority = {start ? start + 2 : url, 0};

    authority.length = strcspn(authority.bytes, "/?#");

    const char *at = memrchr(authority.bytes, '@', authority.length);

    return at ? text_between(at + 1, text_end(authority)) : authority;
}

static void note_fault(const struct call *call)
{
    struct webhook_figures *figures = &call->hook->webhooks->figures;
    struct text host = host_of(call->hook->url);

    if (call->errand.status)
        snprintf(figures->fault, sizeof figures->fault, "%.*s: answered %u", TEXT_ARGS(host),
                 call->errand.status);
    else
        snprintf(figures->fault, sizeof figures->fault, "%.*s: %s", TEXT_ARGS(host),
                 call->errand.fault);
}

static bool may_pass(unsigned status)
{
    return status == 0 || status == 408 || status == 429 || status >= 500;
}

static void on_pause_over(evutil_socket_t fd, short what, void *context)
{
    struct call *call = context;

    (void)fd;
    (void)what;
    list_remove(&call->link);
    list_append(&call->hook->ready, &call->link);
    start_soon(call->hook->webhooks);
}

static bool try_again_later(struct call *call)
{
    struct webhooks *webhooks = call->hook->webhooks;
    nanos pause = MAX(webhooks->first_pause << (call->attempts - 1),
                      MIN(call->errand.retry_after, LONGEST_PAUSE));
    struct timeval delay = {(time_t)(pause / SECOND), (suseconds_t)(pause % SECOND / MICROSECOND)};

    if (!may_pass(call->errand.status) || call->attempts == WEBHOOKS_ATTEMPTS)
        return false;
    if (!call->pause)
        call->pause = evtimer_new(webhooks->events, on_pause_over, call);
    return call->pause && event_add(call->pause, &delay) == 0;
}

static void on_attempt_ended(struct errand *errand)
{
    struct call *call = CONTAINER_OF(errand, struct call, errand);
    struct webhooks *webhooks = call->hook->webhooks;

    call->hook->under_way--;
    webhooks->figures.under_way--;
    start_soon(webhooks);
    if (errand->status / 100 == 2) {
        webhooks->figures.delivered++;
        forget(call);
        return;
    }
    note_fault(call);
    if (!try_again_later(call)) {
        webhooks->figures.failed++;
        forget(call);
    }
}

/* False if it could not start, and has ended already. */
static bool attempt(struct call *call)
{
    struct hook *hook = call->hook;
    struct webhooks *webhooks = hook->webhooks;

    list_remove(&call->link);
    list_append(&hook->engaged, &call->link);
    hook->under_way++;
    webhooks->figures.under_way++;
    webhooks->figures.retries += call->attempts > 0;
    call->attempts++;
    call->errand = (struct errand){.ended = on_attempt_ended, .fault = "out of memory"};
    if (courier_send(webhooks->courier, &call->errand, hook->url, call->body))
        return true;
    on_attempt_ended(&call->errand);
    return false;
}

/* A hook that has a call to make and room for it, or NULL. */
static struct hook *next_to_serve(struct webhooks *webhooks)
{
    for (struct list *link = webhooks->hooks.next; link != &webhooks->hooks; link = link->next) {
        struct hook *hook = CONTAINER_OF(link, struct hook, link);

        if (!list_is_empty(&hook->ready) && hook->under_way < WEBHOOKS_PARALLEL_PER_URL)
            return hook;
    }
    return NULL;
}

static void start_calls(evutil_socket_t fd, short what, void *context)
{
    struct webhooks *webhooks = context;
    struct hook *hook;

    (void)fd;
    (void)what;
    while (webhooks->figures.under_way < WEBHOOKS_PARALLEL && (hook = next_to_serve(webhooks))) {
        list_remove(&hook->link);
        list_append(&webhooks->hooks, &hook->link);
        if (!attempt(CONTAINER_OF(hook->ready.next, struct call, link)))
            return;
    }
}

/* NULL when memory is short. */
static struct hook *hook_for(struct webhooks *webhooks, const char *url)
{
    size_t size = strlen(url) + 1;
    struct hook *hook;

    for (struct list *link = webhooks->hooks.next; link != &webhooks->hooks; link = link->next) {
        hook = CONTAINER_OF(link, struct hook, link);
        if (strcmp(hook->url, url) == 0)
            return hook;
    }
    hook = calloc(1, sizeof *hook + size);
    if (!hook)
        return NULL;
    hook->webhooks = webhooks;
    memcpy(hook->url, url, size);
    list_init(&hook->ready);
    list_init(&hook->engaged);
    list_append(&webhooks->hooks, &hook->link);
    return hook;
}

void webhooks_call(struct webhooks *webhooks, const char *url, const json_t *body)
{
    struct hook *hook =
        webhooks->figures.pending < WEBHOOKS_BACKLOG ? hook_for(webhooks, url) : NULL;
    bool has_room = hook && hook->pending < WEBHOOKS_BACKLOG_PER_URL;
    char *text = has_room ? json_dumps(body, JSON_REAL_PRECISION(15)) : NULL;
    struct call *call = text ? malloc(sizeof *call) : NULL;

    if (!call) {
        free(text);
        webhooks->figures.dropped++;
        return;
    }
    *call = (struct call){.hook = hook, .body = text};
    list_append(&hook->ready, &call->link);
    hook->pending++;
    webhooks->figures.pending++;
    start_soon(webhooks);
}

struct webhooks *webhooks_create(struct event_base *events, struct webhook_pace pace,
                                 struct error *error)
{
    struct webhooks *webhooks = calloc(1, sizeof *webhooks);

    if (!webhooks) {
        error_set(error, "out of memory");
        return NULL;
    }
    webhooks->events = events;
    webhooks->first_pause = pace.first_pause;
    list_init(&webhooks->hooks);
    webhooks->starter = evtimer_new(events, start_calls, webhooks);
    if (webhooks->starter)
        webhooks->courier = courier_create(events, pace.timeout, error);
    else
        error_set(error, "out of memory");
    if (webhooks->courier)
        return webhooks;
    webhooks_destroy(webhooks);
    return NULL;
}

static void forget_all(struct list *calls)
{
    for (struct list *link = calls->next; link != calls;) {
        struct call *call = CONTAINER_OF(link, struct call, link);

        link = link->next;
        forget(call);
    }
}

void webhooks_destroy(struct webhooks *webhooks)
{
    if (!webhooks)
        return;
    for (struct list *link = webhooks->hooks.next; link != &webhooks->hooks;) {
        struct hook *hook = CONTAINER_OF(link, struct hook, link);

        link = link->next;
        forget_all(&hook->ready);
        forget_all(&hook->engaged);
        free(hook);
    }
    courier_destroy(webhooks->courier);
    if (webhooks->starter)
        event_free(webhooks->starter);
    free(webhooks);
}

const struct webhook_figures *webhooks_figures(const struct webhooks *webhooks)
{
    return &webhooks->figures;
}
