#include "replay/findings.h"

#include <stdlib.h>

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

        if (known->rule == verdict->ruling.rule && strcmp(known->fault, verdict->fault) == 0) {
            known->count++;
            return;
        }
    }
    if (findings->refusal_count < FINDINGS_REFUSALS)
        findings->refusals[findings->refusal_count++] = (struct refusals){
            verdict->ruling.profile, verdict->ruling.rule, verdict->fault, verdict->status, 1};
}

struct findings_entry findings_begin(struct findings *findings, const struct sighting *sighting,
                                     const struct verdict *verdict)
{
    struct findings_entry entry = {.client_id = heaviest_add(&findings->clients, verdict)};

    if (!findings->curve.count)
        findings->first = sighting->time;
    findings->last = MAX(findings->last, sighting->time);
    findings->tls_connections += sighting->kind == SIGHTING_TLS;
    load_add(&findings->total, verdict);
    curve_add(&findings->curve, MAX(sighting->time, findings->first), verdict);
    if (verdict->reading.service) {
        entry.type = &findings->types[verdict->reading.type - findings->config->types];
        load_add(&entry.type->load, verdict);
    }
    if (verdict->kind == VERDICT_REJECTED)
        count_refusal(findings, verdict);
    return entry;
}

void findings_end(struct findings *findings, const struct findings_entry *entry,
                  const struct ending *ending)
{
    if (ending->duration == NEVER)
        return;

    struct heavy_client *client = heaviest_find(&findings->clients, entry->client_id);
    double seconds = (double)ending->duration / SECOND;

    findings->last = MAX(findings->last, ending->time);
    findings->total.seconds += seconds;
    if (client)
        client->load.seconds += seconds;
    if (entry->type)
        entry->type->load.seconds += seconds;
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

void findings_finish(struct findings *findings, const struct policy *policy, json_t *counts)
{
    size_t type_count = findings->config->type_count;

    findings->counts = counts;
    findings->figures = policy_figures(policy);
    findings->top_client_count =
        heaviest_rank(&findings->clients, findings->top_clients, FINDINGS_TOP_CLIENTS);
    qsort(findings->types, type_count, sizeof *findings->types, heavier_type_first);
    for (size_t i = 0; i < type_count; i++)
        findings->type_count += load_sum(findings->types[i].load.requests) > 0;
    stays_finish(&findings->stays, policy, findings->last);
}
