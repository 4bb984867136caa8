/* The control core's part in finding heavy requests: it learns, and reviews suspects. */
#include "policy/state.h"

/* When a server stalls, all its requests end at once, and before any limit has risen. So a suspect
 * waits until those that ended beside it have been learned from. */
#define REVIEW_DELAY (100 * MILLISECOND)

#define EVERY_COMPONENT (~0U)

static bool has_heavy_type(const struct config *config)
{
    for (size_t i = 0; i < config->type_count; i++) {
        if (config->types[i].heavy)
            return true;
    }
    return false;
}

static bool init_yardsticks(struct inquest *inquest, const struct config *config)
{
    inquest->yardsticks = memory_reserve(config->type_count * sizeof(struct yardstick *),
                                         MEMORY_ANY_NODE, MEMORY_RESIDENT);
    for (size_t i = 0; inquest->yardsticks && i < config->type_count; i++) {
        if (!config->types[i].heavy)
            continue;
        inquest->yardsticks[i] =
            memory_reserve(sizeof(struct yardstick), MEMORY_ANY_NODE, MEMORY_ON_DEMAND);
        if (!inquest->yardsticks[i])
            return false;
        yardstick_init(inquest->yardsticks[i], config->types[i].heavy, &inquest->key);
        inquest->yardsticks[i]->type = i;
    }
    return inquest->yardsticks != NULL;
}

bool inquest_init(struct policy *policy)
{
    if (!has_heavy_type(policy->config))
        return true;

    struct inquest *inquest = memory_reserve(sizeof *inquest, MEMORY_ANY_NODE, MEMORY_RESIDENT);

    if (!inquest)
        return false;
    policy->inquest = inquest;
    /* A key of its own, since servers get to see what is drawn with it. */
    inquest->key = (struct hash_key){
        {hash_bytes(&policy->secret, "trace", 5), hash_bytes(&policy->secret, "heavy", 5)},
    };
    list_init(&inquest->batch);
    list_init(&inquest->reviews);
    return init_yardsticks(inquest, policy->config) &&
           dossiers_init(&inquest->dossiers, policy->config->tracing.traces, &policy->secret);
}

void inquest_uninit(struct policy *policy)
{
    struct inquest *inquest = policy->inquest;

    if (!inquest)
        return;
    dossiers_uninit(&inquest->dossiers);
    for (size_t i = 0; inquest->yardsticks && i < policy->config->type_count; i++)
        memory_release(inquest->yardsticks[i]);
    memory_release(inquest->yardsticks);
    memory_release(inquest);
}

static enum heaviness measure(const struct inquest *inquest, const struct dossier *dossier)
{
    if (!dossier->has_ended || dossier->was_counted)
        return HEAVINESS_NONE;
    return yardstick_measure(inquest->yardsticks[dossier->type], &dossier->timings);
}

static void count_heavy(struct policy *policy, struct dossier *dossier, nanos now)
{
    struct judge *judge = policy_own_judge(policy);

    dossier->was_counted = true;
    counter_add(&judge->timekeeper->heavy[dossier->type], 1);
    judge_count_heavy(judge, &dossier->debtor, now);
}

void inquest_weigh(struct policy *policy, struct dossier *dossier, nanos now)
{
    enum heaviness heaviness = measure(policy->inquest, dossier);

    if (heaviness == HEAVINESS_CERTAIN) {
        count_heavy(policy, dossier, now);
    } else if (heaviness == HEAVINESS_SUSPECTED && !list_is_linked(&dossier->in_review)) {
        dossier->review_at = now + REVIEW_DELAY;
        list_append(&policy->inquest->reviews, &dossier->in_review);
    }
}

/* One with no spans to come is done with, unless it is under review. */
static void close_if_done(struct inquest *inquest, struct dossier *dossier)
{
    if (!dossier->trace && !list_is_linked(&dossier->in_review))
        dossiers_close(&inquest->dossiers, dossier);
}

static void review_suspects(struct policy *policy, nanos now)
{
    struct inquest *inquest = policy->inquest;

    while (!list_is_empty(&inquest->reviews)) {
        struct dossier *dossier = CONTAINER_OF(inquest->reviews.next, struct dossier, in_review);

        if (dossier->review_at > now)
            return;
        list_remove(&dossier->in_review);
        if (measure(inquest, dossier) != HEAVINESS_NONE)
            count_heavy(policy, dossier, dossier->review_at);
        close_if_done(inquest, dossier);
    }
}

