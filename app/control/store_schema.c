/* The schema, as the steps that build it. A step that has been released never changes. Times are
 * nanoseconds since the Unix epoch. */
#include "control/store.h"

const char *const store_schema_steps[] = {
    "CREATE TABLE session_secret ("
    "    id INTEGER PRIMARY KEY CHECK (id = 1),"
    "    secret BLOB NOT NULL,"
    "    longest_lifetime INTEGER NOT NULL" /* of any token that it may have sealed */
    ") STRICT;"
    "CREATE TABLE session_revocations ("
    "    user TEXT PRIMARY KEY,"
    "    era INTEGER NOT NULL,"
    "    forget_at INTEGER NOT NULL"
    ") STRICT, WITHOUT ROWID;",
};

const int store_schema_version = COUNT_OF(store_schema_steps);
