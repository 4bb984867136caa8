/* The tracing section. */
#include "base/units.h"
#include "config/sections.h"
#include "config/values.h"

#define MOST_TRACES (1 << 24)

static bool read_sample(struct loader *loader, const struct node *node, void *target)
{
    struct config_tracing *tracing = target;

    return (amount_parse(node_text(node), 2, &tracing->sample) && tracing->sample <= 1) ||
           loader_expected(loader, node, "a number from 0 to 1, such as 0.1");
}

static bool read_incoming(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {{"continue", false}, {"restart", true}, {0}};
    struct config_tracing *tracing = target;

    return read_either(loader, node, choices, &tracing->restarts);
}

static bool has_use_for_spans(const struct config *config)
{
    for (size_t i = 0; i < config->type_count; i++) {
        if (config->types[i].heavy && heavy_reads_reports(config->types[i].heavy))
            return true;
    }
    return false;
}

bool read_tracing(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"sample", .read = read_sample},
        {"incoming", .read = read_incoming},
        KEY_DURATION(struct config_tracing, wait, SECOND, DAY),
        KEY_NUMBER(struct config_tracing, traces, 1, MOST_TRACES),
        {0},
    };
    struct config *config = target;
    struct config_tracing *tracing = &config->tracing;

    *tracing = (struct config_tracing){.sample = 1, .wait = 5 * MINUTE, .traces = 65536};
    if (!read_mapping(loader, node, keys, tracing))
        return false;
    tracing->is_on = tracing->sample > 0 && has_use_for_spans(config);
    return !node->count || has_use_for_spans(config) ||
           loader_warn(loader, node->key_line,
                       "\"tracing\" does nothing until a request type has \"heavy\" limits for "
                       "more than \"total\"");
}
