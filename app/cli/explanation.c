#include "cli/explanation.h"

#include <stdlib.h>

#include "auth/failure.h"
#include "auth/petition.h"
#include "base/units.h"
#include "cli/appraisal.h"
#include "cli/weighing.h"
#include "policy/secret.h"
#include "replay/phrase.h"

static void add_request(struct table *table, const struct record *record)
{
    const struct http_request *request = record->request;
    struct masking masking =
        masking_start(record->config, &record->verdict->reading.client, request->target);
    size_t capacity = MASKING_GROWTH * request->target.length;
    struct writer target = {.bytes = malloc(capacity), .capacity = capacity};

    for (struct text piece; target.bytes && masking_next(&masking, &piece);)
        writer_add(&target, piece);
    table_add_label(table, "request");
    table_add(table, "%.*s %.*s", TEXT_ARGS(request->method), TEXT_ARGS(writer_text(&target)));
    free(target.bytes);
    if (request->host.length) {
        table_add_label(table, "host");
        table_add(table, "%.*s", TEXT_ARGS(request->host));
    }
}

static void add_proof(struct table *table, const struct reading *reading)
{
    const struct proof *proof = &reading->proof;
    const char *method = proof_method_name(proof->method);

    if (reading->user.length) {
        table_add_label(table, "user");
        table_add(table, "%.*s, by %s", TEXT_ARGS(user_name_text(&reading->user)),
                  method ? method : "a session token");
    }
    table_add_if_given(table, "account", reading->account);
    table_add_if_given(table, "key", proof->key);
    if (proof->failure) {
        table_add_label(table, "proof");
        table_add(table, "%s: %s", method ? method : "none", proof_failure_name(proof->failure));
    }
}

static void add_client(struct table *table, const struct record *record)
{
    const struct reading *reading = &record->verdict->reading;
    const struct endpoint *source = record->source;

    table_add_label(table, "client");
    table_add(table, "%s", phrase_client(&reading->client).bytes);
    add_proof(table, reading);
    table_add_label(table, "address");
    if (source && !address_equal(&source->address, &reading->address))
        table_add(table, "%s, by X-Forwarded-For from %s", address_string(&reading->address).bytes,
                  address_string(&source->address).bytes);
    else
        table_add(table, "%s", address_string(&reading->address).bytes);
}

static void add_place(struct table *table, const struct config *config,
                      const struct reading *reading)
{
    if (reading->group) {
        table_add_label(table, "group");
        table_add(table, "number %td in clients.groups",
                  reading->group - config->clients.groups + 1);
        table_add_if_given(table, "tenant", reading->group->tenant);
        table_add_if_given(table, "kind", reading->group->kind);
    }
    table_add_if_given(table, "access", access_name(reading->access));
}

static void add_reading(struct table *table, const struct reading *reading)
{
    table_add_label(table, "service");
    table_add(table, "%s", reading->service->name);
    table_add_label(table, "type");
    table_add(table, "%s", reading->type->name);
    table_add_label(table, "weight");
    if (reading->type->weight_text)
        table_add(table, "%u, from %s", reading->weight, reading->type->weight_text);
    else
        table_add(table, "%u", reading->weight);
}

static void add_statement(struct table *table, const struct config *config,
                          const struct verdict *verdict)
{
    const struct reading *reading = &verdict->reading;
    const struct config_statement *statement = reading_statement(config, reading);
    bool is_forbidden = reading->proof.failure == PROOF_FORBIDDEN ||
                        (verdict->fault && strcmp(verdict->fault, VERDICT_FORBIDDEN) == 0);

    if (!statement && !is_forbidden)
        return;
    table_add_label(table, "policy");
    if (statement)
        table_add(table, "%s by statement %u%s%s, on line %u",
                  statement->denies ? "denied" : "allowed", reading->statement,
                  statement->name ? ", " : "", statement->name ? statement->name : "",
                  statement->line);
    else
        table_add(table, "no statement allows it");
}

static void add_access(struct table *table, const struct record *record)
{
    const struct reading *reading = &record->verdict->reading;
    char bytes[PETITION_MAX_PATH_BYTES];
    struct writer resource = WRITER_ON(bytes);

    record_write_resource(&resource, record);
    table_add_label(table, "action");
    table_add(table, "%.*s", TEXT_ARGS(config_type_action(reading->type)));
    table_add_label(table, "resource");
    table_add(table, "%.*s", TEXT_ARGS(writer_text(&resource)));
    if (reading->service->has_policy)
        add_statement(table, record->config, record->verdict);
}

static void add_ruling(struct table *table, const struct ruling *ruling)
{
    if (!ruling->rule)
        return;
    table_add_label(table, "rule");
    table_add(table, "%s, in profile %s", ruling->rule->text, ruling->profile->name);
}

static void add_actions(struct table *table, const struct verdict *verdict)
{
    const struct config_step *step = verdict->ruling.step;
    char bytes[ACTION_COUNT * sizeof "quarantine, " + UNITS_TEXT_SIZE];
    struct writer actions = WRITER_ON(bytes);

    for (enum action action = 0; action < ACTION_COUNT; action++) {
        if (!(verdict->actions & ACTION_BIT(action)))
            continue;
        writer_add(&actions, actions.length ? TEXT(", ") : TEXT(""));
        writer_add(&actions, text_of(action_name(action)));
        if (step && step->action == action && step->duration != NEVER) {
            writer_add_char(&actions, ' ');
            duration_write(&actions, step->duration);
        }
    }
    if (actions.length) {
        table_add_label(table, "actions");
        table_add(table, "%s", writer_string(&actions));
    }
}

static void add_verdict(struct table *table, const struct verdict *verdict)
{
    static const enum terminal_style styles[VERDICT_KINDS] = {
        [VERDICT_MAIN] = STYLE_GREEN,
        [VERDICT_QUARANTINE] = STYLE_YELLOW,
        [VERDICT_REJECTED] = STYLE_RED,
    };
    const char *name = verdict_name(verdict->kind);

    table_add_label(table, "verdict");
    if (verdict->kind == VERDICT_REJECTED)
        table_add(table, "%s with %u: %s", name, verdict->status, verdict->fault);
    else
        table_add(table, "%s", name);
    table_style(table, styles[verdict->kind]);
    if (verdict->retry_after) {
        table_add_label(table, "retry");
        table_add(table, "after %s", duration_string(roundup(verdict->retry_after, SECOND)).bytes);
    }
}

void explanation_print(const struct record *record, const json_t *grounds, FILE *out)
{
    const struct verdict *verdict = record->verdict;
    struct table table = {.column_count = 2};

    if (record->request)
        add_request(&table, record);
    add_client(&table, record);
    add_place(&table, record->config, &verdict->reading);
    if (verdict->reading.service) {
        add_reading(&table, &verdict->reading);
        weighing_add_rows(&table, json_object_get(grounds, "weighing"));
        if (record->config->names_actions && record->request)
            add_access(&table, record);
    }
    add_ruling(&table, &verdict->ruling);
    add_actions(&table, verdict);
    add_verdict(&table, verdict);
    table_finish(&table, out);
    appraisal_print(json_object_get(grounds, "profiles"), out);
}