static void learn(struct inquest *inquest, const struct dispatch *dispatch, unsigned chosen)
{
    const struct stopwatch *stopwatch = &dispatch->stopwatch;
    struct yardstick *yardstick = inquest->yardsticks[dispatch->type];

    if (!dispatch->teaches)
        return;
    yardstick_learn(yardstick, &stopwatch->timings, chosen, &dispatch->voter, dispatch->time);
    yardstick_admit(yardstick, component_name_text(&stopwatch->stranger), dispatch->time);
}

/* A start may have been lost or forgotten. */
static struct dossier *file(struct policy *policy, const struct dispatch *dispatch)
{
    struct dossiers *dossiers = &policy->inquest->dossiers;
    uint64_t tag = dispatch->stopwatch.tag;
    struct dossier *dossier = dossiers_find(dossiers, tag);

    if (!dossier)
        dossier = dossiers_open(dossiers, dispatch,
                                tag ? tag : timekeeper_draw(policy_own_judge(policy)));
    dossiers_keep(dossiers, dossier, dispatch->time + policy->config->tracing.wait);
    return dossier;
}

static void take_end(struct policy *policy, const struct dispatch *dispatch)
{
    const struct timings *timings = &dispatch->stopwatch.timings;
    struct dossier *dossier = file(policy, dispatch);

    learn(policy->inquest, dispatch, ~dossier->taught);
    dossier->taught |= timings->timed;
    dossier->teaches = dispatch->teaches;
    dossier->has_ended = true;
    dossier->was_counted = dispatch->stopwatch.is_heavy;
    timings_merge(&dossier->timings, timings);
    inquest_weigh(policy, dossier, dispatch->time);
    close_if_done(policy->inquest, dossier);
}

static void take_use(struct inquest *inquest, const struct dispatch *dispatch)
{
    struct trace *trace = dossiers_find_trace(&inquest->dossiers, &dispatch->stopwatch.trace_id);

    if (trace)
        trace->is_contested |= trace->client != dispatch->voter.name;
}

static void take(void *context, const struct dispatch *dispatch)
{
    struct policy *policy = context;

    if (dispatch->kind == DISPATCH_USE) {
        take_use(policy->inquest, dispatch);
        return;
    }
    /* In a replay, merges may be hours apart. */
    if (!policy->worker_count)
        review_suspects(policy, dispatch->time);
    if (dispatch->kind == DISPATCH_SAMPLE)
        learn(policy->inquest, dispatch, EVERY_COMPONENT);
    else if (dispatch->kind == DISPATCH_START)
        file(policy, dispatch);
    else
        take_end(policy, dispatch);
}

void inquest_advance(struct policy *policy, nanos now)
{
    for (size_t i = 0; i <= policy->worker_count; i++)
        dispatches_take(&policy->judges[i]->timekeeper->dispatches, take, policy);
    review_suspects(policy, now);
    dossiers_expire(&policy->inquest->dossiers, now);
}

struct tracing_figures policy_tracing_figures(const struct policy *policy)
{
    const struct inquest *inquest = policy->inquest;

    if (!inquest)
        return (struct tracing_figures){0};

    struct tracing_figures figures = inquest->figures;

    figures.awaited = inquest->dossiers.by_tag.count;
    figures.evicted = inquest->dossiers.evicted;
    for (size_t i = 0; i <= policy->worker_count; i++)
        figures.lost += counter_read(&policy->judges[i]->timekeeper->dispatches.lost);
    return figures;
}

const struct yardstick *policy_yardstick(const struct policy *policy,
                                         const struct config_type *type)
{
    return type->heavy ? policy->inquest->yardsticks[type->index] : NULL;
}

uint64_t policy_heavy_count(const struct policy *policy, const struct config_type *type)
{
    uint64_t count = 0;

    for (size_t i = 0; type->heavy && i <= policy->worker_count; i++)
        count += counter_read(&policy->judges[i]->timekeeper->heavy[type->index]);
    return count;
}
