/* The name of a user who has been proved. */
#pragma once

#include "base/text.h"

#define USER_MAX_BYTES 120 /* so that "user=" and the name are a client's name, in full */

struct user_name {
    uint8_t length; /* 0: nobody */
    char bytes[USER_MAX_BYTES];
};

static inline struct text user_name_text(const struct user_name *name)
{
    return (struct text){name->bytes, name->length};
}

/* Why `user` cannot be a user's name, to follow "it"; or NULL. */
const char *user_name_fault(struct text user);
