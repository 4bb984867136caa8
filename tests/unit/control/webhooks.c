/* Against a real HTTP server on loopback, which shares the loop. */
#include "control/webhooks.h"

#include <event2/buffer.h>
#include <event2/http.h>
#include <netinet/in.h>

#include "control/clock.h"
#include "harness.h"

static struct {
    struct event_base *events;
    struct evhttp *server;
    unsigned port;
    struct webhooks *webhooks;
    const struct webhook_figures *figures;
    unsigned calls;
    char body[64];
} site;

/* A path such as /503/2 gets that status for the first two calls, and then 200. Status 0 is
 * silence.
 */
static void answer(struct evhttp_request *request, void *unused)
{
    struct text path = text_skip(text_of(evhttp_request_get_uri(request)), 1);
    const char *type =
        evhttp_find_header(evhttp_request_get_input_headers(request), "Content-Type");
    uint64_t status = 0;
    uint64_t times = 0;

    (void)unused;
    CHECK(text_to_unsigned(text_cut(&path, '/'), 999, &status));
    CHECK(text_to_unsigned(path, 999, &times));
    CHECK_TEXT(text_of(type), "application/json");
    memset(site.body, 0, sizeof site.body);
    evbuffer_remove(evhttp_request_get_input_buffer(request), site.body, sizeof site.body - 1);
    if (++site.calls > times)
        status = 200;
    if (status)
        evhttp_send_reply(request, (int)status, NULL, NULL);
}

static void open_site(nanos timeout)
{
    struct sockaddr_in address = {0};
    struct error error;

    memset(&site, 0, sizeof site);
    site.events = event_base_new();
    site.server = evhttp_new(site.events);
    evhttp_set_gencb(site.server, answer, NULL);

    struct evhttp_bound_socket *bound = evhttp_bind_socket_with_handle(site.server, "127.0.0.1", 0);

    REQUIRE(bound);
    getsockname(evhttp_bound_socket_get_fd(bound), (struct sockaddr *)&address,
                &(socklen_t){sizeof address});
    site.port = ntohs(address.sin_port);
    site.webhooks =
        webhooks_create(site.events, (struct webhook_pace){timeout, MILLISECOND}, &error);
    REQUIRE(site.webhooks);
    site.figures = webhooks_figures(site.webhooks);
}

static void close_site(void)
{
    webhooks_destroy(site.webhooks);
    evhttp_free(site.server);
    event_base_free(site.events);
}

static void call(const char *path)
{
    json_t *body = json_pack("{ss}", "path", path);
    char url[64];

    snprintf(url, sizeof url, "http://me:hush@127.0.0.1:%u%s", site.port, path);
    webhooks_call(site.webhooks, url, body);
    json_decref(body);
}

static void run_until_pending(uint32_t count)
{
    while (site.figures->pending > count)
        REQUIRE(event_base_loop(site.events, EVLOOP_ONCE) == 0);
}

TEST(webhooks, a_call_is_repeated_until_it_is_taken)
{
    open_site(10 * SECOND);
    call("/503/2");
    run_until_pending(0);
    CHECK_TEXT(text_of(site.body), "{\"path\": \"/503/2\"}");
    CHECK(site.calls == 3 && site.figures->retries == 2);
    CHECK(site.figures->delivered == 1 && site.figures->failed == 0);
    CHECK_HOLDS(text_of(site.figures->fault), ": answered 503");
    CHECK(text_starts_with(text_of(site.figures->fault), TEXT("127.0.0.1:")));
    close_site();
}

TEST(webhooks, a_refusal_is_final_and_other_attempts_back_off_and_end)
{
    open_site(10 * SECOND);
    call("/404/99");
    run_until_pending(0);
    CHECK(site.calls == 1 && site.figures->failed == 1);

    nanos start = clock_steady();

    call("/500/99");
    run_until_pending(0);
    CHECK(site.calls == 1 + WEBHOOKS_ATTEMPTS && site.figures->failed == 2);
    CHECK(clock_steady() - start >= MILLISECOND << (WEBHOOKS_ATTEMPTS - 2));
    close_site();
}

TEST(webhooks, silence_ends_at_the_timeout)
{
    open_site(100 * MILLISECOND);
    call("/0/1");
    run_until_pending(0);
    CHECK(site.figures->delivered == 1 && site.figures->retries >= 1);
    CHECK_HOLDS(text_of(site.figures->fault), "Timeout");
    close_site();
}

TEST(webhooks, one_that_hangs_fills_only_its_own_share)
{
    open_site(10 * SECOND);
    for (size_t i = 0; i < WEBHOOKS_BACKLOG_PER_URL + 5; i++)
        call("/0/999");
    call("/200/0");
    run_until_pending(WEBHOOKS_BACKLOG_PER_URL);
    CHECK(site.figures->delivered == 1 && site.figures->retries == 0);
    CHECK_EQUAL(site.figures->dropped, 5);
    CHECK_EQUAL(site.figures->under_way, WEBHOOKS_PARALLEL_PER_URL);
    close_site();
}
