/* What the readers of a statement's keys share. */
#pragma once

#include "config/keys.h"
#include "config/templates.h"

struct statement_draft {
    struct config_statement *statement;
    struct template_scope scope; /* for its edits */
};

/* statement_edits.c. Their target is a draft whose effect has been read. */
reader read_set_fields;
reader read_remove_fields;
reader read_rewrite;
