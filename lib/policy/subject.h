/* Whom a request counts for, in the form that accounts and listings are kept under. */
#pragma once

#include "base/hash.h"
#include "policy/verdict.h"
#include "usage/usage.h"

_Static_assert(offsetof(struct client_name, bytes) ==
                       offsetof(struct client_name, is_address) + 1 &&
                   1 + CLIENT_NAME_BYTES <= SUBJECT_NAME_BYTES,
               "a subject's name is `is_address` and the bytes that follow it");

_Static_assert(SUBJECT_NAME_BYTES <= HASH_NAME_BYTES, "a name can be hashed");

static inline struct text subject_name_of(const struct client_name *name)
{
    return (struct text){(const char *)name + offsetof(struct client_name, is_address),
                         1 + (size_t)name->length};
}

/* The subject points into `name`. The tenant acme is not the client that sends `Tenant: acme`, so
 * their ids differ; an address is the same subject as the anonymous client there. */
static inline struct subject subject_of(const struct name_key *key, const struct client_name *name,
                                        enum profile_per per)
{
    struct text bytes = subject_name_of(name);
    uint64_t salt = per > PER_ADDRESS ? per : 0;

    return (struct subject){(hash_name(key, bytes) ^ salt) | SUBJECT_ID_BIT, bytes};
}

/* For a table of clients that is kept apart from any policy. */
static inline uint64_t subject_roster_id(const struct hash_key *key, const struct client_name *name)
{
    struct text bytes = subject_name_of(name);

    return hash_bytes(key, bytes.bytes, bytes.length) | SUBJECT_ID_BIT;
}

static inline void subject_to_client(struct text subject_name, struct client_name *name)
{
    name->is_address = subject_name.bytes[0];
    name->length = (uint8_t)(subject_name.length - 1);
    memcpy(name->bytes, subject_name.bytes + 1, name->length);
}

/* `per`, if the request has such a thing; else PER_CLIENT. */
enum profile_per subject_per(const struct reading *reading, enum profile_per per);

/* The name that a request goes by, for a `per` that subject_per() gave. It may be in `scratch`. */
const struct client_name *subject_name(const struct reading *reading, enum profile_per per,
                                       struct client_name *scratch);

/* Whether subject_name() could give `name`. */
bool subject_name_fits(const struct client_name *name, enum profile_per per);

/* What an operator means by `name`: tenant=acme is a tenant, unless clients go by such names. */
enum profile_per subject_named_by(const struct config *config, const struct client_name *name);

/* Gives `reading` the group or service that makes subject_name() return `name`, for a `per` above
 * PER_ADDRESS. False if the config has none. */
bool subject_represent(const struct config *config, const struct client_name *name,
                       enum profile_per per, struct reading *reading);
