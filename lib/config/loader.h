/* What the readers of a config's sections share. A reader stops at its first error: it sets the
 * loader's message and returns false, or NULL. */
#pragma once

#include "base/suggest.h"
#include "config/config.h"
#include "config/document.h"
#include "expr/expr.h"

/* A config, with all that it owns. */
struct config_storage {
    struct config config;
    struct arena arena;
    struct expr **formulas;
    size_t formula_count;
};

/* A kind of client, from where a group or a profile first names it. */
struct loader_kind {
    const char *name;
    uint64_t bit;
    unsigned line;
    bool has_group;
};

struct loader {
    struct config_storage *storage;
    struct config *config;
    const char *path;      /* for messages, so cut short if long */
    struct text directory; /* of the file, with its last slash; or empty */
    struct text yaml;
    const struct config_files *files; /* or NULL */
    bool is_live;
    struct error *error;
    const struct config_profile *ruleless_profile; /* once a lineup has needed it */
    unsigned server_lines[CONFIG_MAX_SERVERS];     /* by config_server.index */
    struct loader_kind kinds[CONFIG_MAX_KINDS];
    size_t kind_count;
};

/* Sets the message, led by the file and line. */
PRINTF_LIKE(3, 4)
void loader_report(struct loader *loader, unsigned line, const char *format, ...);

/* The same as an expression that is false, and visibly so to the static analyser. */
#define loader_fail(...) (loader_report(__VA_ARGS__), false)

/* Fails with `"key" must be <what the format gives>, not <value>`. */
PRINTF_LIKE(3, 4)
bool loader_expected(struct loader *loader, const struct node *node, const char *format, ...);

/* False only when memory runs out. */
PRINTF_LIKE(3, 4) bool loader_warn(struct loader *loader, unsigned line, const char *format, ...);

/* Memory that lives as long as the config. These are as in config/arena.h. */
void *loader_allocate(struct loader *loader, size_t count, size_t size);
void *loader_extend(struct loader *loader, void *array, size_t count, size_t size);
char *loader_copy(struct loader *loader, struct text text);

/* The copy ends with a NUL too. */
bool loader_keep(struct loader *loader, struct text text, struct text *copy);

/* The same, with each byte put through `change`. */
bool loader_copy_as(struct loader *loader, struct text text, char (*change)(char),
                    struct text *copy);
