/* A table of the store that mirrors something in memory. Each is in a file named *_store.c. */
#pragma once

#include "control/scribe.h"
#include "policy/listing_record.h"
#include "policy/oversight.h"
#include "policy/rolls.h"
#include "proxy/fleet.h"

/* All that is mirrored. */
struct estate {
    struct policy *policy;
    struct fleet *fleet;
};

struct shelf {
    struct scribe_table table; /* its last column is `pass`, which the rows here lack */

    /* Says on standard error what the config has no place for. */
    bool (*load)(struct store *store, const struct estate *estate, struct error *error);

    /* Walks what is in memory, from a `cursor` of 0 until it returns NULL. */
    json_t *(*next_row)(const struct estate *estate, uint32_t *cursor);
};

extern const struct shelf listing_shelf;
extern const struct shelf list_shelf;
extern const struct shelf param_shelf;
extern const struct shelf assignment_shelf;
extern const struct shelf server_shelf;
extern const struct shelf limit_shelf;
extern const struct shelf tuning_shelf;

extern const char *const shelf_sanctions[SANCTION_COUNT];

json_t *listing_row(const struct policy *policy, const struct listing *listing);
json_t *list_row(enum client_list list, const struct selector *selector);
json_t *param_row(const struct policy *policy, const struct config_profile *profile);
json_t *assignment_row(const struct client_name *client, const struct config_profile *profile);
json_t *server_row(const struct fleet *fleet, const struct fleet_server *server);

/* Whether an operator's word is why it is as it is. */
bool server_is_ordered(const struct fleet_server *server);

/* For loading. Each is false for a column that cannot be right. */
bool shelf_read_client(sqlite3_stmt *row, int column, struct client_name *client);
bool shelf_read_string(sqlite3_stmt *row, int column, char *string, size_t size);
bool shelf_read_word(sqlite3_stmt *row, int column, const char *const *words, size_t count,
                     unsigned *index);

/* NULL if the config has none by the column's name. */
const struct config_profile *shelf_read_profile(sqlite3_stmt *row, int column,
                                                const struct config *config);
const struct config_type *shelf_read_type(sqlite3_stmt *row, int column,
                                          const struct config *config);

PRINTF_LIKE(1, 2) void shelf_tell(const char *format, ...);
