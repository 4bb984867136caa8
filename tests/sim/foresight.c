/* Guesses at what a frame will need. A wrong one costs only speed, so no other test would see it.
 */
#include <stdlib.h>

#include "harness.h"
#include "policy/state.h"
#include "sim/talk.h"

#define POLICY                                                                                     \
    "clients: {identify_by: ['header:X-Tenant', address], profiles: [each], always: [site, "       \
    "all]}\n"                                                                                      \
    "profiles: {each: {rules: [{when: cost > 9, then: reject}]},\n"                                \
    "  site: {per: address, rules: [{when: cost > 99, then: reject}]},\n"                          \
    "  all: {per: service, rules: [{when: cost > 999, then: reject}]}}\n"

#define NAMED    "GET / HTTP/1.1\r\nHost: a\r\nx-tenant:  acme\r\n\r\n"
#define NAMELESS "GET / HTTP/1.1\r\nHost: a\r\nX-Tenants: acme\r\n\r\n"
#define OK       "HTTP/1.1 200 OK\r\nX-Tenant: acme\r\nContent-Length: 0\r\n\r\n"

static struct talk talk;
static struct guesses guessed;
static const struct tcp *foreseen;
static unsigned guessed_requests;

/* In a block of its own size, so that the sanitizer sees any read past it. */
static void show_copy(struct proxy *proxy, unsigned port, const char *bytes, size_t length)
{
    struct rte_mbuf copy = {.buf_addr = malloc(MAX(length, 1)), .data_len = length, .nb_segs = 1};

    REQUIRE(copy.buf_addr);
    memcpy(copy.buf_addr, bytes, length);
    proxy->foresees_clients = proxy->foresees_connections = true;
    proxy_foresee(proxy, port, &copy);
    free(copy.buf_addr);
}

static void note_guesses(struct proxy *proxy, unsigned port, struct rte_mbuf *frame)
{
    show_copy(proxy, port, rte_pktmbuf_mtod(frame, char *), frame->data_len);

    struct guesses latest = proxy->judge->guesses[(proxy->judge->next_guesses - 1) % KEPT_GUESSES];

    for (int i = 0; i < TCP_FORESIGHT_GAP; i++)
        show_copy(proxy, port, "", 0);
    if (!latest.count)
        return;
    guessed = latest;
    foreseen = proxy->stack.foreseen[(proxy->stack.next_foreseen - 1) % TCP_FORESIGHT_GAP].tcp;
    guessed_requests++;
}

static void check_guesses(bool is_v6, const char *request)
{
    guessed_requests = 0;
    talk_call(&talk, is_v6);
    talk_say(&talk, talk.client, text_of(request));
    talk_say(&talk, talk.server, TEXT(OK));
    talk_note_counts(&talk);
    CHECK_HOLDS(text_of(talk_heard(&talk)), "client: HTTP/1.1 200 OK");

    CHECK_EQUAL(guessed_requests, 1);
    CHECK(foreseen && address_equal(&foreseen->flow.remote, &talk.address));
    CHECK_EQUAL(guessed.count, 2);
    CHECK_EQUAL(guessed.of[0].id == guessed.of[1].id, strcmp(request, NAMELESS) == 0);
    for (size_t i = 0; i < guessed.count; i++)
        CHECK(roster_found(roster_find(guessed.of[i].accounts, guessed.of[i].id)));
}

TEST(foresight, a_request_leads_to_its_connection_and_to_the_accounts_that_it_is_counted_in)
{
    talk_start(&talk, POLICY);
    talk.onlooker = note_guesses;
    for (int is_v6 = 0; is_v6 < 2; is_v6++) {
        check_guesses(is_v6, NAMED);
        check_guesses(is_v6, NAMELESS);
    }
    talk_end(&talk);
}

static void show_damaged(struct proxy *proxy, unsigned port, struct rte_mbuf *frame)
{
    static const char flips[] = {'\xff', '\x80', '\r' ^ '\n'};
    char *bytes = rte_pktmbuf_mtod(frame, char *);

    for (size_t at = 0; at < frame->data_len; at++) {
        show_copy(proxy, port, bytes, at);
        for (size_t i = 0; i < COUNT_OF(flips); i++) {
            bytes[at] ^= flips[i];
            show_copy(proxy, port, bytes, frame->data_len);
            bytes[at] ^= flips[i];
        }
    }
}

TEST(foresight, a_cut_or_damaged_frame_is_read_within_its_bounds_and_changes_nothing)
{
    char *stories[2];

    for (size_t i = 0; i < COUNT_OF(stories); i++) {
        talk_start(&talk, POLICY);
        talk.onlooker = i ? show_damaged : NULL;
        for (int is_v6 = 0; is_v6 < 2; is_v6++) {
            talk_call(&talk, is_v6);
            talk_say(&talk, talk.client, TEXT(NAMED));
            talk_say(&talk, talk.server, TEXT(OK));
        }
        talk_note_counts(&talk);
        stories[i] = strdup(talk_heard(&talk));
        talk_end(&talk);
    }
    CHECK_TEXT(text_of(stories[1]), stories[0]);
    free(stories[0]);
    free(stories[1]);
}
