/* A request under way keeps its verdict, and with it the old config. Only what its end is counted
 * into is moved to the new one. */
#include "auth/keyring.h"
#include "config/lookup.h"
#include "policy/inheritance.h"

void inherit_reading(const struct policy *policy, struct reading *reading)
{
    const struct config *config = policy->config;
    const struct config_service *service = config_service_named(config, reading->service->name);
    const struct config_type *type = config_type_named(config, reading->type->name);
    const struct signing_key *key = reading->proof.key && policy->keyring
                                        ? keyring_find(policy->keyring, text_of(reading->proof.key))
                                        : NULL;

    reading->service = service ? service : config->services;
    reading->type = type ? type : &config->types[config->type_count - 1];
    reading->estimate = reading->type->tune_unit ? reading->estimate : 0;
    reading->statement = 0;
    reading->proof.key = key ? key->id.bytes : NULL;
    reading->account = key && reading->account && key->account.length ? key->account.bytes : NULL;
    policy_place(policy, reading);
}

static void carry_over(const struct succession *succession, struct ticket *ticket)
{
    struct allowance *allowance = &ticket->verdict.allowance;
    struct stopwatch *stopwatch = &ticket->stopwatch;

    if (!ticket->legacy) {
        ticket->legacy = succession->legacy;
        ticket->legacy->holders++;
    }
    ticket->charge_count = inherit_charges(succession, ticket->charges, ticket->charge_count);
    if (allowance->profile)
        allowance->profile =
            config_profile_named(succession->heir->config, allowance->profile->name);
    if (stopwatch->yardstick)
        stopwatch->yardstick = inherit_yardstick(succession, stopwatch->yardstick);
}

/* Line by line, so that each keeps its order. */
static void displace_waiting(const struct succession *succession, struct judge *judge,
                             struct judge *heir, nanos now)
{
    struct queues *queues = &judge->queues;

    while (queues->by_turn.count) {
        uint64_t line_key = judge->tickets[queues->by_turn.nodes[0].item].line_key;

        for (struct ticket *ticket; (ticket = queues_head(queues, line_key));) {
            queues_leave(queues, ticket, now);
            carry_over(succession, ticket);
            list_append(&heir->displaced, &ticket->link);
        }
    }
}

void inherit_tickets(const struct succession *succession, struct judge *judge, struct judge *heir,
                     nanos now)
{
    /* The spare ones, and those that wait, are on a list. */
    for (uint32_t i = 0; i < judge->tickets_touched; i++) {
        if (!list_is_linked(&judge->tickets[i].link))
            carry_over(succession, &judge->tickets[i]);
    }
    displace_waiting(succession, judge, heir, now);
    EXCHANGE(judge->tickets, heir->tickets);
    EXCHANGE(judge->tickets_touched, heir->tickets_touched);
    list_append_all(&heir->spare_tickets, &judge->spare_tickets);
}

static void hear_as_it_was_read(struct judge *judge, struct ticket *ticket, nanos now)
{
    inherit_reading(judge->policy, &ticket->verdict.reading);
    ticket->verdict.ruling = (struct ruling){0};
    ticket_let_go_of_legacy(ticket);
    judge_hear_again(judge, ticket, now);
    if (!ticket->verdict.pending)
        ticket->take_turn(ticket, now);
}

void judge_hear_displaced(struct judge *judge, nanos now,
                          void (*ask_again)(void *context, struct ticket *ticket), void *context)
{
    for (struct list *link; (link = list_shift(&judge->displaced));) {
        struct ticket *ticket = CONTAINER_OF(link, struct ticket, link);

        if (ticket->take_turn) {
            hear_as_it_was_read(judge, ticket, now);
            continue;
        }
        judge->repeat = (struct repeat){
            .waited = now - ticket->arrived_at,
            .has_spent_nonce = ticket->verdict.reading.service->auth &&
                               ticket->verdict.reading.proof.method == PROOF_BY_HTTP_SIGNATURE,
        };
        ask_again(context, ticket);
        judge->repeat = (struct repeat){0};
    }
}
