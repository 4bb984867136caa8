/* Most of a long list is single clients. They are kept in hash tables, since rte_lpm would spend a
 * kilobyte on each, and search all that it has for a free one. */
#include "policy/directory.h"

#include <stdlib.h>

#include "policy/identity.h"
#include "policy/subject.h"

enum shelf {
    SHELF_NAMES,
    SHELF_V4_CLIENTS,
    SHELF_V6_CLIENTS,
    SHELF_RANGES, /* which is no table */
};

struct slot {
    uint64_t key;
    uint32_t rank;
    bool is_taken;
};

/* Open addressing, at most half full. Only an operator fills it, so no client can lengthen a run.
 */
struct table {
    struct slot *slots; /* NULL if it is empty */
    size_t mask;
};

struct directory {
    struct name_key key;
    struct table tables[SHELF_RANGES];
    struct ranges *ranges;
};

bool selector_parse(const struct config_clients *clients, struct text text,
                    struct selector *selector)
{
    selector->is_range = roll_parse_range(text_trim(text), &selector->range);
    return selector->is_range || identity_parse(clients, text, &selector->name);
}

bool selector_equal(const struct selector *a, const struct selector *b)
{
    if (a->is_range != b->is_range)
        return false;
    if (!a->is_range)
        return text_equal(subject_name_of(&a->name), subject_name_of(&b->name));
    return a->range.bits == b->range.bits && address_equal(&a->range.address, &b->range.address);
}

static enum shelf shelf_of(const struct selector *selector)
{
    if (!selector->is_range)
        return SHELF_NAMES;
    if (address_is_v4(&selector->range.address))
        return selector->range.bits == 128 ? SHELF_V4_CLIENTS : SHELF_RANGES;
    return selector->range.bits == 64 ? SHELF_V6_CLIENTS : SHELF_RANGES;
}

void selector_write(struct writer *writer, const struct selector *selector)
{
    if (!selector->is_range)
        client_name_write(writer, &selector->name);
    else if (shelf_of(selector) == SHELF_V4_CLIENTS)
        address_write(writer, &selector->range.address);
    else
        prefix_write(writer, &selector->range);
}

static uint64_t key_of_address(const struct address *address)
{
    return address->halves[address_is_v4(address) ? 1 : 0];
}

/* The slot that holds `key`, or the free one where it belongs. */
static struct slot *slot_for(const struct table *table, uint64_t key)
{
    const uint64_t odd = 0x9e3779b97f4a7c15;
    size_t at = hash_mix(key, odd) & table->mask;

    while (table->slots[at].is_taken && table->slots[at].key != key)
        at = (at + 1) & table->mask;
    return &table->slots[at];
}

static bool table_init(struct table *table, size_t count)
{
    if (!count)
        return true;
    for (table->mask = 1; table->mask < 2 * count;)
        table->mask = 2 * table->mask + 1;
    table->slots = calloc(table->mask + 1, sizeof *table->slots);
    return table->slots != NULL;
}

static void table_add(struct table *table, uint64_t key, uint32_t rank)
{
    struct slot *slot = slot_for(table, key);

    *slot = (struct slot){key, slot->is_taken ? MIN(slot->rank, rank) : rank, true};
}

static uint32_t table_find(const struct table *table, uint64_t key)
{
    const struct slot *slot = table->slots ? slot_for(table, key) : NULL;

    return slot && slot->is_taken ? slot->rank : RANK_NONE;
}

static bool fill_table(struct directory *directory, enum shelf shelf,
                       const struct directory_entry *entries, size_t count)
{
    struct table *table = &directory->tables[shelf];
    size_t shelved = 0;

    for (size_t i = 0; i < count; i++)
        shelved += shelf_of(&entries[i].selector) == shelf;
    if (!table_init(table, shelved))
        return false;
    for (size_t i = 0; shelved && i < count; i++) {
        const struct selector *selector = &entries[i].selector;

        if (shelf_of(selector) != shelf)
            continue;
        table_add(table,
                  selector->is_range ? key_of_address(&selector->range.address)
                                     : subject_of(&directory->key, &selector->name, PER_CLIENT).id,
                  entries[i].rank);
    }
    return true;
}

static struct ranges *make_ranges(const struct directory_entry *entries, size_t count)
{
    struct range *all = calloc(count + 1, sizeof *all);
    size_t shelved = 0;

    if (!all)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        if (shelf_of(&entries[i].selector) == SHELF_RANGES)
            all[shelved++] = (struct range){entries[i].selector.range, entries[i].rank};
    }

    struct ranges *ranges = ranges_create(all, shelved);

    free(all);
    return ranges;
}

struct directory *directory_create(const struct name_key *key,
                                   const struct directory_entry *entries, size_t count)
{
    struct directory *directory = calloc(1, sizeof *directory);

    if (!directory)
        return NULL;
    directory->key = *key;
    directory->ranges = make_ranges(entries, count);

    bool is_whole = directory->ranges != NULL;

    for (enum shelf shelf = 0; shelf < SHELF_RANGES; shelf++)
        is_whole = is_whole && fill_table(directory, shelf, entries, count);
    if (is_whole)
        return directory;
    directory_destroy(directory);
    return NULL;
}

void directory_destroy(struct directory *directory)
{
    if (!directory)
        return;
    for (size_t i = 0; i < COUNT_OF(directory->tables); i++)
        free(directory->tables[i].slots);
    ranges_destroy(directory->ranges);
    free(directory);
}

struct ranges *directory_ranges(struct directory *directory)
{
    return directory->ranges;
}

static uint32_t find_name(const struct directory *directory, struct inquiry *inquiry)
{
    const struct client_name *name = &inquiry->reading->client;

    if (name->is_address || !directory->tables[SHELF_NAMES].slots)
        return RANK_NONE;
    if (!inquiry->name_id)
        inquiry->name_id = subject_of(&directory->key, name, PER_CLIENT).id;
    return table_find(&directory->tables[SHELF_NAMES], inquiry->name_id);
}

uint32_t directory_find(const struct directory *directory, struct inquiry *inquiry)
{
    const struct address *address = &inquiry->reading->address;
    uint32_t by_name = find_name(directory, inquiry);

    if (!inquiry->reading->has_address)
        return by_name;

    enum shelf shelf = address_is_v4(address) ? SHELF_V4_CLIENTS : SHELF_V6_CLIENTS;
    uint32_t by_client = table_find(&directory->tables[shelf], key_of_address(address));
    uint32_t by_range = ranges_find(directory->ranges, address);

    return MIN(by_name, MIN(by_client, by_range));
}
