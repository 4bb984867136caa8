/* Small files and directories, for the gateway and for the offline commands. */
#pragma once

#include <sys/stat.h>

#include "base/text.h"

/* Both read as much as there is room for, and set `overflowed` if there is more. They return an
 * `errno`, or 0. No other buffer is left with a copy, so they suit secrets. */
int file_read(const char *path, struct writer *into);
int file_read_from(int fd, struct writer *into);

/* Whether writing to `path` would spoil `input`, which may be "-" for standard input. */
bool file_is_input(const char *path, const char *input);

/* Makes a directory with `mode` if it is missing, and its parents. False with `errno` set. */
bool directory_make(const char *path, mode_t mode);
bool directory_make_parents(const char *path);
