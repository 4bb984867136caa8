#include "control/log_file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/config.h"
#include "control/clock.h"
#include "control/thread.h"

#define FILE_MODE       0640
#define CLOSING_SECONDS 2
#define RETRY_MS        100

struct log_file {
    char *path;
    pthread_t thread;

    /* Under the lock, which is never held over a system call that can wait for the file. */
    pthread_mutex_t lock;
    pthread_cond_t has_work;
    struct writer filling;
    uint64_t added;
    struct log_file_figures figures;
    bool must_reopen;
    bool is_closing;
    bool insists;

    /* The thread's own. */
    char *emptying;
    int fd; /* or -1 */
    nanos looked_at;
    bool is_torn; /* a failed write left part of a line in the file */

    char buffers[2][LOG_FILE_BUFFER_BYTES];
};

static int open_file(const char *path)
{
    return open(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY | O_CLOEXEC, FILE_MODE);
}

static bool is_in_place(const struct log_file *log)
{
    struct stat held;
    struct stat named;

    return fstat(log->fd, &held) == 0 && stat(log->path, &named) == 0 &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

/* Returns why there is no file to write to, or 0. The old one serves until a new one opens. */
static int follow_name(struct log_file *log, bool at_once)
{
    nanos now = clock_steady();

    if (log->fd >= 0 && !at_once && now - log->looked_at < SECOND)
        return 0;
    log->looked_at = now;
    if (log->fd >= 0 && is_in_place(log))
        return 0;

    int fd = open_file(log->path);

    if (fd < 0)
        return log->fd < 0 ? errno : 0;
    if (log->fd >= 0)
        close(log->fd);
    log->fd = fd;
    log->is_torn = false;
    return 0;
}

/* Waits while a pipe is full. */
static ssize_t write_some(int fd, struct text text)
{
    ssize_t length;

    while ((length = write(fd, text.bytes, text.length)) < 0 && (errno == EAGAIN || errno == EINTR))
        poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1);
    return length;
}

static uint64_t count_lines(struct text text)
{
    uint64_t count = 0;

    for (const char *end; (end = memchr(text.bytes, '\n', text.length)); count++)
        text = text_between(end + 1, text_end(text));
    return count;
}

static void account(struct log_file *log, struct text lines, int fault)
{
    uint64_t count = count_lines(lines);

    pthread_mutex_lock(&log->lock);
    if (fault)
        log->figures.dropped += count;
    else
        log->figures.written += count;
    log->figures.fault = fault;
    pthread_mutex_unlock(&log->lock);
}

/* Leaves in `lines` what it could not write, and returns why. */
static int write_lines(struct log_file *log, struct text *lines)
{
    if (log->is_torn && write_some(log->fd, TEXT("\n")) < 0)
        return errno;
    log->is_torn = false;
    while (lines->length) {
        ssize_t length = write_some(log->fd, *lines);

        if (length <= 0)
            return length ? errno : EIO;
        log->is_torn = lines->bytes[length - 1] != '\n';
        account(log, text_first(*lines, (size_t)length), 0);
        *lines = text_skip(*lines, (size_t)length);
    }
    return 0;
}

/* False once the log is closing and empty. */
static bool take_batch(struct log_file *log, struct text *lines, bool *must_reopen)
{
    char *spare = log->emptying;

    pthread_mutex_lock(&log->lock);
    while (!log->filling.length && !log->must_reopen && !log->is_closing)
        pthread_cond_wait(&log->has_work, &log->lock);
    *lines = writer_text(&log->filling);
    *must_reopen = log->must_reopen;
    log->must_reopen = false;
    log->emptying = log->filling.bytes;
    log->filling = (struct writer){.bytes = spare, .capacity = LOG_FILE_BUFFER_BYTES};
    pthread_mutex_unlock(&log->lock);
    return lines->length || *must_reopen;
}

static bool may_try_again(struct log_file *log, int fault)
{
    pthread_mutex_lock(&log->lock);

    bool may = log->insists && !log->is_closing;

    log->figures.fault = fault;
    pthread_mutex_unlock(&log->lock);
    return may;
}

