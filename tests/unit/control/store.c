#include "control/store.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "harness.h"
#include "stage.h"

#define FILE_BYTES (256 * 1024)

static struct error error;
static char path[64];

static struct store *open_as(enum store_use use)
{
    return store_open(stage.directory, use, &error);
}

static void make_store(const char *sql)
{
    stage_prepare("");
    snprintf(path, sizeof path, "%s/" STORE_FILE, stage.directory);

    struct store *store = open_as(STORE_OWN);

    REQUIRE(store);
    CHECK(store_run(store, &(struct store_query){.sql = sql}, &error));
    store_close(store);
}

static size_t read_file(char *bytes, size_t capacity)
{
    int fd = open(path, O_RDONLY);
    ssize_t length = read(fd, bytes, capacity);

    close(fd);
    REQUIRE(length > 0);
    return (size_t)length;
}

static void check_refused_and_kept(const char *cause)
{
    static char before[FILE_BYTES];
    static char after[FILE_BYTES];
    size_t length = read_file(before, sizeof before);

    for (enum store_use use = STORE_OWN; use <= STORE_PEEK; use++) {
        CHECK(!open_as(use));
        CHECK_HOLDS(text_of(error.message), path);
        CHECK_HOLDS(text_of(error.message), cause);
    }
    CHECK(read_file(after, sizeof after) == length && memcmp(before, after, length) == 0);
    stage_remove();
}

static void overwrite(off_t offset)
{
    int fd = open(path, O_WRONLY);

    CHECK_EQUAL(pwrite(fd, "not what was here", 17, offset), 17);
    close(fd);
}

TEST(store, is_for_one_owner_and_any_who_peek)
{
    const struct store_query change = {.sql = "DELETE FROM session_revocations"};
    struct stat status;

    make_store("SELECT 1");
    CHECK(stat(path, &status) == 0 && (status.st_mode & 0777) == 0600);

    struct store *owner = open_as(STORE_OWN);
    struct store *guest = open_as(STORE_PEEK);

    REQUIRE(owner && guest);
    CHECK(store_run(owner, &change, &error) && !store_run(guest, &change, &error));
    CHECK(!open_as(STORE_OWN));
    CHECK_HOLDS(text_of(error.message), "another gateway has it");
    store_close(guest);
    store_close(owner);
    stage_remove();
}

TEST(store, peeking_makes_no_file)
{
    stage_prepare("");
    CHECK(!open_as(STORE_PEEK));
    CHECK_HOLDS(text_of(error.message), "No such file");
    stage_remove();
}

TEST(store, a_later_foreign_or_damaged_file_is_refused_and_kept)
{
    make_store("PRAGMA user_version = 1000");
    check_refused_and_kept("a later Spillway");
    make_store("PRAGMA application_id = 7");
    check_refused_and_kept("another program's");
    make_store("SELECT 1");
    overwrite(0);
    check_refused_and_kept("not a database");
    make_store("SELECT 1");
    overwrite(4096);
    check_refused_and_kept("damaged");
}

static void make_old_store(int version, const char *sql)
{
    sqlite3 *database;
    char header[128];

    stage_prepare("");
    snprintf(path, sizeof path, "%s/" STORE_FILE, stage.directory);
    snprintf(header, sizeof header, "PRAGMA application_id = 0x53706c77; PRAGMA user_version = %d",
             version);
    REQUIRE(sqlite3_open(path, &database) == SQLITE_OK);
    sqlite3_exec(database, "PRAGMA synchronous = OFF", NULL, NULL, NULL);
    for (int i = 0; i < version; i++)
        CHECK_EQUAL(sqlite3_exec(database, store_schema_steps[i], NULL, NULL, NULL), SQLITE_OK);
    CHECK_EQUAL(sqlite3_exec(database, header, NULL, NULL, NULL), SQLITE_OK);
    CHECK_EQUAL(sqlite3_exec(database, sql, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_close(database);
}

static bool take_text(void *writer, sqlite3_stmt *row)
{
    writer_add(writer, store_column(row, 0));
    return true;
}

static void describe(struct store *store, const char *sql, struct writer *writer)
{
    CHECK(store_run(store, &(struct store_query){sql, .take_row = take_text, .context = writer},
                    &error));
}

TEST(store, every_earlier_version_comes_to_the_same_schema_with_its_rows)
{
    char bytes[2][8192];
    struct writer newest = WRITER_ON(bytes[0]);

    for (int version = store_schema_version; version > 0; version--) {
        struct writer found = WRITER_ON(bytes[1]);

        make_old_store(version, "INSERT INTO session_revocations VALUES ('alice', 1, 2)");

        struct store *store = open_as(STORE_OWN);
        struct writer *writer = version == store_schema_version ? &newest : &found;

        REQUIRE(store);
        describe(store, "SELECT sql FROM sqlite_schema ORDER BY name", writer);
        describe(store, "PRAGMA user_version", writer);
        describe(store, "SELECT user FROM session_revocations", writer);
        CHECK_HOLDS(writer_text(writer), "alice");
        CHECK(text_equal(writer_text(writer), writer_text(&newest)));
        store_close(store);
        stage_remove();
    }
}

TEST(store, an_upgrade_that_fails_part_way_changes_nothing)
{
    static char before[FILE_BYTES];
    static char after[FILE_BYTES];

    make_old_store(1, "CREATE TABLE servers (in_the_way)");

    size_t length = read_file(before, sizeof before);

    CHECK(!open_as(STORE_OWN));
    CHECK_HOLDS(text_of(error.message), "servers already exists");
    CHECK(read_file(after, sizeof after) == length && memcmp(before, after, length) == 0);
    stage_remove();
}

TEST(store, a_file_that_was_cut_short_is_refused_and_kept)
{
    make_store("SELECT 1");
    CHECK_EQUAL(truncate(path, 10000), 0);
    check_refused_and_kept("malformed");
}
