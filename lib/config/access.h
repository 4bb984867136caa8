/* The `policies` section, and the texts with names in braces that it shares with request types. */
#pragma once

#include "base/address.h"

#define CONFIG_MAX_STATEMENTS     4096
#define CONFIG_MAX_TEMPLATE_BYTES 256
#define CONFIG_MAX_FIELD_EDITS    16 /* in `set_fields`, and in `remove_fields` */

enum template_source {
    TEMPLATE_LITERAL,
    TEMPLATE_WILDCARD, /* in a pattern */
    TEMPLATE_CAPTURE,
    TEMPLATE_PATH,
    TEMPLATE_METHOD,
    TEMPLATE_USER,
    TEMPLATE_ACCOUNT,
};

struct template_part {
    enum template_source source;
    struct text text; /* a literal, or the name of a capture */
};

struct config_template {
    struct template_part *parts;
    size_t count;
};

struct config_patterns {
    struct config_template *items;
    size_t count; /* 0: anything matches */
};

enum principal_kind {
    PRINCIPAL_ANYONE,
    PRINCIPAL_ANONYMOUS,
    PRINCIPAL_USER,
    PRINCIPAL_ACCOUNT,
};

struct config_principal {
    enum principal_kind kind;
    struct text pattern;
};

struct config_field_edit {
    struct text name;
    struct config_template value; /* without parts if the field is only removed */
};

/* Each part that is given must match. */
struct config_statement {
    const char *name; /* or NULL */
    unsigned line;
    bool denies;
    bool *services; /* by index; NULL for all */
    bool *types;    /* by index: those whose action it names; NULL for all */
    struct config_principal *principals;
    size_t principal_count;
    struct prefix *sources;
    size_t source_count;
    struct config_patterns resources;
    const struct expr *when;

    /* What an allowing one does to the request. */
    struct config_field_edit *edits;
    size_t edit_count;
    struct config_template rewrite; /* without parts if the path stays */
};
