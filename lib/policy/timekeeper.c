/* A judge's part in finding heavy requests. */
#include "policy/inheritance.h"
#include "policy/subject.h"

#define SWITCHING_PROTOCOLS 101
#define SITE_BYTES          6 /* one owner often has a whole IPv6 /48 */

bool timekeeper_init(struct judge *judge, int node)
{
    size_t size =
        sizeof(struct timekeeper) + judge->policy->config->type_count * sizeof(struct counter);

    if (!judge->policy->inquest)
        return true;
    judge->timekeeper = memory_reserve(size, node, MEMORY_RESIDENT);
    if (!judge->timekeeper)
        return false;
    judge->timekeeper->dispatches.ring =
        memory_reserve(DISPATCHES_CAPACITY * sizeof(struct dispatch), node, memory_use_on(node));
    return judge->timekeeper->dispatches.ring != NULL;
}

void timekeeper_uninit(struct judge *judge)
{
    if (judge->timekeeper)
        memory_release(judge->timekeeper->dispatches.ring);
    memory_release(judge->timekeeper);
}

uint64_t timekeeper_draw(struct judge *judge)
{
    const uint64_t counter[] = {judge->number, judge->draws++};
    uint64_t drawn = hash_bytes(&judge->policy->inquest->key, counter, sizeof counter);

    return drawn ? drawn : 1;
}

static struct voter voter_of(const struct judge *judge, const struct reading *reading)
{
    const struct hash_key *key = &judge->policy->secret;
    const struct address *address = &reading->address;
    uint64_t name = subject_of(&judge->policy->key, &reading->client, PER_CLIENT).id;

    if (!reading->has_address)
        return (struct voter){name, name};
    return (struct voter){
        hash_bytes(key, address->bytes,
                   address_is_v4(address) ? sizeof address->bytes : SITE_BYTES),
        name,
    };
}

static void report(struct judge *judge, enum dispatch_kind kind, const struct ticket *ticket,
                   bool teaches, nanos now)
{
    const struct reading *reading = &ticket->verdict.reading;
    struct dispatch *dispatch = dispatches_claim(&judge->timekeeper->dispatches, kind);

    if (!dispatch)
        return;
    dispatch->teaches = teaches;
    dispatch->time = now;
    dispatch->type = ticket->stopwatch.yardstick->type;
    dispatch->voter = voter_of(judge, reading);
    dispatch->stopwatch = ticket->stopwatch;
    if (kind != DISPATCH_SAMPLE) {
        dispatch->debtor.reading = *reading;
        dispatch->debtor.charge_count = ticket->charge_count;
        memcpy(dispatch->debtor.charges, ticket->charges,
               ticket->charge_count * sizeof *ticket->charges);
        if (UNLIKELY(ticket->legacy))
            inherit_debtor(judge->policy, &dispatch->debtor);
    }
    dispatches_send(&judge->timekeeper->dispatches);
}

/* Quarantine is slow by design. */
static bool is_in_main(const struct ticket *ticket)
{
    return ticket->verdict.kind == VERDICT_MAIN;
}

void timekeeper_report_start(struct judge *judge, const struct ticket *ticket, nanos now)
{
    report(judge, DISPATCH_START, ticket, is_in_main(ticket), now);
}

void timekeeper_report_use(struct judge *judge, const struct ticket *ticket,
                           const struct trace_id *id)
{
    struct dispatch *dispatch = dispatches_claim(&judge->timekeeper->dispatches, DISPATCH_USE);

    if (!dispatch)
        return;
    dispatch->voter = ticket ? voter_of(judge, &ticket->verdict.reading) : (struct voter){0};
    dispatch->stopwatch.trace_id = *id;
    dispatches_send(&judge->timekeeper->dispatches);
}

void timekeeper_stop(struct judge *judge, struct ticket *ticket, const struct outcome *outcome,
                     nanos now)
{
    struct stopwatch *stopwatch = &ticket->stopwatch;
    struct timings *timings = &stopwatch->timings;
    unsigned status_class = outcome->status / 100;

    if (outcome->duration != NEVER && outcome->status != SWITCHING_PROTOCOLS)
        timings_raise(timings, CONFIG_TOTAL, outcome->duration);
    timings->failed |= status_class == 5 ? COMPONENT_BIT(CONFIG_TOTAL) : 0;

    enum heaviness heaviness = yardstick_measure(stopwatch->yardstick, timings);
    /* A refusal says nothing of what the work takes. A failure may be how an overload shows. */
    bool teaches = is_in_main(ticket) && status_class != 4;

    stopwatch->is_heavy = heaviness == HEAVINESS_CERTAIN;
    counter_add(&judge->timekeeper->heavy[stopwatch->yardstick->type], stopwatch->is_heavy);
    if (stopwatch->tag || heaviness == HEAVINESS_SUSPECTED)
        report(judge, DISPATCH_END, ticket, teaches, now);
    else if (teaches && (timings->timed & stopwatch->yardstick->learned))
        report(judge, DISPATCH_SAMPLE, ticket, true, now);
}