/* A line that was torn is written again from its start. */
static int try_again(struct log_file *log, struct text *lines)
{
    const char *start = lines->bytes;

    while (start > log->emptying && start[-1] != '\n')
        start--;
    *lines = text_between(start, text_end(*lines));
    poll(NULL, 0, RETRY_MS);

    int fault = follow_name(log, true);

    return fault ? fault : write_lines(log, lines);
}

static void *write_batches(void *context)
{
    struct log_file *log = context;
    struct text lines;
    bool must_reopen;

    while (take_batch(log, &lines, &must_reopen)) {
        int fault = follow_name(log, must_reopen);

        if (!fault)
            fault = write_lines(log, &lines);
        while (fault && lines.length && may_try_again(log, fault))
            fault = try_again(log, &lines);
        if (fault && lines.length)
            account(log, lines, fault);
    }
    return NULL;
}

static bool is_pipe(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISFIFO(status.st_mode);
}

/* Returns an `errno`, or 0. */
static int start(struct log_file *log, unsigned core)
{
    int fault = follow_name(log, true);

    if (fault && !(fault == ENXIO && is_pipe(log->path)))
        return fault;
    return thread_start(&log->thread, "spillway-log", core, write_batches, log);
}

static void release(struct log_file *log)
{
    if (log->fd >= 0)
        close(log->fd);
    pthread_cond_destroy(&log->has_work);
    pthread_mutex_destroy(&log->lock);
    free(log->path);
    free(log);
}

struct log_file *log_file_open(const char *path, unsigned core, struct error *error)
{
    struct log_file *log = calloc(1, sizeof *log);

    if (!log) {
        error_set(error, "out of memory");
        return NULL;
    }
    log->path = strdup(path);
    log->fd = -1;
    log->filling = WRITER_ON(log->buffers[0]);
    log->emptying = log->buffers[1];
    pthread_mutex_init(&log->lock, NULL);
    pthread_cond_init(&log->has_work, NULL);

    int fault = log->path ? start(log, core) : ENOMEM;

    if (!fault)
        return log;
    error_set(error, "cannot open the log %s: %s", config_path_shown(path).bytes, strerror(fault));
    release(log);
    return NULL;
}

static void ask_for(struct log_file *log, bool *wish)
{
    pthread_mutex_lock(&log->lock);
    *wish = true;
    pthread_mutex_unlock(&log->lock);
    log_file_flush(log);
}

uint64_t log_file_close(struct log_file *log)
{
    struct timespec deadline;

    if (!log)
        return 0;
    ask_for(log, &log->is_closing);
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += CLOSING_SECONDS;

    bool has_ended = pthread_timedjoin_np(log->thread, NULL, &deadline) == 0;
    uint64_t lost = log->added - log_file_figures(log).written;

    /* Nothing can call back a thread from a dead disk. It keeps the log until the process ends. */
    if (has_ended)
        release(log);
    else
        pthread_detach(log->thread);
    return lost;
}

bool log_file_is_at(const struct log_file *log, const char *path)
{
    return log && path && strcmp(log->path, path) == 0;
}

void log_file_insist(struct log_file *log)
{
    ask_for(log, &log->insists);
}

size_t log_file_room(struct log_file *log)
{
    pthread_mutex_lock(&log->lock);

    size_t room = log->figures.fault ? 0 : log->filling.capacity - log->filling.length;

    pthread_mutex_unlock(&log->lock);
    return room;
}

void log_file_add(struct log_file *log, struct text line)
{
    pthread_mutex_lock(&log->lock);
    log->added++;
    log->filling.overflowed = false;
    writer_add(&log->filling, line);
    log->figures.dropped += log->filling.overflowed;
    pthread_mutex_unlock(&log->lock);
}

void log_file_flush(struct log_file *log)
{
    pthread_cond_signal(&log->has_work);
}

void log_file_reopen(struct log_file *log)
{
    ask_for(log, &log->must_reopen);
}

struct log_file_figures log_file_figures(struct log_file *log)
{
    pthread_mutex_lock(&log->lock);

    struct log_file_figures figures = log->figures;

    pthread_mutex_unlock(&log->lock);
    return figures;
}
