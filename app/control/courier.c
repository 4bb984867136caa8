#include "control/courier.h"

#include <stdlib.h>

#include "control/libcurl.h"

#define IDLE_CONNECTIONS 16L

struct courier {
    const struct libcurl *curl;
    struct event_base *events;
    struct event *timer;
    CURLM *multi;
    struct curl_slist *fields;
    nanos timeout;
};

void courier_cancel(struct courier *courier, struct errand *errand)
{
    if (!errand->transfer)
        return;
    courier->curl->multi_remove_handle(courier->multi, errand->transfer);
    courier->curl->easy_cleanup(errand->transfer);
    errand->transfer = NULL;
}

static void finish(struct courier *courier, CURL *transfer, CURLcode result)
{
    const struct libcurl *curl = courier->curl;
    struct errand *errand = NULL;
    curl_off_t seconds = 0;
    long status = 0;

    curl->easy_getinfo(transfer, CURLINFO_PRIVATE, &errand);
    curl->easy_getinfo(transfer, CURLINFO_RESPONSE_CODE, &status);
    curl->easy_getinfo(transfer, CURLINFO_RETRY_AFTER, &seconds);

    /* A final status stands, whatever becomes of the body behind it. */
    errand->status = status >= 200 ? (unsigned)status : 0;
    errand->fault = errand->status ? NULL : curl->easy_strerror(result);
    errand->retry_after = (nanos)MIN(MAX(seconds, 0), (curl_off_t)(DAY / SECOND)) * SECOND;
    courier_cancel(courier, errand);
    errand->ended(errand);
}

/* For the timer too: its descriptor, -1, is libcurl's CURL_SOCKET_TIMEOUT. */
static void on_event(evutil_socket_t fd, short what, void *context)
{
    struct courier *courier = context;
    int readiness =
        (what & EV_READ ? CURL_CSELECT_IN : 0) | (what & EV_WRITE ? CURL_CSELECT_OUT : 0);
    const CURLMsg *message;
    int count;

    courier->curl->multi_socket_action(courier->multi, fd, readiness, &count);
    while ((message = courier->curl->multi_info_read(courier->multi, &count))) {
        if (message->msg == CURLMSG_DONE)
            finish(courier, message->easy_handle, message->data.result);
    }
}

static int watch_socket(CURL *transfer, curl_socket_t fd, int wish, void *context, void *watch)
{
    struct courier *courier = context;
    int what = (wish & CURL_POLL_IN ? EV_READ : 0) | (wish & CURL_POLL_OUT ? EV_WRITE : 0);

    (void)transfer;
    if (watch)
        event_free(watch);
    if (wish == CURL_POLL_REMOVE)
        return 0;

    /* A socket that cannot be watched runs into its errand's timeout. */
    watch = event_new(courier->events, fd, (short)(what | EV_PERSIST), on_event, courier);
    if (watch)
        event_add(watch, NULL);
    courier->curl->multi_assign(courier->multi, fd, watch);
    return 0;
}

static int set_timer(CURLM *multi, long milliseconds, void *context)
{
    struct courier *courier = context;
    struct timeval delay = {milliseconds / 1000, milliseconds % 1000 * 1000};

    (void)multi;
    return milliseconds < 0 ? event_del(courier->timer) : event_add(courier->timer, &delay);
}

static size_t discard(const char *bytes, size_t size, size_t count, void *unused)
{
    (void)bytes;
    (void)unused;
    return size * count;
}

/* Parsing a whole bundle of authorities for each connection would hold up the loop. From a
 * directory, only the one that is needed is read. */
static void prefer_authority_directory(const struct libcurl *curl, CURL *transfer)
{
    const char *directory = NULL;

    if (curl->easy_getinfo(transfer, CURLINFO_CAPATH, &directory) == CURLE_OK && directory)
        curl->easy_setopt(transfer, CURLOPT_CAINFO, NULL);
}

bool courier_send(struct courier *courier, struct errand *errand, const char *url, const char *body)
{
    const struct libcurl *curl = courier->curl;
    CURL *transfer = curl->easy_init();

    if (!transfer)
        return false;
    curl->easy_setopt(transfer, CURLOPT_PRIVATE, errand);
    curl->easy_setopt(transfer, CURLOPT_URL, url);
    curl->easy_setopt(transfer, CURLOPT_PROTOCOLS_STR, "http,https");
    curl->easy_setopt(transfer, CURLOPT_PROXY, ""); /* whatever the environment says */
    curl->easy_setopt(transfer, CURLOPT_USERAGENT, "spillway/" SPILLWAY_VERSION);
    curl->easy_setopt(transfer, CURLOPT_HTTPHEADER, courier->fields);
    curl->easy_setopt(transfer, CURLOPT_POSTFIELDS, body);
    curl->easy_setopt(transfer, CURLOPT_WRITEFUNCTION, discard);
    curl->easy_setopt(transfer, CURLOPT_TIMEOUT_MS, (long)(courier->timeout / MILLISECOND));
    curl->easy_setopt(transfer, CURLOPT_NOSIGNAL, 1L);
    curl->easy_setopt(transfer, CURLOPT_QUICK_EXIT, 1L); /* never wait for a name lookup to end */
    prefer_authority_directory(curl, transfer);
    if (curl->multi_add_handle(courier->multi, transfer) != CURLM_OK) {
        curl->easy_cleanup(transfer);
        return false;
    }
    errand->transfer = transfer;
    return true;
}

static bool start(struct courier *courier)
{
    const struct libcurl *curl = courier->curl;

    courier->timer = evtimer_new(courier->events, on_event, courier);
    courier->fields = curl->slist_append(NULL, "Content-Type: application/json");
    courier->multi = curl->multi_init();
    if (!courier->timer || !courier->fields || !courier->multi)
        return false;
    curl->multi_setopt(courier->multi, CURLMOPT_SOCKETFUNCTION, watch_socket);
    curl->multi_setopt(courier->multi, CURLMOPT_SOCKETDATA, courier);
    curl->multi_setopt(courier->multi, CURLMOPT_TIMERFUNCTION, set_timer);
    curl->multi_setopt(courier->multi, CURLMOPT_TIMERDATA, courier);
    curl->multi_setopt(courier->multi, CURLMOPT_MAXCONNECTS, IDLE_CONNECTIONS);
    return true;
}

struct courier *courier_create(struct event_base *events, nanos timeout, struct error *error)
{
    const struct libcurl *curl = libcurl_load(error);

    if (!curl)
        return NULL;

    struct courier *courier = malloc(sizeof *courier);

    if (courier) {
        *courier = (struct courier){.curl = curl, .events = events, .timeout = timeout};
        if (start(courier))
            return courier;
    }
    courier_destroy(courier);
    error_set(error, "out of memory");
    return NULL;
}

void courier_destroy(struct courier *courier)
{
    if (!courier)
        return;
    if (courier->multi)
        courier->curl->multi_cleanup(courier->multi);
    courier->curl->slist_free_all(courier->fields);
    if (courier->timer)
        event_free(courier->timer);
    free(courier);
}
