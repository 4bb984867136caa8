#include "control/store.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/config.h"

#define FILE_MODE      0600
#define APPLICATION_ID 0x53706c77 /* "Splw" */
#define BUSY_MS        2000       /* a reader and the owner wait this long for each other */

struct store {
    sqlite3 *database;
    char *path;
    int directory_fd; /* holds the owner's lock; else -1 */
};

struct header {
    int64_t application;
    int64_t version;
    int64_t object_count;
};

static bool fail(const struct store *store, const char *cause, struct error *error)
{
    return error_set(error, "cannot use %s: %s", config_path_shown(store->path).bytes, cause);
}

static bool fail_in_sqlite(const struct store *store, struct error *error)
{
    int code = sqlite3_errcode(store->database);
    bool is_systems = code == SQLITE_CANTOPEN || code == SQLITE_IOERR;
    int cause = is_systems ? sqlite3_system_errno(store->database) : 0;

    if (code == SQLITE_FULL)
        return fail(store, "the disk is full", error);
    return fail(store, cause ? strerror(cause) : sqlite3_errmsg(store->database), error);
}

static int bind(sqlite3_stmt *statement, int number, const struct store_value *value)
{
    const struct text bytes = value->bytes;

    if (value->type == SQLITE_INTEGER)
        return sqlite3_bind_int64(statement, number, value->number);
    if (value->type == SQLITE_FLOAT)
        return sqlite3_bind_double(statement, number, value->real);
    if (value->type == SQLITE_NULL)
        return sqlite3_bind_null(statement, number);
    if (value->type == SQLITE_TEXT)
        return sqlite3_bind_text(statement, number, bytes.bytes, (int)bytes.length, SQLITE_STATIC);
    return sqlite3_bind_blob(statement, number, bytes.bytes, (int)bytes.length, SQLITE_STATIC);
}

static bool run_prepared(struct store *store, sqlite3_stmt *statement,
                         const struct store_query *query, struct error *error)
{
    int result;

    for (int i = 0; i < STORE_MAX_VALUES && query->values[i].type; i++) {
        if (bind(statement, i + 1, &query->values[i]) != SQLITE_OK)
            return fail_in_sqlite(store, error);
    }
    while ((result = sqlite3_step(statement)) == SQLITE_ROW) {
        if (query->take_row && !query->take_row(query->context, statement))
            return fail(store, "it is damaged; restore it from a copy", error);
    }
    return result == SQLITE_DONE || fail_in_sqlite(store, error);
}

static bool run(struct store *store, const struct store_query *query, struct error *error)
{
    sqlite3_stmt *statement;

    if (sqlite3_prepare_v2(store->database, query->sql, -1, &statement, NULL) != SQLITE_OK)
        return fail_in_sqlite(store, error);

    bool is_done = run_prepared(store, statement, query, error);

    sqlite3_finalize(statement);
    return is_done;
}

/* The connection's own lock, held throughout: else one thread's commit could wait for another's
 * statement, or its error be replaced. */
bool store_run(struct store *store, const struct store_query *query, struct error *error)
{
    sqlite3_mutex *lock = sqlite3_db_mutex(store->database);

    sqlite3_mutex_enter(lock);

    bool is_done = run(store, query, error);

    sqlite3_mutex_leave(lock);
    return is_done;
}

bool store_run_each(struct store *store, const char *sql,
                    bool (*next)(void *context, struct store_value *values), void *context,
                    struct error *error)
{
    sqlite3_mutex *lock = sqlite3_db_mutex(store->database);
    struct store_query query = {.sql = sql};
    sqlite3_stmt *statement;

    sqlite3_mutex_enter(lock);

    bool is_done = sqlite3_prepare_v2(store->database, sql, -1, &statement, NULL) == SQLITE_OK ||
                   fail_in_sqlite(store, error);

    while (is_done && next(context, query.values)) {
        is_done = run_prepared(store, statement, &query, error);
        sqlite3_reset(statement);
    }
    sqlite3_finalize(statement);
    sqlite3_mutex_leave(lock);
    return is_done;
}

struct text store_column(sqlite3_stmt *row, int column)
{
    const char *bytes = sqlite3_column_blob(row, column);

    return bytes ? (struct text){bytes, (size_t)sqlite3_column_bytes(row, column)} : TEXT("");
}

static bool execute(struct store *store, const char *sql, struct error *error)
{
    return sqlite3_exec(store->database, sql, NULL, NULL, NULL) == SQLITE_OK ||
           fail_in_sqlite(store, error);
}

