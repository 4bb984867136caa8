#include "control/store.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "harness.h"
#include "stage.h"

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
    static char before[65536];
    static char after[65536];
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
