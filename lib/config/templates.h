/* Reads a text with names in braces, such as "item/{id}". */
#pragma once

#include "config/loader.h"

enum template_use {
    TEMPLATE_FOR_RESOURCE, /* {NAME} from the type's path, {path} and {method} */
    TEMPLATE_FOR_PATTERN,  /* `*`, {user} and {account} */
    TEMPLATE_FOR_EDIT,     /* {path.NAME}, {path}, {method}, {user} and {account} */
};

struct template_scope {
    enum template_use use;
    const struct text *captures;
    size_t capture_count;
};

bool read_template(struct loader *loader, const struct node *node,
                   const struct template_scope *scope, struct config_template *template);
