#include "replay/findings.h"

#include <stdlib.h>

#include "config/capacity.h"

struct findings *findings_create(const struct config *config)
{
    struct findings *findings = aligned_alloc(_Alignof(struct findings), sizeof *findings);

    if (!findings)
        return NULL;
    memset(findings, 0, sizeof *findings);
    findings->config = config;
    findings->types = calloc(config->type_count, sizeof *findings->types);
    if (!findings->types || !heaviest_init(&findings->clients, FINDINGS_CLIENTS) ||
        !stays_init(&findings->stays, FINDINGS_STAYS)) {
        findings_destroy(findings);
        return NULL;
    }
    for (size_t i = 0; i < config->type_count; i++)
        findings->types[i].type = &config->types[i];
    return findings;
}

void findings_destroy(struct findings *findings)
{
    if (!findings)
        return;
    json_decref(findings->counts);
    stays_uninit(&findings->stays);
    heaviest_uninit(&findings->clients);
    free(findings->types);
    free(findings);
}

static void count_refusal(struct findings *findings, const struct verdict *verdict)
{
    for (size_t i = 0; i < findings->refusal_count; i++) {
        struct refusals *known = &findings->refusals[i];

        if (known->ruling.rule == verdict->ruling.rule &&
            known->ruling.profile == verdict->ruling.profile && known->status == verdict->status &&
            strcmp(known->fault, verdict->fault) == 0) {
            known->count++;
            return;
        }
    }
    if (findings->refusal_count < FINDINGS_REFUSALS)
        findings->refusals[findings->refusal_count++] =
            (struct refusals){verdict->ruling, verdict->fault, verdict->status, 1};
}

static void count_deed(struct findings *findings, const struct ruling *ruling, nanos waited)
{
    struct deeds *deeds = findings->deeds;
    struct deeds *end = deeds + findings->deed_count;

    while (deeds < end &&
           (deeds->ruling.profile != ruling->profile || deeds->ruling.step != ruling->step))
        deeds++;
    if (deeds == findings->deeds + FINDINGS_DEEDS)
        return;
    if (deeds == end)
        findings->deeds[findings->deed_count++] = (struct deeds){.ruling = *ruling};
    deeds->count++;
    deeds->longest_wait = MAX(deeds->longest_wait, waited);
}

/* A capacity sends single requests to quarantine, and lists nobody for that. */
static bool is_deed(const struct ruling *ruling)
{
    enum action action = ruling->step ? ruling->step->action : ACTION_NONE;

    if (action == ACTION_QUARANTINE)
        return ruling->profile->shared_service && ruling->rule->index != CAPACITY_STRUCK;
    return action == ACTION_DELAY;
}

static OUT_OF_LINE void count_actions(struct findings *findings, const struct draft *draft)
{
    const struct verdict *verdict = &draft->verdict;

    if (verdict->kind == VERDICT_REJECTED)
        count_refusal(findings, verdict);
    else if (verdict->warning.rule)
        count_deed(findings, &verdict->warning, 0);
    if (draft->holder.rule)
        count_deed(findings, &draft->holder, verdict->waited);
    if (is_deed(&verdict->ruling))
        count_deed(findings, &verdict->ruling, 0);
    if (verdict->rehearsal.rule)
        count_deed(findings, &verdict->rehearsal, 0);
}

void findings_add(struct findings *findings, const struct draft *draft)
{
    const struct verdict *verdict = &draft->verdict;
    const struct reading *reading = &verdict->reading;
    bool is_timed = draft->duration != NEVER;
    struct share share = {
        .kind = verdict->kind,
        .cost = draft->cost ? draft->cost : reading->weight,
        .seconds = is_timed ? (double)draft->duration / SECOND : 0,
    };

    findings->last = MAX(findings->last, is_timed ? draft->ended_at : draft->time);
    findings->tls_connections += draft->is_tls;
    load_add(&findings->total, &share);
    heaviest_add(&findings->clients, &reading->client, &share);
    if (UNLIKELY(!findings->curve.count))
        curve_start(&findings->curve, findings->first);
    curve_add(&findings->curve, draft->time, &share);
    if (reading->service)
        load_add(&findings->types[reading->type - findings->config->types].load, &share);
    if (verdict_is_notable(verdict))
        count_actions(findings, draft);
}

static void on_listed(void *context, const struct listing *listing)
{
    stays_begin(&((struct findings *)context)->stays, listing);
}

static void on_released(void *context, const struct listing *listing)
{
    stays_end(&((struct findings *)context)->stays, listing);
}

static void on_notified(void *context, const struct breach *breach)
{
    const struct config_step *step = breach->rule->steps;

    while (step->action != ACTION_NOTIFY)
        step++;
    count_deed(context, &(struct ruling){breach->profile, breach->rule, step}, 0);
}

struct policy_watcher findings_watcher(struct findings *findings)
{
    return (struct policy_watcher){findings, on_listed, on_released, on_notified};
}

void findings_warn(struct findings *findings, const char *message)
{
    if (findings->warning_count < FINDINGS_WARNINGS)
        error_set(&findings->warnings[findings->warning_count], "%s", message);
    findings->warning_count++;
}

static int heavier_type_first(const void *left, const void *right)
{
    const struct type_load *a = left;
    const struct type_load *b = right;
    int by_load = load_compare(&a->load, &b->load);

    return by_load ? by_load : (int)(a->type - b->type);
}

void findings_finish(struct findings *findings, const struct policy *policy, nanos end,
                     json_t *counts)
{
    size_t type_count = findings->config->type_count;

    findings->counts = counts;
    findings->figures = policy_figures(policy);
    findings->top_client_count =
        heaviest_rank(&findings->clients, findings->top_clients, FINDINGS_TOP_CLIENTS);
    qsort(findings->types, type_count, sizeof *findings->types, heavier_type_first);
    for (size_t i = 0; i < type_count; i++)
        findings->type_count += load_sum(findings->types[i].load.requests) > 0;
    stays_finish(&findings->stays, policy, end);
}
