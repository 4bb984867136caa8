#include "cli/heavy.h"

#include <math.h>

#include "base/units.h"
#include "cli/members.h"
#include "cli/table.h"
#include "policy/baseline.h"

/* Past 10 ms, the microseconds are noise. */
static void add_time(struct table *table, const json_t *milliseconds)
{
    double value = json_number_value(milliseconds);
    nanos time = value < 10 ? (nanos)llround(value * 1000) * MICROSECOND
                            : (nanos)llround(value) * MILLISECOND;

    table_add(table, "%s", milliseconds ? duration_string(time).bytes : "-");
}

static void add_source(struct table *table, const json_t *component)
{
    json_int_t samples = member_integer(component, "samples");
    bool has_limit = json_object_get(component, "limit_ms") != NULL;

    if (!member_is_true(component, "learned"))
        table_add(table, "%s", has_limit ? "set" : "-");
    else if (has_limit)
        table_add(table, "learned from %lld requests", samples);
    else
        table_add(table, "learning: %lld of %d requests", samples, BASELINE_LEAST_SAMPLES);
}

static void add_type(struct table *table, const json_t *type)
{
    const json_t *components = json_object_get(type, "components");

    for (size_t i = 0; i < json_array_size(components); i++) {
        const json_t *component = json_array_get(components, i);

        if (i == 0) {
            table_add_json(table, json_object_get(type, "type"));
            table_add_json(table, json_object_get(type, "heavy"));
        } else {
            table_add(table, "%s", "");
            table_add(table, "%s", "");
        }
        table_add_json(table, json_object_get(component, "name"));
        table_add_json(table, json_object_get(component, "errors"));
        add_time(table, json_object_get(component, "usual_ms"));
        add_time(table, json_object_get(component, "limit_ms"));
        add_source(table, component);
    }
}

void heavy_print(const json_t *types)
{
    struct table table = {
        .columns = {{"TYPE", false},
                    {"HEAVY", true},
                    {"COMPONENT", false},
                    {"ERRORS", false},
                    {"USUAL", true},
                    {"LIMIT", true},
                    {"SOURCE", false}},
        .column_count = 7,
    };

    if (!json_array_size(types))
        return;
    for (size_t i = 0; i < json_array_size(types); i++)
        add_type(&table, json_array_get(types, i));
    putchar('\n');
    table_finish(&table, stdout);
}
