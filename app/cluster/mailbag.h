/* A bounded queue of parcels, for one thread at a time. */
#pragma once

#include "base/list.h"
#include "cluster/board.h"

#define MAILBAG_MOST_BYTES (16 << 20)

/* A message, or news of the connection, which keeps its place among the messages. */
struct parcel {
    struct list link;
    bool is_news;
    enum parcel_kind kind;
    enum board_state state; /* of news, whose key is the server and whose body is any fault */
    struct text key;        /* both are followed by a NUL */
    struct text body;
    char bytes[];
};

struct mailbag {
    struct list parcels;
    size_t bytes;
};

/* Copies both. NULL when the memory cannot be had; free() it otherwise. */
struct parcel *parcel_create(struct text key, struct text body);

void mailbag_init(struct mailbag *bag);
void mailbag_empty(struct mailbag *bag);

static inline bool mailbag_is_full(const struct mailbag *bag)
{
    return bag->bytes >= MAILBAG_MOST_BYTES;
}

/* Takes it over, even when full. */
void mailbag_put(struct mailbag *bag, struct parcel *parcel);

/* The oldest, or NULL. */
struct parcel *mailbag_take(struct mailbag *bag);

void mailbag_pour(struct mailbag *into, struct mailbag *from);
