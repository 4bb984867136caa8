/* A request as statements see it: who asks for which action on which resource. */
#pragma once

#include "config/config.h"
#include "http/head.h"
#include "http/pattern.h"

#define PETITION_MAX_PATH_BYTES 8192  /* as sent; likewise a resource, and a rewritten path */
#define PETITION_MAX_EDIT_BYTES 16384 /* of all the fields that a statement sets */

struct petition {
    const struct config_type *type;
    struct text method;
    struct text path; /* normalised */
    struct text captures[HTTP_MAX_CAPTURES];
    struct text user; /* these two are empty if there is none */
    struct text account;
    char path_bytes[PETITION_MAX_PATH_BYTES];
};

/* For a request of that type, from nobody as yet. False if its path is too long, or is not one of
 * the type's. */
bool petition_start(struct petition *petition, const struct config_type *type, struct text method,
                    struct text path);

/* Empty if the request has no such thing. */
struct text petition_capture(const struct petition *petition, struct text name);

/* By the type's `resource`, else the path. */
void petition_write_resource(struct writer *writer, const struct petition *petition);

/* A name that stands in for {user} or {account} matches only itself, even if it has a `*`. */
bool petition_matches(const struct petition *petition, const struct config_template *pattern,
                      struct text resource);

/* Writes the lines of a statement's `set_fields`. One that needs a value that the request lacks is
 * left out. */
void petition_write_fields(struct writer *writer, const struct petition *petition,
                           const struct config_statement *statement);

/* Writes the path that `rewrite` gives. False if a value is missing, or would lead elsewhere. */
bool petition_write_path(struct writer *writer, const struct petition *petition,
                         const struct config_template *rewrite);
