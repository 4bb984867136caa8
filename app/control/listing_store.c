/* Quarantines and suspensions. */
#include "control/clock.h"
#include "control/shelf.h"
#include "control/values.h"

/* The file's own words, which must not follow a change of those that users see. */
const char *const shelf_sanctions[SANCTION_COUNT] = {
    [SANCTION_QUARANTINE] = "quarantine",
    [SANCTION_SUSPENSION] = "suspension",
};
static const char *const subjects[PROFILE_PER_COUNT] = {
    [PER_CLIENT] = "client",   [PER_ADDRESS] = "address", [PER_TENANT] = "tenant",
    [PER_ACCOUNT] = "account", [PER_SERVICE] = "service",
};

json_t *listing_row(const struct policy *policy, const struct listing *listing)
{
    struct listing_record record;
    const struct listing_reason *reason = &record.reason;

    listing_record_of(policy, listing, &record);
    return json_pack("[s s o s s s o s s i I o]", shelf_sanctions[record.sanction],
                     subjects[record.per], client_json(&record.client), record.service, record.type,
                     reason->profile, json_string_nocheck(reason->rule), reason->capacity_of,
                     reason->origin, (int)reason->is_fixed, (json_int_t)record.since,
                     record.until == NEVER ? json_null() : json_integer((json_int_t)record.until));
}

static json_t *next_row(const struct estate *estate, uint32_t *cursor)
{
    const struct listing *listing = policy_next_listing(estate->policy, cursor);

    return listing ? listing_row(estate->policy, listing) : NULL;
}

static bool read_record(sqlite3_stmt *row, struct listing_record *record)
{
    struct listing_reason *reason = &record->reason;
    bool is_endless = sqlite3_column_type(row, 11) == SQLITE_NULL;
    unsigned sanction;
    unsigned per;

    if (!shelf_read_word(row, 0, shelf_sanctions, SANCTION_COUNT, &sanction) ||
        !shelf_read_word(row, 1, subjects, COUNT_OF(subjects), &per))
        return false;
    *record = (struct listing_record){
        .sanction = sanction,
        .per = per,
        .reason.is_fixed = sqlite3_column_int(row, 9),
        .since = (nanos)sqlite3_column_int64(row, 10),
        .until = is_endless ? NEVER : (nanos)sqlite3_column_int64(row, 11),
    };
    return shelf_read_client(row, 2, &record->client) &&
           shelf_read_string(row, 3, record->service, sizeof record->service) &&
           shelf_read_string(row, 4, record->type, sizeof record->type) &&
           shelf_read_string(row, 5, reason->profile, sizeof reason->profile) &&
           shelf_read_string(row, 6, reason->rule, sizeof reason->rule) &&
           shelf_read_string(row, 7, reason->capacity_of, sizeof reason->capacity_of) &&
           shelf_read_string(row, 8, reason->origin, sizeof reason->origin);
}

struct loading {
    struct policy *policy;
    size_t results[RESTORE_NO_ROOM + 1];
};

static bool take_row(void *context, sqlite3_stmt *row)
{
    struct loading *loading = context;
    struct listing_record record;

    if (!read_record(row, &record))
        return false;
    loading->results[policy_restore_listing(loading->policy, &record, clock_steady())]++;
    return true;
}

/* If not all fit, an operator's come before a rule's, and the longest before the rest. */
static bool load(struct store *store, const struct estate *estate, struct error *error)
{
    struct loading loading = {.policy = estate->policy};
    const struct store_query query = {
        "SELECT * FROM listings ORDER BY rule != '', until DESC NULLS FIRST",
        .take_row = take_row,
        .context = &loading,
    };

    if (!store_run(store, &query, error))
        return false;
    if (loading.results[RESTORE_OUT_OF_SCOPE])
        shelf_tell("stored quarantines dropped, since their service or type is gone: %zu",
                   loading.results[RESTORE_OUT_OF_SCOPE]);
    if (loading.results[RESTORE_NO_ROOM])
        shelf_tell("stored quarantines and suspensions dropped, since limits.clients has no room "
                   "for them: %zu",
                   loading.results[RESTORE_NO_ROOM]);
    return true;
}

const struct shelf listing_shelf = {
    {"listings", "sanction, per, client, service, type", .key_count = 5, .column_count = 13},
    load,
    next_row,
};
