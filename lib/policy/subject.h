/* A client's name, in the form that accounts and listings are kept under. */
#pragma once

#include "base/hash.h"
#include "policy/client.h"
#include "usage/usage.h"

_Static_assert(offsetof(struct client_name, bytes) ==
                       offsetof(struct client_name, is_address) + 1 &&
                   1 + CLIENT_NAME_BYTES <= SUBJECT_NAME_BYTES,
               "a subject's name is `is_address` and the bytes that follow it");

/* The subject points into `name`. */
static inline struct subject subject_of(const struct hash_key *key, const struct client_name *name)
{
    struct text bytes = {(const char *)name + offsetof(struct client_name, is_address),
                         1 + (size_t)name->length};

    return (struct subject){hash_bytes(key, bytes.bytes, bytes.length) | SUBJECT_ID_BIT, bytes};
}

static inline void subject_to_client(struct text subject_name, struct client_name *name)
{
    name->is_address = subject_name.bytes[0];
    name->length = (uint8_t)(subject_name.length - 1);
    memcpy(name->bytes, subject_name.bytes + 1, name->length);
}