bool store_transact(struct store *store,
                    bool (*work)(struct store *store, void *context, struct error *error),
                    void *context, struct error *error)
{
    sqlite3_mutex *lock = sqlite3_db_mutex(store->database);

    sqlite3_mutex_enter(lock);

    bool is_done = execute(store, "BEGIN IMMEDIATE", error) && work(store, context, error) &&
                   execute(store, "COMMIT", error);

    /* Some failures end the transaction by themselves. */
    if (!sqlite3_get_autocommit(store->database))
        sqlite3_exec(store->database, "ROLLBACK", NULL, NULL, NULL);
    sqlite3_mutex_leave(lock);
    return is_done;
}

/* SQLite would make the file readable by all. Its journal takes the file's mode. */
static bool claim(struct store *store, const char *directory, struct error *error)
{
    store->directory_fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (store->directory_fd < 0 || flock(store->directory_fd, LOCK_EX | LOCK_NB) != 0) {
        return fail(store,
                    errno == EWOULDBLOCK ? "another gateway has it; give each its own \"state\""
                                         : strerror(errno),
                    error);
    }

    /* A limit on the size of files is to fail a write, as a full disk does. */
    signal(SIGXFSZ, SIG_IGN);

    int fd = open(store->path, O_RDWR | O_CREAT | O_CLOEXEC, FILE_MODE);
    int cause = fd < 0 || fchmod(fd, FILE_MODE) != 0 ? errno : 0;

    if (fd >= 0)
        close(fd);
    return !cause || fail(store, strerror(cause), error);
}

static bool take_header(void *context, sqlite3_stmt *row)
{
    *(struct header *)context = (struct header){
        sqlite3_column_int64(row, 0),
        sqlite3_column_int64(row, 1),
        sqlite3_column_int64(row, 2),
    };
    return true;
}

static bool take_soundness(void *context, sqlite3_stmt *row)
{
    (void)context;
    return text_equal(store_column(row, 0), TEXT("ok"));
}

/* A failure leaves the transaction open, and closing the file then undoes it. */
static bool upgrade(struct store *store, int64_t version, struct error *error)
{
    char commit[128];

    if (!execute(store, "BEGIN EXCLUSIVE", error))
        return false;
    for (; version < store_schema_version; version++) {
        if (!execute(store, store_schema_steps[version], error))
            return false;
    }
    snprintf(commit, sizeof commit, "PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
             APPLICATION_ID, store_schema_version);
    return execute(store, commit, error);
}

static bool check_schema(struct store *store, enum store_use use, struct error *error)
{
    struct header header = {0};
    const struct store_query read_header = {
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) "
        "FROM pragma_application_id, pragma_user_version",
        .take_row = take_header,
        .context = &header,
    };
    const struct store_query check_pages = {"PRAGMA quick_check(1)", .take_row = take_soundness};

    if (!store_run(store, &read_header, error))
        return false;

    bool is_blank = !header.application && !header.version && !header.object_count;

    if (!is_blank && (header.application != APPLICATION_ID || header.version < 0))
        return fail(store, "it is another program's database", error);
    if (header.version > store_schema_version)
        return fail(store, "a later Spillway has written it; run that one", error);
    if (!store_run(store, &check_pages, error))
        return false;
    if (header.version == store_schema_version)
        return true;
    return use == STORE_OWN ? upgrade(store, header.version, error)
                            : fail(store, "this version's gateway has yet to run on it", error);
}

/* The usual rollback journal keeps all in one file, which can be copied, and read by a user who may
 * not write beside it. EXTRA makes a commit outlast a loss of power in that mode. */
static bool start(struct store *store, const char *directory, enum store_use use,
                  struct error *error)
{
    int flags = use == STORE_OWN ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY;

    if (use == STORE_OWN && !claim(store, directory, error))
        return false;
    if (sqlite3_open_v2(store->path, &store->database, flags | SQLITE_OPEN_FULLMUTEX, NULL) !=
        SQLITE_OK)
        return fail_in_sqlite(store, error);
    sqlite3_busy_timeout(store->database, BUSY_MS);
    return execute(store, "PRAGMA synchronous = EXTRA", error) && check_schema(store, use, error);
}

struct store *store_open(const char *directory, enum store_use use, struct error *error)
{
    struct store *store = calloc(1, sizeof *store);

    if (!store || asprintf(&store->path, "%s/" STORE_FILE, directory) < 0) {
        free(store);
        error_set(error, "out of memory");
        return NULL;
    }
    store->directory_fd = -1;
    if (start(store, directory, use, error))
        return store;
    store_close(store);
    return NULL;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    sqlite3_close(store->database);
    if (store->directory_fd >= 0)
        close(store->directory_fd);
    free(store->path);
    free(store);
}
