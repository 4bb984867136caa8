/* A file of lines that never holds up whoever adds them: a thread of its own does the writing. Each
 * line is in the end either written whole or counted as dropped. */
#pragma once

#include "base/error.h"
#include "base/text.h"

#define LOG_FILE_BUFFER_BYTES (4UL << 20) /* one fills while another is being written */

struct log_file;

struct log_file_figures {
    uint64_t written;
    uint64_t dropped;
    int fault; /* the `errno` of the last write, or 0 */
};

/* Appends to `path`, from a thread on `core`. A named pipe need not have a reader yet. */
struct log_file *log_file_open(const char *path, unsigned core, struct error *error);

/* Gives what is left two seconds to be written. Returns how many lines were ever dropped. Accepts
 * NULL. */
uint64_t log_file_close(struct log_file *log);

/* False if either is NULL. */
bool log_file_is_at(const struct log_file *log, const char *path);

/* From now on a write that fails is tried again, until the log is closed. */
void log_file_insist(struct log_file *log);

/* How many bytes of lines can be added without a drop; 0 while writes fail. */
size_t log_file_room(struct log_file *log);

/* `line` ends with its only newline. It may wait for the next log_file_flush(). */
void log_file_add(struct log_file *log, struct text line);
void log_file_flush(struct log_file *log);

/* Lines that are added from now on go to whatever then has the log's name. Without this call it
 * takes up to a second to notice that the file has been moved or removed. */
void log_file_reopen(struct log_file *log);

struct log_file_figures log_file_figures(struct log_file *log);
