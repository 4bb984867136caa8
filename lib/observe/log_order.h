/* Puts a log's entries in order of time, and those of one time in the order that they came.
 *
 * Servers write a line when its answer ends, often from several buffers, so a line may stand well
 * after its place. It is put back if it is within LOG_ORDER_ENTRIES lines or LOG_ORDER_SPAN of it,
 * as long as what lies between fits LOG_ORDER_BYTES. */
#pragma once

#include "observe/log.h"

#define LOG_ORDER_ENTRIES 4096
#define LOG_ORDER_SPAN    (5 * MINUTE)
#define LOG_ORDER_BYTES   (16 << 20)

struct held_entry {
    struct log_facts facts;
    size_t head_length;
    char head[];
};

struct log_place {
    nanos time;
    uint64_t number;
    struct held_entry *entry;
};

/* Starts zeroed. */
struct log_order {
    struct log_place *heap;
    size_t count;
    size_t capacity;
    size_t bytes;
    uint64_t added;
    nanos last_added;
};

void log_order_uninit(struct log_order *order);

/* False when memory is short. */
bool log_order_add(struct log_order *order, const struct log_facts *facts, struct text head);

/* Whether the first entry has waited as long as it may for earlier ones. */
bool log_order_is_ripe(const struct log_order *order);

/* NULL if there is none. */
const struct held_entry *log_order_first(const struct log_order *order);
void log_order_drop_first(struct log_order *order);
