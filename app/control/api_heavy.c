/* What `status` shows of heavy requests and their spans. */
#include "control/api.h"
#include "control/values.h"
#include "policy/heavy.h"

static json_t *milliseconds_json(micros time)
{
    return json_real((double)time * MICROSECOND / MILLISECOND);
}

static json_t *describe_component(const struct yardstick *yardstick, int index)
{
    const struct component *component = &yardstick->components[index];
    const struct baseline *baseline = &component->baseline;
    bool is_learned = yardstick->learned & COMPONENT_BIT(index);
    micros limit = yardstick_limit(yardstick, index);

    return json_pack("{ss% sb so* so* so* sb}", "name", component->name.bytes,
                     (size_t)component->name.length, "learned", is_learned, "limit_ms",
                     limit != MICROS_MAX ? milliseconds_json(limit) : NULL, "usual_ms",
                     baseline->limit ? milliseconds_json(baseline->usual) : NULL, "samples",
                     is_learned ? json_integer((json_int_t)baseline->count) : NULL, "errors",
                     (yardstick->counts_errors & COMPONENT_BIT(index)) != 0);
}

static bool is_judged(const struct yardstick *yardstick, int index)
{
    return yardstick->components[index].name.length &&
           ((yardstick->learned | yardstick->counts_errors) & COMPONENT_BIT(index) ||
            yardstick_limit(yardstick, index) != MICROS_MAX);
}

static json_t *describe_type(const struct policy *policy, const struct config_type *type)
{
    const struct yardstick *yardstick = policy_yardstick(policy, type);
    json_t *components = json_array();

    for (int i = 0; i < CONFIG_MAX_COMPONENTS; i++) {
        if (is_judged(yardstick, i))
            json_array_append_new(components, describe_component(yardstick, i));
    }
    return json_pack("{ss sI so}", "type", type->name, "heavy",
                     (json_int_t)policy_heavy_count(policy, type), "components", components);
}

static json_t *describe_tracing(const struct api *api)
{
    struct tracing_figures figures = policy_tracing_figures(api->policy);
    const struct named_count members[] = {
        {"requests_awaited", figures.awaited},     {"requests_evicted", figures.evicted},
        {"requests_lost", figures.lost},           {"exports", api->exports.count},
        {"exports_refused", api->exports.refused}, {"spans", api->exports.spans},
        {"spans_matched", figures.matched},        {"spans_unmatched", figures.unmatched},
        {"spans_ambiguous", figures.ambiguous},    {"spans_rejected", api->exports.rejected_spans},
    };
    json_t *object = json_object();

    counts_add_json(object, members, COUNT_OF(members));
    return object;
}

void api_describe_heavy(const struct api *api, json_t *status)
{
    json_t *types = json_array();

    for (size_t i = 0; i < api->config->type_count; i++) {
        if (api->config->types[i].heavy)
            json_array_append_new(types, describe_type(api->policy, &api->config->types[i]));
    }
    json_object_set_new(status, "heavy", types);
    json_object_set_new(status, "tracing", describe_tracing(api));
}
