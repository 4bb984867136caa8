/* The bytes of a file, a pipe or standard input. gzip and zstd are known by their first bytes and
 * undone on the way. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "base/text.h"

enum {
    SOURCE_PEEK_LIMIT = 32 << 20
};

/* "-" is standard input. Refuses, naming it, an input that is unreadable, a directory, or
 * compressed in another way. */
struct source *source_open(const char *path, struct error *error);
void source_close(struct source *source);

/* Whether opening it again would give the same bytes, as it would not with a pipe. */
bool source_can_reopen(const char *path);

/* Whether a read may wait for ever, as it may on a pipe. */
bool source_can_stall(const struct source *source);

/* For messages: the path, or "standard input". */
const char *source_name(const struct source *source);

/* All the bytes at hand, without consuming them: at least `wanted` (up to SOURCE_PEEK_LIMIT),
 * unless the input ends sooner. The view holds until the next peek or read. */
struct text source_peek(struct source *source, size_t wanted);

/* Consumes bytes that the last peek showed. */
void source_skip(struct source *source, size_t length);

/* As read() does: takes up to `size` bytes, which is not 0, and returns 0 only at the end. */
size_t source_read(struct source *source, void *into, size_t size);

/* Both count bytes as they are stored. The size is 0 for an input that cannot be opened again.
 * Any thread may ask. */
uint64_t source_consumed(const struct source *source);
uint64_t source_size(const struct source *source);

/* Why the bytes ended early, in words that follow the name ("is cut short"); else NULL. */
const char *source_fault(const struct source *source);
