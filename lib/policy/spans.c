/* Ties spans to their requests, and to the components that they stand for. */
#include "policy/state.h"

#define DATABASE TEXT("db")

/* A report cannot overrule the wire. */
static int unless_total(int index)
{
    return index == CONFIG_TOTAL ? COMPONENT_ABSENT : index;
}

static int find_component(struct yardstick *yardstick, const struct span *span, nanos now)
{
    const struct text *names = span->names;
    struct text kind = names[SPAN_DATABASE].length ? DATABASE : TEXT("");
    const struct text candidates[] = {names[SPAN_OWN], names[SPAN_DATABASE], kind};

    if (names[SPAN_CHOSEN].length)
        return yardstick_admit(yardstick, names[SPAN_CHOSEN], now);
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        int index = yardstick_find(yardstick, candidates[i]);

        if (index != COMPONENT_ABSENT)
            return index;
    }
    /* A query's span is named for its table or its text, and those are many. */
    return yardstick_admit(yardstick, kind.length ? kind : names[SPAN_OWN], now);
}

static bool has_heard(const struct dossier *dossier, const struct span *span)
{
    for (size_t i = 0; span->id && i < MIN(dossier->span_count, DOSSIER_KNOWN_SPANS); i++) {
        if (dossier->span_ids[i] == span->id)
            return true;
    }
    return false;
}

/* Without a tag, it is not known which of a client's requests in one trace a span came from. So
 * they get turns: the one that has had the fewest spans, and of those the latest. */
static struct dossier *guess_request(const struct dossiers *dossiers, const struct trace *trace,
                                     const struct span *span)
{
    struct dossier *best = NULL;

    for (uint32_t back = 1; back <= MIN(trace->opened, TRACE_RECENT_REQUESTS); back++) {
        uint64_t tag = trace->tags[(trace->opened - back) % TRACE_RECENT_REQUESTS];
        struct dossier *dossier = dossiers_find(dossiers, tag);

        /* Its server repeats tags, so this span is from before the gateway. */
        if (!dossier || dossier->has_tagged_span)
            continue;
        if (has_heard(dossier, span))
            return dossier;
        if (!best || dossier->span_count < best->span_count)
            best = dossier;
    }
    return best;
}

static struct dossier *find_request(struct inquest *inquest, const struct span *span)
{
    const struct trace *trace = dossiers_find_trace(&inquest->dossiers, &span->trace_id);
    struct dossier *dossier = NULL;
    uint64_t tag;

    if (trace && http_trace_find_tag(span->state, &tag)) {
        dossier = dossiers_find(&inquest->dossiers, tag);
        if (dossier && dossier->trace == trace)
            dossier->has_tagged_span = true;
        else
            dossier = NULL;
    } else if (trace && trace->is_contested) {
        inquest->figures.ambiguous++;
        return NULL;
    } else if (trace) {
        dossier = guess_request(&inquest->dossiers, trace, span);
    }
    inquest->figures.matched += dossier != NULL;
    inquest->figures.unmatched += dossier == NULL;
    return dossier;
}

/* A component's spans add up. A service's lie within each other, so its longest stands for it. */
static void add_span(struct yardstick *yardstick, struct timings *timings, const struct span *span,
                     nanos now)
{
    int component = unless_total(find_component(yardstick, span, now));
    int service = unless_total(yardstick_find(yardstick, span->names[SPAN_SERVICE]));

    if (component != COMPONENT_ABSENT) {
        timings_add(timings, component, span->duration);
        timings->failed |= span->failed ? COMPONENT_BIT(component) : 0;
    }
    if (service != COMPONENT_ABSENT) {
        timings_raise(timings, service, span->duration);
        timings->failed |= span->failed ? COMPONENT_BIT(service) : 0;
    }
}

void policy_hear_span(struct policy *policy, const struct span *span, nanos now)
{
    struct inquest *inquest = policy->inquest;
    struct dossier *dossier = inquest ? find_request(inquest, span) : NULL;

    if (!dossier || has_heard(dossier, span))
        return;
    dossier->span_ids[dossier->span_count++ % DOSSIER_KNOWN_SPANS] = span->id;
    add_span(inquest->yardsticks[dossier->type], &dossier->of_spans, span, now);
    if (!list_is_linked(&dossier->in_batch))
        list_append(&inquest->batch, &dossier->in_batch);
    if (!dossier->has_ended)
        dossiers_keep(&inquest->dossiers, dossier, now + policy->config->tracing.wait);
}

void policy_weigh_spans(struct policy *policy, nanos now)
{
    struct inquest *inquest = policy->inquest;

    while (inquest && !list_is_empty(&inquest->batch)) {
        struct dossier *dossier =
            CONTAINER_OF(list_shift(&inquest->batch), struct dossier, in_batch);

        if (dossier->teaches)
            yardstick_learn(inquest->yardsticks[dossier->type], &dossier->of_spans,
                            ~dossier->taught, &dossier->voter, now);
        dossier->taught |= dossier->of_spans.timed;
        timings_merge(&dossier->timings, &dossier->of_spans);
        inquest_weigh(policy, dossier, now);
    }
}
