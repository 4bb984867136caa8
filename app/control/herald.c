#include "control/herald.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/exchange.h"
#include "control/log_file.h"
#include "control/values.h"
#include "control/webhooks.h"
#include "policy/oversight.h"
#include "policy/rolls.h"
#include "policy/subject.h"

#define DECISIONS_AT_ONCE 2048 /* over all rings: more would hold up the merges */
#define MAX_LINE_BYTES    65536

static const struct webhook_pace pace = {.timeout = 10 * SECOND, .first_pause = SECOND};

struct herald {
    const struct config *config;
    struct log_file *log;       /* or NULL */
    struct webhooks *webhooks;  /* likewise */
    struct log_file *spare_log; /* of a config to come, or of the last one; or NULL */
    struct event_base *events;
    struct policy *policy;
    struct decision_ring *const *rings;
    size_t ring_count;
    uint64_t lost; /* lines that never reached the log, besides those that the rings still count */
    char line[MAX_LINE_BYTES];
};

/* Once there are webhooks they stay, for the calls that are still owed. */
bool herald_prepare(struct herald *herald, const struct config *config, struct error *error)
{
    if (config->decision_log && !log_file_is_at(herald->log, config->decision_log)) {
        herald->spare_log = log_file_open(config->decision_log, config->cores.control, error);
        if (!herald->spare_log)
            return error_set(error, "log.decisions: %s", error->message);
    }
    if (herald->webhooks || (!config->webhook && !config->clients.has_webhooks))
        return true;
    herald->webhooks = webhooks_create(herald->events, pace, error);
    return herald->webhooks != NULL;
}

void herald_tidy(struct herald *herald)
{
    herald->lost += log_file_close(herald->spare_log);
    herald->spare_log = NULL;
}

struct herald *herald_open(const struct config *config, struct event_base *events,
                           struct error *error)
{
    struct herald *herald = calloc(1, sizeof *herald);

    if (!herald) {
        error_set(error, "out of memory");
        return NULL;
    }
    herald->events = events;
    if (herald_prepare(herald, config, error)) {
        herald_switch(herald, config);
        return herald;
    }
    herald_tidy(herald);
    herald_close(herald);
    return NULL;
}

void herald_close(struct herald *herald)
{
    if (!herald)
        return;

    uint64_t lines = herald->lost + log_file_close(herald->log);
    uint32_t calls = herald->webhooks ? webhooks_figures(herald->webhooks)->pending : 0;

    if (lines)
        fprintf(stderr, "spillway: lines dropped from log.decisions: %" PRIu64 "\n", lines);
    if (calls)
        fprintf(stderr, "spillway: webhook calls left undelivered: %" PRIu32 "\n", calls);
    webhooks_destroy(herald->webhooks);
    free(herald);
}

static void add_line(struct herald *herald, const struct writer *line)
{
    if (line->overflowed)
        herald->lost++;
    else
        log_file_add(herald->log, writer_text(line));
}

static void log_record(struct herald *herald, const struct record *record)
{
    struct writer line = WRITER_ON(herald->line);

    record_write(&line, record);
    add_line(herald, &line);
}

void herald_record(struct herald *herald, const struct record *record)
{
    if (!herald->log)
        return;
    log_record(herald, record);
    log_file_flush(herald->log);
}

static void log_decision(struct herald *herald, const struct decision *decision)
{
    struct http_request request;
    const struct record record = record_of_decision(herald->config, decision, &request);

    log_record(herald, &record);
}

static void take_from_each(struct herald *herald, size_t most)
{
    const struct decision *decision;
    bool has_taken = false;

    for (size_t i = 0; herald->log && i < herald->ring_count; i++) {
        struct decision_ring *ring = herald->rings[i];

        for (size_t taken = 0; taken < most && (decision = decision_ring_peek(ring)); taken++) {
            log_decision(herald, decision);
            decision_ring_pop(ring);
            has_taken = true;
        }
    }
    if (has_taken)
        log_file_flush(herald->log);
}

void herald_collect(struct herald *herald)
{
    if (herald->ring_count)
        take_from_each(herald, DECISIONS_AT_ONCE / herald->ring_count);
}

static uint64_t count_lost(const struct herald *herald)
{
    uint64_t count = herald->lost;

    for (size_t i = 0; i < herald->ring_count && herald->rings[i]; i++)
        count += decision_ring_dropped(herald->rings[i]);
    return count;
}

static void log_event(struct herald *herald, const json_t *event)
{
    struct writer line = WRITER_ON(herald->line);
    size_t length = json_dumpb(event, line.bytes, line.capacity, JSON_ENSURE_ASCII);

    line.length = MIN(length, line.capacity);
    line.overflowed = !length;
    writer_add_char(&line, '\n');
    add_line(herald, &line);
    log_file_flush(herald->log);
}

