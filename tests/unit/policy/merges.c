/* A merge that is put off changes no verdict. */
#include "court.h"
#include "harness.h"
#include "observe/judging.h"

#define REQUESTS 10000

static const char *const configs[] = {
    COURT_CONFIG("{when: gap < 1s, then: reject}"),
    "{services: {api: {}}, clients: {profiles: [p]}, profiles: {unused: {}, p: {window: 20 "
    "requests,"
    " rules: [{when: errors > 4, then: reject}]}}}",
    COURT_CONFIG(
        "{when: cost > 12, then: quarantine, until: cost < 4}") "quarantine: {min_stay: 5s}",
    COURT_CONFIG("{when: requests > 6, then: [warn, reject, suspend 20s]}"),
    COURT_CONFIG("{when: errors > 2 or bytes > 6KB, then: reject}"),
    COURT_CONFIG("{when: requests > 6, then: reject}") "limits: {clients: 600}",
};

static struct verdict play(struct policy *policy, const struct config *config, uint64_t dice,
                           nanos now)
{
    struct judge *judge = policy_own_judge(policy);
    struct sighting sighting = {.time = now};
    struct http_request request;
    struct verdict verdict;

    http_request_parse(
        dice % 3 ? TEXT("GET / HTTP/1.0\r\n\r\n") : TEXT("GET /heavy HTTP/1.0\r\n\r\n"), &request);
    sighting.request = &request;
    sighting.source.address = address_from_v4(1 + (dice >> 8) % (dice & 16 ? 8 : 5000));
    judging_hear(judge, config, &sighting, now, &verdict);
    if (verdict.ticket)
        judge_settle(judge, verdict.ticket, &(struct outcome){dice % 5 ? 200 : 500, 0, dice % 1999},
                     now);
    return verdict;
}

/* Mostly a steady trickle, with bursts that fill a small book and silences that outlast a window.
 */
static nanos pause_before(unsigned request, uint64_t dice)
{
    if (dice % 997 == 0)
        return dice % MINUTE;
    return dice % (request / 2500 % 2 ? 10 * MILLISECOND : 400 * MILLISECOND);
}

TEST(merges, that_are_put_off_change_no_verdict)
{
    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        struct error error;
        struct config *config = config_parse(text_of(configs[i]), "", CONFIG_OFFLINE, &error);
        struct policy *eager = config ? judging_create(config, &error) : NULL;
        struct policy *lazy = config ? judging_create(config, &error) : NULL;
        unsigned differences = 0;
        unsigned stopped = 0;
        nanos now = DAY;

        REQUIRE(eager && lazy);
        for (unsigned request = 0; request < REQUESTS; request++) {
            uint64_t dice = hash_bytes(&judging_key, &request, sizeof request);

            now += pause_before(request, dice >> 20);
            policy_merge(eager, now);
            policy_merge_if_needed(lazy, now);

            struct verdict wanted = play(eager, config, dice, now);
            struct verdict got = play(lazy, config, dice, now);

            differences += got.kind != wanted.kind || got.actions != wanted.actions ||
                           got.retry_after != wanted.retry_after;
            stopped += wanted.kind != VERDICT_MAIN;
        }
        CHECK_EQUAL(differences, 0);
        CHECK(stopped > REQUESTS / 100 && policy_figures(lazy).merges < REQUESTS * 9 / 10);
        policy_destroy(lazy);
        policy_destroy(eager);
        config_free(config);
    }
}
