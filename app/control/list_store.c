/* What an operator has added to `allow` and `block`. */
#include <stdlib.h>

#include "control/shelf.h"

static const char *const lists[LIST_COUNT] = {[LIST_BLOCK] = "block", [LIST_ALLOW] = "allow"};

json_t *list_row(enum client_list list, const struct selector *selector)
{
    char bytes[CLIENT_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);

    selector_write(&writer, selector);
    return json_pack("[s s]", lists[list], writer_string(&writer));
}

static json_t *next_row(const struct estate *estate, uint32_t *cursor)
{
    const struct directory_entry *entry = policy_list_addition(estate->policy, (*cursor)++);

    return entry ? list_row(entry->rank, &entry->selector) : NULL;
}

struct loading {
    struct directory_entry *entries;
    size_t count;
};

static bool take_row(void *context, sqlite3_stmt *row)
{
    struct loading *loading = context;

    if (loading->count == ROLLS_MOST_ADDED)
        return false;

    struct directory_entry *entry = &loading->entries[loading->count++];
    struct selector *selector = &entry->selector;

    selector->is_range = roll_parse_range(store_column(row, 1), &selector->range);
    return shelf_read_word(row, 0, lists, COUNT_OF(lists), &entry->rank) &&
           (selector->is_range || shelf_read_client(row, 1, &selector->name));
}

static bool load(struct store *store, const struct estate *estate, struct error *error)
{
    struct loading loading = {calloc(ROLLS_MOST_ADDED, sizeof *loading.entries), 0};
    const struct store_query query = {"SELECT list, entry FROM list_entries ORDER BY rowid",
                                      .take_row = take_row, .context = &loading};

    if (!loading.entries)
        return error_set(error, "out of memory");

    bool is_read = store_run(store, &query, error);

    if (!is_read || !loading.count) {
        free(loading.entries);
        return is_read;
    }
    return policy_list_restore(estate->policy, loading.entries, loading.count) ||
           error_set(error, "out of memory");
}

const struct shelf list_shelf = {
    {"list_entries", "list, entry", .key_count = 2, .column_count = 3},
    load,
    next_row,
};
