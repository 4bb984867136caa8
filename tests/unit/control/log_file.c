#include "control/log_file.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "control/clock.h"
#include "harness.h"
#include "stage.h"

static char path[64];
static char moved[64];
static struct log_file *lines;

static void prepare(void)
{
    stage_prepare("");
    snprintf(path, sizeof path, "%s/log", stage.directory);
    snprintf(moved, sizeof moved, "%s/log.1", stage.directory);
}

static void open_log(void)
{
    struct error error;

    lines = log_file_open(path, 0, &error);
    REQUIRE(lines);
}

/* Returns once the line has been written or dropped. */
static struct log_file_figures put(const char *line)
{
    struct log_file_figures before = log_file_figures(lines);
    struct log_file_figures after = before;
    nanos deadline = clock_steady() + 10 * SECOND;

    log_file_add(lines, text_of(line));
    log_file_flush(lines);
    while (after.written + after.dropped == before.written + before.dropped) {
        REQUIRE(clock_steady() < deadline);
        usleep(200);
        after = log_file_figures(lines);
    }
    return after;
}

static struct text content_of(const char *name)
{
    static char bytes[256];
    int fd = open(name, O_RDONLY);
    ssize_t length = read(fd, bytes, sizeof bytes);

    close(fd);
    return (struct text){bytes, (size_t)MAX(length, 0)};
}

TEST(log_file, appends_and_follows_every_kind_of_rotation)
{
    prepare();
    open_log();
    log_file_add(lines, TEXT("1\n"));
    CHECK_EQUAL(log_file_close(lines), 0);
    open_log();
    put("2\n");
    REQUIRE(rename(path, moved) == 0);
    log_file_reopen(lines);
    put("3\n");
    CHECK_TEXT(content_of(moved), "1\n2\n");
    CHECK_TEXT(content_of(path), "3\n");
    REQUIRE(truncate(path, 0) == 0);
    put("4\n");
    CHECK_TEXT(content_of(path), "4\n");

    nanos deadline = clock_steady() + 10 * SECOND;

    REQUIRE(unlink(path) == 0);
    while (access(path, F_OK) != 0 && clock_steady() < deadline)
        put("5\n");
    CHECK_TEXT(content_of(path), "5\n");
    CHECK_EQUAL(log_file_close(lines), 0);
    stage_remove();
}

TEST(log_file, a_failed_write_is_counted_and_spoils_no_later_line)
{
    struct rlimit usual;

    prepare();
    open_log();
    signal(SIGXFSZ, SIG_IGN);
    REQUIRE(getrlimit(RLIMIT_FSIZE, &usual) == 0);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &(struct rlimit){3, usual.rlim_max}) == 0);

    struct log_file_figures figures = put("first\n");

    setrlimit(RLIMIT_FSIZE, &usual);
    CHECK(figures.dropped == 1 && figures.written == 0 && figures.fault == EFBIG);
    CHECK_EQUAL(put("second\n").fault, 0);
    CHECK_TEXT(content_of(path), "fir\nsecond\n");
    CHECK_EQUAL(log_file_close(lines), 1);
    stage_remove();
}

TEST(log_file, a_stalled_pipe_holds_up_nobody_and_every_line_is_accounted_for)
{
    char line[1000];
    const size_t count = 3 * LOG_FILE_BUFFER_BYTES / sizeof line;
    uint64_t bytes = 0;

    prepare();
    REQUIRE(mkfifo(path, 0600) == 0);
    open_log();
    CHECK_EQUAL(put("nobody reads yet\n").dropped, 1);

    int reader = open(path, O_RDONLY | O_NONBLOCK);

    memset(line, 'a', sizeof line);
    line[sizeof line - 1] = '\n';
    for (size_t i = 0; i < count; i++) {
        log_file_add(lines, (struct text){line, sizeof line});
        log_file_flush(lines);
    }

    uint64_t dropped = log_file_figures(lines).dropped - 1;
    nanos deadline = clock_steady() + 10 * SECOND;

    CHECK(dropped > count / 4 && dropped < count);
    while (bytes < (count - dropped) * sizeof line && clock_steady() < deadline) {
        ssize_t length = read(reader, line, sizeof line);

        bytes += (uint64_t)MAX(length, 0);
    }
    CHECK_EQUAL(bytes, (count - dropped) * sizeof line);
    CHECK_EQUAL(log_file_close(lines), dropped + 1);
    close(reader);
    stage_remove();
}
