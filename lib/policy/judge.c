/* A judge's life and housekeeping. Its verdicts are in decide.c, and their ends in settle.c. */
#include "auth/verifier.h"
#include "policy/guard.h"
#include "policy/reading.h"
#include "policy/state.h"

/* Room for three merge intervals in which every one of 2 million requests a second is from a new
 * client. */
#define BATCH_CAPACITY 16384

static bool is_usual(const struct config *config, const struct family *family)
{
    const struct config_lineup *usual = &config->clients.usual;

    for (size_t i = 0; i < usual->count; i++) {
        if (usual->profiles[i]->family == family->template->index)
            return true;
    }
    return false;
}

/* Only the ledgers that everybody draws on are worth their memory from the start. */
static bool init_ledgers(struct judge *judge, int node)
{
    const struct policy *policy = judge->policy;

    for (size_t i = 0; i < policy->family_count; i++) {
        const struct family *family = &policy->families[i];
        enum memory_use use =
            is_usual(policy->config, family) ? memory_use_on(node) : MEMORY_ON_DEMAND;

        if (!ledger_init(&judge->ledgers[i], &family->book, BATCH_CAPACITY, node, use))
            return false;
    }
    return !policy->config->quarantine.min_stay.requests ||
           ledger_init(&judge->stays, &policy->listings.stays, BATCH_CAPACITY, node,
                       MEMORY_ON_DEMAND);
}

static bool init_share_ledgers(struct judge *judge, int node)
{
    const struct policy *policy = judge->policy;

    judge->share_ledgers =
        memory_reserve(policy->share_count * sizeof *judge->share_ledgers, node, MEMORY_RESIDENT);
    for (size_t i = 0; judge->share_ledgers && i < policy->share_count; i++) {
        if (policy->shares[i].capacity &&
            !share_ledgers_init(&judge->share_ledgers[i], &policy->shares[i], BATCH_CAPACITY, node))
            return false;
    }
    return judge->share_ledgers != NULL;
}

static uint32_t queue_capacity(const struct policy *policy)
{
    const struct config *config = policy->config;
    unsigned actions = 0;

    for (size_t i = 0; i < config->profile_count; i++)
        actions |= profile_actions(&config->profiles[i]);
    if (!(actions & ACTION_BIT(ACTION_QUEUE)))
        return 0;
    return (uint32_t)MAX(config->limits.queued / MAX(policy->worker_count, 1), 1);
}

static bool judge_init(struct judge *judge, int node)
{
    const struct policy *policy = judge->policy;
    const struct config *config = policy->config;
    const struct config_limits *limits = &config->limits;

    list_init(&judge->spare_tickets);
    list_init(&judge->unsettled);
    list_init(&judge->displaced);
    judge->reader = reader_create(config, node);
    if (config->has_auth) {
        judge->verifier = verifier_create(config, policy->keyring, policy->nonces, node);
        if (!judge->verifier)
            return false;
    }
    judge->tickets =
        memory_reserve(limits->connections * sizeof *judge->tickets, node, MEMORY_ON_DEMAND);
    if (policy->tunings)
        judge->samples =
            memory_reserve(config->type_count * sizeof *judge->samples, node, MEMORY_RESIDENT);
    return judge->reader && judge->tickets && (judge->samples || !policy->tunings) &&
           motions_init(&judge->motions, node) && init_ledgers(judge, node) &&
           init_share_ledgers(judge, node) && guard_init(judge, node) &&
           timekeeper_init(judge, node) &&
           queues_init(&judge->queues, queue_capacity(policy), limits->queued_per_client,
                       limits->connections);
}

struct judge *judge_create(const struct policy *policy, size_t number, int node)
{
    size_t size = sizeof(struct judge) + policy->family_count * sizeof(struct ledger);
    struct judge *judge = memory_reserve(size, node, memory_use_on(node));

    if (!judge)
        return NULL;
    judge->policy = policy;
    judge->number = number;
    if (judge_init(judge, node))
        return judge;
    judge_destroy(judge);
    return NULL;
}

void judge_destroy(struct judge *judge)
{
    queues_uninit(&judge->queues);
    for (size_t i = 0; judge->share_ledgers && i < judge->policy->share_count; i++)
        share_ledgers_uninit(&judge->share_ledgers[i]);
    memory_release(judge->share_ledgers);
    timekeeper_uninit(judge);
    ledger_uninit(&judge->stays);
    for (size_t i = 0; i < judge->policy->family_count; i++)
        ledger_uninit(&judge->ledgers[i]);
    motions_uninit(&judge->motions);
    guard_uninit(judge);
    memory_release(judge->samples);
    memory_release(judge->tickets);
    verifier_destroy(judge->verifier);
    reader_destroy(judge->reader);
    memory_release(judge);
}

struct verdict *judge_verdict_room(struct judge *judge)
{
    if (UNLIKELY(list_is_empty(&judge->spare_tickets)))
        return &judge->loose_verdict;
    return &CONTAINER_OF(judge->spare_tickets.previous, struct ticket, link)->verdict;
}

/* The one that came back last goes out first, while it is still in the cache. */
struct ticket *judge_take_ticket(struct judge *judge)
{
    struct list *spare = judge->spare_tickets.previous;
    struct ticket *ticket = CONTAINER_OF(spare, struct ticket, link);

    if (LIKELY(!list_is_empty(&judge->spare_tickets))) {
        list_remove(spare);
    } else if (judge->tickets_touched < judge->policy->config->limits.connections) {
        ticket = &judge->tickets[judge->tickets_touched];
        ticket->number = judge->tickets_touched++;
    } else {
        counter_add(&judge->tickets_full, 1);
        return NULL;
    }
    ticket->owner = NULL;
    ticket->take_turn = NULL;
    ticket->bytes = 0;
    ticket->status = 0;
    ticket->is_escorted = false;
    ticket->is_measured = false;
    ticket->charge_count = 0;
    ticket->stopwatch.yardstick = NULL;
    ticket->report = (struct usage_report){0};
    return ticket;
}

struct ticket *judge_lend_ticket(struct judge *judge, const struct verdict *verdict, nanos now)
{
    struct ticket *ticket = judge_take_ticket(judge);

    if (ticket) {
        ticket->verdict = *verdict;
        ticket->verdict.ticket = ticket;
        ticket->started_at = now;
    }
    return ticket;
}

void judge_publish(struct judge *judge)
{
    const struct policy *policy = judge->policy;

    for (size_t i = 0; i < policy->family_count; i++)
        ledger_publish(&judge->ledgers[i]);
    for (size_t i = 0; i < policy->share_count; i++) {
        ledger_publish(&judge->share_ledgers[i].clients);
        ledger_publish(&judge->share_ledgers[i].totals);
    }
    ledger_publish(&judge->stays);
    if (UNLIKELY(!list_is_empty(&judge->unsettled)))
        judge_settle_late(judge);
    if (judge->number < policy->worker_count)
        retirement_pass(&policy->retirement, judge->number);
}