/* Takes over `event`. */
static void call_webhook(struct herald *herald, const struct breach *breach, json_t *event)
{
    const struct config_group *group = breach->group;
    const char *url = group && group->webhook ? group->webhook : herald->config->webhook;

    if (url)
        webhooks_call(herald->webhooks, url, event);
    json_decref(event);
}

/* An operator or a record gives a name alone, where a rule has a request. */
static const struct config_group *find_group(const struct herald *herald,
                                             const struct breach *breach)
{
    struct reading reading = {.client = breach->client, .has_address = breach->client.is_address};

    if (reading.has_address)
        reading.address = client_name_address(&reading.client);
    if (breach->per > PER_ADDRESS)
        subject_represent(herald->config, &breach->client, breach->per, &reading);
    else
        policy_place(herald->policy, &reading);
    return reading.group;
}

/* What happens to a whole service is not the business of the tenant that happened to cause it. */
static struct breach with_audience(const struct herald *herald, struct breach breach)
{
    if (breach.per == PER_SERVICE)
        breach.group = NULL;
    else if (!breach.rule || !breach.group)
        breach.group = find_group(herald, &breach);
    return breach;
}

static void announce(struct herald *herald, const struct listing *listing, bool is_over)
{
    static const char *const names[SANCTION_COUNT][2] = {
        [SANCTION_QUARANTINE] = {"quarantined", "released"},
        [SANCTION_SUSPENSION] = {"suspended", "reinstated"},
    };

    if (!herald->log && !herald->webhooks)
        return;

    struct breach breach = with_audience(herald, listing->breach);
    json_t *event = event_json(names[listing->sanction][is_over],
                               is_over ? listing->due : breach.time, &breach);

    scope_add_json(event, listing);
    if (!is_over && listing->due != NEVER)
        json_object_set_new(event, "release_at", moment_json(listing->due));
    if (herald->log)
        log_event(herald, event);
    call_webhook(herald, &breach, event);
}

void herald_listed(struct herald *herald, const struct listing *listing)
{
    announce(herald, listing, false);
}

void herald_released(struct herald *herald, const struct listing *listing)
{
    announce(herald, listing, true);
}

static void on_listed(void *herald, const struct listing *listing)
{
    herald_listed(herald, listing);
}

/* Another box's listing is for that box to announce, or a hundred would call the webhook. */
static void on_released(void *herald, const struct listing *listing)
{
    if (!listing_origin(listing))
        herald_released(herald, listing);
}

/* The log has the request itself. */
static void on_notified(void *herald, const struct breach *cause)
{
    struct breach breach = with_audience(herald, *cause);
    json_t *event = event_json("notify", breach.time, &breach);

    window_add_json(event, &breach.profile->window);
    call_webhook(herald, &breach, event);
}

void herald_attend(struct herald *herald, struct policy *policy, struct decision_ring *const *rings,
                   size_t count)
{
    herald->policy = policy;
    herald->rings = rings;
    herald->ring_count = count;
    policy_watch(policy, (struct policy_watcher){herald, on_listed, on_released, on_notified});
}

void herald_leave(struct herald *herald)
{
    take_from_each(herald, DECISION_RING_SLOTS);
    herald->lost = count_lost(herald);
    herald->ring_count = 0;
    policy_watch(herald->policy, (struct policy_watcher){0});
}

void herald_switch(struct herald *herald, const struct config *config)
{
    take_from_each(herald, DECISION_RING_SLOTS);
    herald->config = config;
    if (log_file_is_at(herald->log, config->decision_log))
        herald_reopen(herald);
    else
        EXCHANGE(herald->log, herald->spare_log);
}

void herald_reopen(struct herald *herald)
{
    if (herald->log)
        log_file_reopen(herald->log);
}

bool herald_is_calling(const struct herald *herald)
{
    return herald->webhooks && webhooks_figures(herald->webhooks)->under_way;
}

static json_t *describe_log(const struct herald *herald)
{
    struct log_file_figures figures = log_file_figures(herald->log);
    uint64_t dropped = figures.dropped + count_lost(herald);

    return json_pack("{sI sI ss*}", "written", (json_int_t)figures.written, "dropped",
                     (json_int_t)dropped, "fault", figures.fault ? strerror(figures.fault) : NULL);
}

static json_t *describe_webhooks(const struct webhook_figures *figures)
{
    return json_pack("{sI sI sI sI sI so*}", "delivered", (json_int_t)figures->delivered, "pending",
                     (json_int_t)figures->pending, "retries", (json_int_t)figures->retries,
                     "failed", (json_int_t)figures->failed, "dropped", (json_int_t)figures->dropped,
                     "fault", fault_json(figures->fault));
}

void herald_describe(const struct herald *herald, json_t *status)
{
    if (herald->log)
        json_object_set_new(status, "decisions", describe_log(herald));
    if (herald->webhooks)
        json_object_set_new(status, "webhooks",
                            describe_webhooks(webhooks_figures(herald->webhooks)));
}
