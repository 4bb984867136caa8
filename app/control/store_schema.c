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

    "CREATE TABLE added_keys ("
    "    id TEXT PRIMARY KEY,"
    "    user TEXT NOT NULL," /* these four may be empty */
    "    account TEXT NOT NULL,"
    "    issuer TEXT NOT NULL,"
    "    algorithm TEXT NOT NULL,"
    "    is_public INTEGER NOT NULL,"
    "    material BLOB NOT NULL"
    ") STRICT;"
    "CREATE TABLE revoked_keys (" /* of the config */
    "    id TEXT NOT NULL,"
    "    fingerprint BLOB NOT NULL,"
    "    PRIMARY KEY (id, fingerprint)"
    ") STRICT, WITHOUT ROWID;",

    "CREATE TABLE assertion_key (id INTEGER PRIMARY KEY CHECK (id = 1), der BLOB NOT NULL) STRICT;",

    "CREATE TABLE usage ("
    "    hour INTEGER NOT NULL," /* its start */
    "    service TEXT NOT NULL,"
    "    account TEXT NOT NULL," /* empty if there was none, as is the user */
    "    user TEXT NOT NULL,"
    "    client TEXT NOT NULL,"
    "    requests INTEGER NOT NULL,"
    "    cost INTEGER NOT NULL,"
    "    bytes INTEGER NOT NULL,"
    "    charge REAL NOT NULL,"
    "    PRIMARY KEY (hour, service, account, user, client)"
    ") STRICT, WITHOUT ROWID;",

    /* For `pass`, see keeper.h. */
    "CREATE TABLE listings ("
    "    sanction TEXT NOT NULL,"
    "    per TEXT NOT NULL,"
    "    client TEXT NOT NULL,"
    "    service TEXT NOT NULL," /* these six may be empty */
    "    type TEXT NOT NULL,"
    "    profile TEXT NOT NULL,"
    "    rule TEXT NOT NULL,"
    "    capacity_of TEXT NOT NULL,"
    "    origin TEXT NOT NULL,"
    "    is_fixed INTEGER NOT NULL,"
    "    since INTEGER NOT NULL,"
    "    until INTEGER," /* NULL: until it is released */
    "    pass INTEGER NOT NULL,"
    "    PRIMARY KEY (sanction, per, client, service, type)"
    ") STRICT, WITHOUT ROWID;"
    "CREATE TABLE list_entries ("
    "    list TEXT NOT NULL,"
    "    entry TEXT NOT NULL,"
    "    pass INTEGER NOT NULL,"
    "    PRIMARY KEY (list, entry)"
    ") STRICT;"
    "CREATE TABLE profile_params ("
    "    profile TEXT PRIMARY KEY,"
    "    params TEXT NOT NULL," /* a JSON object */
    "    pass INTEGER NOT NULL"
    ") STRICT, WITHOUT ROWID;"
    "CREATE TABLE assignments ("
    "    client TEXT PRIMARY KEY,"
    "    profile TEXT NOT NULL,"
    "    pass INTEGER NOT NULL"
    ") STRICT, WITHOUT ROWID;"
    "CREATE TABLE servers ("
    "    service TEXT NOT NULL,"
    "    pool TEXT NOT NULL,"
    "    address TEXT NOT NULL,"
    "    duty TEXT NOT NULL,"
    "    is_added INTEGER NOT NULL," /* else it is the config's */
    "    pass INTEGER NOT NULL,"
    "    PRIMARY KEY (service, pool, address)"
    ") STRICT;"
    "CREATE TABLE learned_limits ("
    "    type TEXT NOT NULL,"
    "    component TEXT NOT NULL,"
    "    most INTEGER NOT NULL,"
    "    usual INTEGER NOT NULL,"
    "    pass INTEGER NOT NULL,"
    "    PRIMARY KEY (type, component)"
    ") STRICT;"
    "CREATE TABLE tunings ("
    "    type TEXT PRIMARY KEY,"
    "    mean_time REAL NOT NULL,"
    "    mean_estimate REAL NOT NULL,"
    "    pass INTEGER NOT NULL"
    ") STRICT, WITHOUT ROWID;",

    "CREATE TABLE releases ("
    "    sanction TEXT NOT NULL,"
    "    client TEXT NOT NULL,"
    "    time INTEGER NOT NULL,"
    "    PRIMARY KEY (sanction, client)"
    ") STRICT, WITHOUT ROWID;",
};

const int store_schema_version = COUNT_OF(store_schema_steps);
