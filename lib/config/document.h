/* YAML text as a tree of nodes, with aliases and merge keys resolved. */
#pragma once

#include "base/error.h"
#include "config/arena.h"

#define DOCUMENT_MAX_DEPTH   32
#define DOCUMENT_MAX_KEYS    1024 /* in one mapping */
#define DOCUMENT_MAX_ANCHORS 1024
#define DOCUMENT_MAX_BYTES   (8 << 20) /* with every alias written out, and 16 more for each node */

enum node_kind {
    NODE_EMPTY, /* nothing, ~ or null */
    NODE_SCALAR,
    NODE_LIST,
    NODE_MAPPING,
};

struct node {
    enum node_kind kind;
    unsigned line;
    unsigned column;
    unsigned key_line;
    struct text key;  /* that it stands under; the items of a list have the list's */
    struct text text; /* of a scalar; holds no NUL */
    struct node *items;
    size_t count;
};

/* The tree lives in `arena`. On failure, `error` holds "path:line: ...". */
bool document_parse(struct text yaml, const char *path, struct arena *arena, struct node *root,
                    struct error *error);

/* The value under `key`, in any letter case; NULL if there is none or this is no mapping. */
const struct node *node_find(const struct node *mapping, const char *key);
