/* What outlives the process: one SQLite file in `state`, which only its owner may read. A change is
 * on disk when the call that makes it returns. To add a table, add a step to store_schema.c. */
#pragma once

#include <sqlite3.h>

#include "base/error.h"
#include "base/text.h"

#define STORE_FILE       "spillway.db"
#define STORE_MAX_VALUES 16

struct store;

enum store_use {
    STORE_OWN,  /* makes or upgrades the file; a directory has one owner at a time */
    STORE_PEEK, /* changes nothing, and may run beside the owner */
};

struct store_value {
    int type; /* as SQLite names it */
    int64_t number;
    double real;
    struct text bytes;
};

#define STORE_NUMBER(value) ((struct store_value){SQLITE_INTEGER, .number = (int64_t)(value)})
#define STORE_REAL(value)   ((struct store_value){SQLITE_FLOAT, .real = (value)})
#define STORE_NULL          ((struct store_value){.type = SQLITE_NULL})
#define STORE_TEXT(value)   ((struct store_value){SQLITE_TEXT, .bytes = (value)})
#define STORE_BLOB(value)   ((struct store_value){SQLITE_BLOB, .bytes = (value)})

/* One statement, which is a transaction of its own outside store_transact(). */
struct store_query {
    const char *sql;
    struct store_value values[STORE_MAX_VALUES]; /* for ?1, ?2 and so on */

    /* May be NULL. Returns false for a row that cannot be right. */
    bool (*take_row)(void *context, sqlite3_stmt *row);
    void *context;
};

/* A file that is damaged, foreign or from a later Spillway is refused, and left as it is. */
struct store *store_open(const char *directory, enum store_use use, struct error *error);

/* Accepts NULL. */
void store_close(struct store *store);

/* Any thread may call it. */
bool store_run(struct store *store, const struct store_query *query, struct error *error);

/* Runs a statement again and again, for as long as `next` gives it values. */
bool store_run_each(struct store *store, const char *sql,
                    bool (*next)(void *context, struct store_value *values), void *context,
                    struct error *error);

/* Makes all of the changes that `work` does, or none. Other threads wait. */
bool store_transact(struct store *store,
                    bool (*work)(struct store *store, void *context, struct error *error),
                    void *context, struct error *error);

/* A text or a blob, until the next row. */
struct text store_column(sqlite3_stmt *row, int column);

/* For store.c. Step N takes the schema from version N to N + 1. */
extern const char *const store_schema_steps[];
extern const int store_schema_version;
