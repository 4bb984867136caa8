#include "control/keeper.h"

#include <stdlib.h>

#include "control/values.h"

#define PASS_ROWS      128  /* at one merge */
#define PASS_BACKLOG   8192 /* a pass waits while more rows than this do */
#define LESSONS_PERIOD (5 * SECOND)

static const struct shelf *const shelves[] = {
    &param_shelf, &assignment_shelf, &list_shelf,    &server_shelf,
    &limit_shelf, &tuning_shelf,     &listing_shelf,
};

/* These change all the time, and matter little. */
static const struct shelf *const lesson_shelves[] = {&limit_shelf, &tuning_shelf};

struct keeper {
    struct estate estate;
    struct scribe *scribe;
    struct listing_follower follower;
    uint64_t most_backlog;
    int64_t pass; /* with which rows are marked */

    /* The pass under way. */
    const struct config *config;
    int64_t first_pass;
    size_t shelf; /* past the last when there is none */
    uint32_t cursor;
    bool owes_pass;

    nanos lessons_at;
    json_t *lessons[COUNT_OF(lesson_shelves)]; /* the rows that were last put */
};

static void put(struct keeper *keeper, const struct shelf *shelf, json_t *row)
{
    if (json_array_append_new(row, json_integer(keeper->pass)) != 0) {
        json_decref(row);
        row = NULL;
    }
    scribe_put(keeper->scribe, &shelf->table, row);
}

static void note(struct keeper *keeper, const struct shelf *shelf, json_t *row, bool is_kept)
{
    if (is_kept)
        put(keeper, shelf, row);
    else
        scribe_erase(keeper->scribe, &shelf->table, row);
}

static void on_listing(void *context, const struct listing *listing, enum listing_change change,
                       enum listing_agent agent)
{
    struct keeper *keeper = context;

    /* While the disk fails, clients that come and go would pile up without end. */
    if (agent != LISTING_BY_OPERATOR && scribe_pending(keeper->scribe) > keeper->most_backlog)
        keeper->owes_pass = true;
    else
        note(keeper, &listing_shelf, listing_row(keeper->estate.policy, listing),
             change != LISTING_ENDED);
}

static bool take_pass(void *context, sqlite3_stmt *row)
{
    struct keeper *keeper = context;

    keeper->pass = MAX(keeper->pass, sqlite3_column_int64(row, 0));
    return keeper->pass < INT64_MAX / 2;
}

static bool load(struct keeper *keeper, struct store *store, struct error *error)
{
    char sql[64];
    const struct store_query query = {sql, .take_row = take_pass, .context = keeper};

    for (size_t i = 0; i < COUNT_OF(shelves); i++) {
        snprintf(sql, sizeof sql, "SELECT max(pass) FROM %s", shelves[i]->table.name);
        if (!store_run(store, &query, error) || !shelves[i]->load(store, &keeper->estate, error))
            return false;
    }
    return true;
}

static void begin_pass(struct keeper *keeper)
{
    keeper->config = policy_config(keeper->estate.policy);
    keeper->first_pass = ++keeper->pass;
    keeper->shelf = 0;
    keeper->cursor = 0;
    keeper->owes_pass = false;
}

struct keeper *keeper_open(struct store *store, const struct estate *estate, struct error *error)
{
    struct keeper *keeper = calloc(1, sizeof *keeper);

    if (!keeper) {
        error_set(error, "out of memory");
        return NULL;
    }
    keeper->estate = *estate;
    keeper->most_backlog = policy_config(estate->policy)->limits.clients / 2;
    if (load(keeper, store, error))
        keeper->scribe = scribe_open(store, policy_config(estate->policy)->cores.control, error);
    if (!keeper->scribe) {
        free(keeper);
        return NULL;
    }
    keeper->follower = (struct listing_follower){.context = keeper, .changed = on_listing};
    policy_follow_listings(estate->policy, &keeper->follower);
    begin_pass(keeper);
    return keeper;
}

static void go_on_with_pass(struct keeper *keeper)
{
    for (int left = PASS_ROWS; left && keeper->shelf < COUNT_OF(shelves); left--) {
        const struct shelf *shelf = shelves[keeper->shelf];
        json_t *row = shelf->next_row(&keeper->estate, &keeper->cursor);

        if (row) {
            put(keeper, shelf, row);
        } else {
            scribe_sweep(keeper->scribe, &shelf->table, keeper->first_pass);
            keeper->shelf++;
            keeper->cursor = 0;
        }
    }
}

