/* Figures as people read them, the same in every locale. */
#pragma once

#include "policy/listing.h"

/* `phrase_number(count).bytes` lives to the end of the full expression. */
struct phrase {
    char bytes[CLIENT_TEXT_SIZE + 128];
};

PRINTF_LIKE(1, 2) struct phrase phrase_of(const char *format, ...);

struct phrase phrase_number(uint64_t number);                 /* 1,234 */
struct phrase phrase_count(uint64_t count, const char *noun); /* 1 client, 2 clients */
struct phrase phrase_share(uint64_t part, uint64_t whole);    /* 12.3% */
struct phrase phrase_duration(double seconds);                /* 1m 30s */
struct phrase phrase_moment(nanos moment);                    /* 2026-03-02 10:00:00.250 */
struct phrase phrase_client(const struct client_name *client);
struct phrase phrase_listed(const struct listing *listing); /* whom it holds */
