/* The pieces that all messages are made of. A number is unsigned LEB128, and a text is its length
 * and its bytes. Every message starts with WIRE_VERSION. */
#pragma once

#include "config/cluster.h"
#include "policy/listing.h"

#define WIRE_VERSION      1
#define WIRE_MAX_BYTES    16384
#define WIRE_NUMBER_BYTES 10
#define WIRE_MOST_TIME    ((1ULL << 62) - 1) /* so that sums and differences of times cannot wrap */

enum parcel_kind {
    PARCEL_FOR_SITE, /* a pulse or usage */
    PARCEL_FOR_ALL,  /* a beacon */
    PARCEL_ENTRY,    /* of the bucket; one without a body is deleted */
};

/* Where messages leave. `send` copies them, and is false if there is no room just now. */
struct outlet {
    void *context;
    bool (*send)(void *context, enum parcel_kind kind, struct text key, struct text body);
};

enum receipt {
    RECEIPT_TAKEN,
    RECEIPT_MALFORMED,
    RECEIPT_OTHER_VERSION,
    RECEIPT_MISMATCHED, /* usage of a profile that is missing here, or has another window */
    RECEIPT_MISDATED,   /* an entry from too far in the future */
    RECEIPT_NAMESAKE,   /* from another box with this one's name */
    RECEIPT_NO_ROOM,
    RECEIPT_KINDS,
};

/* "SITE/NAME" */
struct box_name {
    char bytes[LISTING_NAME_SIZE];
};

_Static_assert(2 * CLUSTER_MAX_NAME_BYTES + 2 <= LISTING_NAME_SIZE, "a listing can name a box");

/* False unless both are names. */
bool box_name_make(struct box_name *box, struct text site, struct text name);
bool box_name_equal(const struct box_name *one, const struct box_name *other);
bool box_name_shares_site(const struct box_name *one, const struct box_name *other);

void wire_add_number(struct writer *writer, uint64_t number);
void wire_add_signed(struct writer *writer, int64_t number);
void wire_add_text(struct writer *writer, struct text text);
void wire_add_client(struct writer *writer, const struct client_name *client, enum profile_per per);

/* After a fault it is empty and gives zeroes, so one look at `is_bad` will do for many reads. */
struct wire_reader {
    struct text rest;
    bool is_bad;
};

void wire_require(struct wire_reader *reader, bool condition);
uint64_t wire_number(struct wire_reader *reader, uint64_t most);
int64_t wire_signed(struct wire_reader *reader, uint64_t most);
struct text wire_text(struct wire_reader *reader, size_t most);

/* Text that is safe to show, with a NUL after it. */
void wire_string(struct wire_reader *reader, char *string, size_t size);

/* Only a name that a request could have had. */
void wire_client(struct wire_reader *reader, struct client_name *client, enum profile_per *per);
