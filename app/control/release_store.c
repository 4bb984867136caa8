#include "control/release_store.h"

#include "cluster/board.h"
#include "control/clock.h"
#include "control/shelf.h"
#include "control/values.h"

void release_store_add(struct scribe *scribe, struct cluster *cluster, enum sanction sanction,
                       const struct client_name *client)
{
    static const struct scribe_table table = {"releases", "sanction, client", 2, 3};
    nanos time = cluster ? cluster_release(cluster, sanction, client) : 0;

    if (cluster && scribe)
        scribe_put(
            scribe, &table,
            json_pack("[s o I]", shelf_sanctions[sanction], client_json(client), (json_int_t)time));
}

static bool take_row(void *cluster, sqlite3_stmt *row)
{
    int64_t time = sqlite3_column_int64(row, 2);
    struct client_name client;
    unsigned sanction;

    if (!shelf_read_word(row, 0, shelf_sanctions, SANCTION_COUNT, &sanction) ||
        !shelf_read_client(row, 1, &client) || time < 0)
        return false;
    cluster_recall_release(cluster, (enum sanction)sanction, &client, (nanos)time);
    return true;
}

bool release_store_load(struct store *store, struct cluster *cluster, struct error *error)
{
    const struct store_query query = {
        "SELECT sanction, client, time FROM releases WHERE time > ?1",
        .values = {STORE_NUMBER(clock_wall() - BOARD_RELEASES_KEPT)},
        .take_row = take_row,
        .context = cluster,
    };
    const struct store_query purge = {"DELETE FROM releases WHERE time <= ?1",
                                      .values = {query.values[0]}};
    struct error unused; /* a full disk must not stop a start */

    if (!store || !cluster)
        return true;
    store_run(store, &purge, &unused);
    return store_run(store, &query, error);
}
