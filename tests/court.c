#include "court.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/memory.h"
#include "harness.h"

void court_open(struct court *court, const char *yaml)
{
    struct hash_key key = {{1, 2}};
    int nodes[COURT_JUDGES];
    struct error error;

    for (size_t i = 0; i < COURT_JUDGES; i++)
        nodes[i] = MEMORY_ANY_NODE;
    *court = (struct court){.now = 1600 * SECOND};
    court->config = config_parse(text_of(yaml), "court.yaml", CONFIG_OFFLINE, &error);
    if (court->config)
        court->policy = policy_create(court->config, &key, nodes, COURT_JUDGES, &error);
    if (!court->policy)
        harness_give_up(error.message, __FILE__, __LINE__);
}

void court_close(struct court *court)
{
    policy_destroy(court->policy);
    config_free(court->config);
}

struct verdict court_start_at(const struct court *court, struct visit visit, nanos now)
{
    struct http_request request;
    struct verdict verdict;
    struct address peer;
    char head[1024];

    snprintf(head, sizeof head, "GET %s HTTP/1.1\r\nHost: a\r\nX-%s: %s\r\n\r\n",
             visit.path ? visit.path : "/", visit.tenant ? "Tenant" : "Other",
             visit.tenant ? visit.tenant : "");
    /* Not REQUIRE, which works only on the main thread. */
    if (http_request_parse(text_of(head), &request) != HTTP_DONE ||
        !address_parse(text_of(visit.from ? visit.from : "192.0.2.1"), &peer))
        abort();
    judge_request(policy_judge(court->policy, visit.judge),
                  &(struct arrival){.request = &request, .peer = &peer}, now, &verdict);
    return verdict;
}

void court_end_at(const struct court *court, struct visit visit, struct ticket *ticket, nanos now)
{
    struct outcome outcome = {visit.status ? visit.status : 200, 0, visit.bytes};
    struct http_answer answer;
    char head[256];

    if (!ticket)
        return;
    snprintf(head, sizeof head,
             "HTTP/1.1 200 OK\r\nSpillway-Usage: %s\r\nServer-Timing: %s\r\n\r\n",
             visit.usage ? visit.usage : "", visit.timing ? visit.timing : "");
    if (http_answer_parse(text_of(head), false, &answer) != HTTP_DONE)
        abort();
    if (ticket->is_measured)
        ticket_read_answer(ticket, &answer.head);
    outcome.duration = now - ticket->started_at + visit.takes;
    judge_settle(policy_judge(court->policy, visit.judge), ticket, &outcome, now);
}

struct verdict court_judge_at(const struct court *court, struct visit visit, nanos now)
{
    struct verdict verdict = court_start_at(court, visit, now);

    court_end_at(court, visit, verdict.ticket, now);
    return verdict;
}

struct text court_verdicts(const struct court *court, struct visit visit, size_t count)
{
    static char letters[256];

    REQUIRE(count <= sizeof letters);
    for (size_t i = 0; i < count; i++)
        letters[i] = verdict_name(court_judge_at(court, visit, court->now).kind)[0];
    return (struct text){letters, count};
}

void court_wait(struct court *court, nanos duration)
{
    policy_merge(court->policy, court->now);
    for (size_t i = 0; i < COURT_JUDGES; i++)
        judge_publish(policy_judge(court->policy, i));
    court->now += duration;
    policy_merge(court->policy, court->now);
}

struct client_name court_client(const char *name)
{
    struct client_name client;

    REQUIRE(client_name_parse(text_of(name), &client));
    return client;
}
