/* Finds the lowest rank among the names and address ranges that match a request, in a time that
 * does not grow with the number of names and single clients. It never changes once made. */
#pragma once

#include "base/hash.h"
#include "net/ranges.h"
#include "policy/verdict.h"

/* A name, or a range of addresses whatever names they send. */
struct selector {
    bool is_range;
    union {
        struct prefix range; /* without host bits */
        struct client_name name;
    };
};

bool selector_parse(const struct config_clients *clients, struct text text,
                    struct selector *selector);
bool selector_equal(const struct selector *a, const struct selector *b);

/* At most CLIENT_NAME_BYTES long. */
void selector_write(struct writer *writer, const struct selector *selector);

struct directory_entry {
    struct selector selector;
    uint32_t rank;
};

struct directory;

/* NULL when the memory cannot be had. */
struct directory *directory_create(const struct name_key *key,
                                   const struct directory_entry *entries, size_t count);

/* Accepts NULL. */
void directory_destroy(struct directory *directory);

/* For ranges_accelerate(). */
struct ranges *directory_ranges(struct directory *directory);

/* One request's way through directories that have the same key. Its name is hashed at most once. */
struct inquiry {
    const struct reading *reading;
    uint64_t name_id; /* starts as 0 */
};

/* RANK_NONE if nothing matches. */
uint32_t directory_find(const struct directory *directory, struct inquiry *inquiry);
