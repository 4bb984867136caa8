/* A client's name: its address (IPv6 by /64), or "source=value". */
#pragma once

#include "base/address.h"

#define CLIENT_NAME_BYTES 126
#define CLIENT_TEXT_SIZE  (CLIENT_NAME_BYTES + 1)

/* Two names are one client if `is_address` and the first `length` bytes agree. An address stays
 * binary, which spares the workers formatting it and means that no typed name can equal one.
 * Other names are printable UTF-8: see client_name_from_value(). */
struct client_name {
    uint8_t length;
    bool is_address;
    char bytes[CLIENT_NAME_BYTES];
};

void client_name_from_address(struct client_name *name, const struct address *address);

/* Of a name that `is_address`; for IPv6, the first of its /64. */
struct address client_name_address(const struct client_name *name);

/* Bytes that are unsafe to show become %XX, and the end of a long value becomes its hash. */
void client_name_from_value(struct client_name *name, struct text source, struct text value);

/* The same, and faster, for a `source` that is in lower case. */
void client_name_from_lower(struct client_name *name, struct text source, struct text value);

/* Reads a name as an operator types it, or as client_name_write() wrote it. */
bool client_name_parse(struct text text, struct client_name *name);

void client_name_write(struct writer *writer, const struct client_name *name);
