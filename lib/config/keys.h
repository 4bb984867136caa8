/* Reads mappings by a table of their keys, and lists by a reader of their items. */
#pragma once

#include "config/loader.h"

typedef bool reader(struct loader *loader, const struct node *node, void *target);

enum key_kind {
    KEY_IS_READ, /* by its own reader */
    KEY_IS_SWITCH,
    KEY_IS_PATH,
    KEY_IS_NAME,
    KEY_IS_URL,
    KEY_IS_NUMBER,
    KEY_IS_SIZE,
    KEY_IS_DURATION,
};

/* A table ends with a row that has no name. Keys are read in the table's order, whatever the
 * file's, so a reader may rely on the rows above its own. */
struct key {
    const char *name;
    enum key_kind kind;
    bool is_required;
    reader *read;
    size_t offset; /* of the field, within the mapping's target */
    size_t width;
    uint64_t least;
    uint64_t most;
};

/* A key whose reader is given one member as its target. */
#define KEY_READ(key, its_reader, type, member)                                                    \
    {                                                                                              \
        .name = (key), .read = (its_reader), .offset = offsetof(type, member)                      \
    }

/* A key that fills a bool, or a pointer to a string. */
#define KEY_VALUE(key_kind, key, type, member)                                                     \
    {                                                                                              \
        .name = (key), .kind = (key_kind), .offset = offsetof(type, member)                        \
    }
#define KEY_SWITCH(...) KEY_VALUE(KEY_IS_SWITCH, __VA_ARGS__)
#define KEY_PATH(...)   KEY_VALUE(KEY_IS_PATH, __VA_ARGS__)
#define KEY_NAME(...)   KEY_VALUE(KEY_IS_NAME, __VA_ARGS__)
#define KEY_URL(...)    KEY_VALUE(KEY_IS_URL, __VA_ARGS__)

/* A key that fills the unsigned member of the same name. */
#define KEY_AMOUNT(key_kind, type, member, low, high)                                              \
    {                                                                                              \
        .name = #member, .kind = (key_kind), .offset = offsetof(type, member),                     \
        .width = sizeof(((type *)0)->member), .least = (low), .most = (high)                       \
    }
#define KEY_NUMBER(...)   KEY_AMOUNT(KEY_IS_NUMBER, __VA_ARGS__)
#define KEY_SIZE(...)     KEY_AMOUNT(KEY_IS_SIZE, __VA_ARGS__)
#define KEY_DURATION(...) KEY_AMOUNT(KEY_IS_DURATION, __VA_ARGS__)

/* For a key that its table accepts, and that is read at another time. */
reader read_elsewhere;

/* Refuses unknown and repeated keys. An empty node is a mapping without keys. */
bool check_keys(struct loader *loader, const struct node *node, const struct key *keys);

/* Checks the keys, then reads those that are there. */
bool read_mapping(struct loader *loader, const struct node *node, const struct key *keys,
                  void *target);

/* Calls `read` on each item, with the same target. A single value is a list of one. */
bool read_each(struct loader *loader, const struct node *node, size_t most, reader *read,
               void *target);

/* The same for a list that stands for anything when it is left out, and so may not be empty. */
bool read_some(struct loader *loader, const struct node *node, size_t most, reader *read,
               void *target);

/* How many calls read_each() makes. */
size_t list_length(const struct node *node);

/* Checks a mapping whose keys are names that the user chose. */
bool check_names(struct loader *loader, const struct node *node, size_t most);

/* A value that must be a name of the same sort. */
bool read_name(struct loader *loader, const struct node *node, const char **name);

/* Refuses a list or mapping whose `count` of entries is above `most`. */
bool check_count(struct loader *loader, const struct node *node, size_t count, size_t most);