/* A pass of its own, if anything has changed. */
static void note_lessons(struct keeper *keeper, const struct shelf *shelf, json_t **last)
{
    json_t *rows = json_array();
    json_t *row;

    for (uint32_t cursor = 0; (row = shelf->next_row(&keeper->estate, &cursor));)
        json_array_append_new(rows, row);
    if (json_array_size(rows) && !json_equal(rows, *last)) {
        keeper->pass++;
        for (size_t i = 0; i < json_array_size(rows); i++)
            put(keeper, shelf, json_deep_copy(json_array_get(rows, i)));
        scribe_sweep(keeper->scribe, &shelf->table, keeper->pass);
    }
    json_decref(*last);
    *last = rows;
}

static void note_all_lessons(struct keeper *keeper)
{
    for (size_t i = 0; i < COUNT_OF(lesson_shelves); i++)
        note_lessons(keeper, lesson_shelves[i], &keeper->lessons[i]);
}

static bool is_passing(const struct keeper *keeper)
{
    return keeper->shelf < COUNT_OF(shelves);
}

void keeper_tend(struct keeper *keeper, nanos now)
{
    if (!keeper)
        return;
    if (keeper->config != policy_config(keeper->estate.policy) ||
        (keeper->owes_pass && !is_passing(keeper)))
        begin_pass(keeper);
    if (is_passing(keeper) && scribe_pending(keeper->scribe) < PASS_BACKLOG)
        go_on_with_pass(keeper);
    if (now - keeper->lessons_at >= LESSONS_PERIOD) {
        keeper->lessons_at = now;
        note_all_lessons(keeper);
    }
}

void keeper_close(struct keeper *keeper)
{
    if (!keeper)
        return;
    policy_unfollow_listings(keeper->estate.policy, &keeper->follower);
    if (keeper->owes_pass)
        begin_pass(keeper);
    while (is_passing(keeper))
        go_on_with_pass(keeper);
    note_all_lessons(keeper);
    scribe_close(keeper->scribe);
    for (size_t i = 0; i < COUNT_OF(keeper->lessons); i++)
        json_decref(keeper->lessons[i]);
    free(keeper);
}

void keeper_note_list(struct keeper *keeper, enum client_list list, const struct selector *selector,
                      bool is_listed)
{
    if (!keeper)
        return;
    note(keeper, &list_shelf, list_row(list, selector), is_listed);

    /* Later entries have moved up, and the pass must miss none. */
    if (!is_listed && is_passing(keeper) && shelves[keeper->shelf] == &list_shelf && keeper->cursor)
        keeper->cursor--;
}

void keeper_note_params(struct keeper *keeper, const struct config_profile *profile)
{
    if (keeper)
        note(keeper, &param_shelf, param_row(keeper->estate.policy, profile),
             policy_params_set(keeper->estate.policy, profile));
}

void keeper_note_assignment(struct keeper *keeper, const struct client_name *client,
                            const struct config_profile *profile)
{
    if (keeper)
        note(keeper, &assignment_shelf, assignment_row(client, profile), profile != NULL);
}

void keeper_note_server(struct keeper *keeper, const struct fleet_server *server)
{
    if (keeper)
        note(keeper, &server_shelf, server_row(keeper->estate.fleet, server),
             server_is_ordered(server));
}

struct scribe *keeper_scribe(struct keeper *keeper)
{
    return keeper ? keeper->scribe : NULL;
}

void keeper_describe(struct keeper *keeper, json_t *status)
{
    if (!keeper)
        return;

    struct scribe_figures figures = scribe_figures(keeper->scribe);

    json_object_set_new(status, "store",
                        json_pack("{sI sI sI sb so*}", "pending", (json_int_t)figures.pending,
                                  "commits", (json_int_t)figures.commits, "failures",
                                  (json_int_t)figures.failures, "rewriting",
                                  is_passing(keeper) || keeper->owes_pass, "fault",
                                  fault_json(figures.fault.message)));
}
