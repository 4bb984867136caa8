/* The part of a compiled config that says how a client gets its name. */
#pragma once

#include "base/text.h"

struct config_clients;

enum name_source {
    NAME_FROM_ADDRESS,
    NAME_FROM_USER,
    NAME_FROM_MAC,
    NAME_FROM_HEADER,
    NAME_FROM_COOKIE,
    NAME_FROM_QUERY,
    NAME_FROM_HOST,
};

struct config_name_source {
    enum name_source source;
    bool is_secret;   /* its values are known only by their hashes */
    struct text key;  /* before the "=" of its names, in lower case; empty for the address */
    struct text name; /* of the field, cookie or parameter, as written; else empty */
};

/* Whether a client can write what it likes there, so that `names_from` applies. */
static inline bool name_source_is_typed(const struct config_name_source *source)
{
    return source->source >= NAME_FROM_HEADER;
}

/* As a config spells it, less any ":NAME". */
const char *name_source_word(const struct config_name_source *source);

/* The source whose names start with `key`, in any letter case; or NULL. */
const struct config_name_source *name_source_for(const struct config_clients *clients,
                                                 struct text key);
