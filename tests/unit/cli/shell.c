#include "shell.h"

#include <stdarg.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"

#define MAX_WORDS 32

struct capture {
    int fd;
    int original;
    char bytes[1 << 16];
};

static void capture_begin(struct capture *capture, int fd)
{
    int file = memfd_create("output", 0);

    fflush(NULL);
    capture->fd = fd;
    capture->original = dup(fd);
    REQUIRE(dup2(file, fd) == fd);
    close(file);
}

static struct text capture_end(struct capture *capture)
{
    ssize_t length = pread(capture->fd, capture->bytes, sizeof capture->bytes, 0);

    dup2(capture->original, capture->fd);
    close(capture->original);
    return (struct text){capture->bytes, (size_t)MAX(length, 0)};
}

struct transcript shell_run(const struct command *root, const char *line, ...)
{
    static struct capture out, err;
    static char bytes[8192];
    char *words[MAX_WORDS + 1] = {"spillway"};
    int count = 1;
    va_list arguments;

    va_start(arguments, line);
    vsnprintf(bytes, sizeof bytes, line, arguments);
    va_end(arguments);
    for (char *word = strtok(bytes, " "); word && count < MAX_WORDS; word = strtok(NULL, " "))
        words[count++] = word;
    capture_begin(&out, STDOUT_FILENO);
    capture_begin(&err, STDERR_FILENO);

    struct transcript outcome = {.status = command_main(root, count, words)};

    outcome.err = capture_end(&err);
    outcome.out = capture_end(&out);
    return outcome;
}
