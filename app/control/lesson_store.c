/* What has been learned of request types: limits for `heavy`, and the scales of `tune`. One that
 * the config no longer learns is dropped without a word. */
#include <math.h>

#include "control/clock.h"
#include "control/shelf.h"
#include "policy/lessons.h"

static json_t *next_limit_row(const struct estate *estate, uint32_t *cursor)
{
    const struct config *config = policy_config(estate->policy);
    struct learned_limit learned;

    while (*cursor / CONFIG_MAX_COMPONENTS < config->type_count) {
        const struct config_type *type = &config->types[*cursor / CONFIG_MAX_COMPONENTS];
        uint32_t component = (*cursor)++ % CONFIG_MAX_COMPONENTS;

        if (policy_learned_limit(estate->policy, type, component, &learned))
            return json_pack("[s s% I I]", type->name, learned.component.bytes,
                             learned.component.length, (json_int_t)learned.limit,
                             (json_int_t)learned.usual);
    }
    return NULL;
}

static bool take_limit(void *policy, sqlite3_stmt *row)
{
    const struct config_type *type = shelf_read_type(row, 0, policy_config(policy));
    const struct learned_limit learned = {
        .component = store_column(row, 1),
        .limit = (nanos)sqlite3_column_int64(row, 2),
        .usual = (nanos)sqlite3_column_int64(row, 3),
    };

    if (type)
        policy_restore_limit(policy, type, &learned, clock_steady());
    return true;
}

static bool load_limits(struct store *store, const struct estate *estate, struct error *error)
{
    const struct store_query query = {"SELECT * FROM learned_limits ORDER BY rowid",
                                      .take_row = take_limit, .context = estate->policy};

    return store_run(store, &query, error);
}

const struct shelf limit_shelf = {
    {"learned_limits", "type, component", .key_count = 2, .column_count = 5},
    load_limits,
    next_limit_row,
};

static json_t *next_tuning_row(const struct estate *estate, uint32_t *cursor)
{
    const struct config *config = policy_config(estate->policy);
    struct learned_cost learned;

    while (*cursor < config->type_count) {
        const struct config_type *type = &config->types[(*cursor)++];

        if (policy_learned_cost(estate->policy, type, &learned))
            return json_pack("[s f f]", type->name, learned.mean_time, learned.mean_estimate);
    }
    return NULL;
}

static bool take_tuning(void *policy, sqlite3_stmt *row)
{
    const struct config_type *type = shelf_read_type(row, 0, policy_config(policy));
    const struct learned_cost learned = {sqlite3_column_double(row, 1),
                                         sqlite3_column_double(row, 2)};

    if (!isfinite(learned.mean_time) || !isfinite(learned.mean_estimate) || learned.mean_time < 0 ||
        learned.mean_estimate <= 0)
        return false;
    if (type)
        policy_restore_cost(policy, type, &learned);
    return true;
}

static bool load_tunings(struct store *store, const struct estate *estate, struct error *error)
{
    const struct store_query query = {"SELECT * FROM tunings", .take_row = take_tuning,
                                      .context = estate->policy};

    return store_run(store, &query, error);
}

const struct shelf tuning_shelf = {
    {"tunings", "type", .key_count = 1, .column_count = 4},
    load_tunings,
    next_tuning_row,
};
