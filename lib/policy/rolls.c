#include "policy/rolls.h"

#include <stdlib.h>

#include "policy/state.h"

_Static_assert(CONFIG_MAX_GROUPS <= RANK_MOST, "a group's index is its rank");

/* Leaves `directory` alone if the roll is empty. */
static bool compile(const struct config *config, const struct name_key *key,
                    const struct config_roll *roll, struct directory **directory)
{
    if (!roll->count)
        return true;

    struct directory_entry *entries = calloc(roll->count, sizeof *entries);

    if (!entries)
        return false;
    for (size_t i = 0; i < roll->count; i++) {
        /* The loader has refused whatever would fail here. */
        selector_parse(&config->clients, text_of(roll->entries[i].text), &entries[i].selector);
        entries[i].rank = roll->entries[i].rank;
    }
    *directory = directory_create(key, entries, roll->count);
    free(entries);
    return *directory != NULL;
}

static size_t eal_bytes_of(const struct config *config, const struct config_roll *roll)
{
    const struct name_key any_key = name_key_from(&(struct hash_key){0});
    struct directory *directory = NULL;

    compile(config, &any_key, roll, &directory);

    size_t bytes = directory ? ranges_eal_bytes(directory_ranges(directory)) : 0;

    directory_destroy(directory);
    return bytes;
}

size_t rolls_eal_bytes(const struct config *config)
{
    size_t bytes = eal_bytes_of(config, &config->clients.grouped) +
                   eal_bytes_of(config, &config->clients.listed);

    for (size_t i = 0; i < config->service_count; i++)
        bytes += eal_bytes_of(config, &config->services[i].admission.guests);
    return bytes;
}

static bool install(struct policy *policy, const struct config_roll *roll,
                    struct directory **directory)
{
    if (!compile(policy->config, &policy->key, roll, directory))
        return false;
    if (*directory) {
        ranges_accelerate(directory_ranges(*directory));
        policy->rolls.are_in_use = true;
    }
    return true;
}

bool rolls_init(struct policy *policy)
{
    const struct config *config = policy->config;
    struct rolls *rolls = &policy->rolls;

    rolls->guests = calloc(config->service_count, sizeof(struct directory *));
    if (!rolls->guests)
        return false;
    for (size_t i = 0; i < config->service_count; i++) {
        const struct config_admission *admission = &config->services[i].admission;

        if (admission->is_restricted)
            rolls->are_in_use = true;
        if (!install(policy, &admission->guests, &rolls->guests[i]))
            return false;
    }
    return install(policy, &config->clients.grouped, &rolls->groups) &&
           install(policy, &config->clients.listed, &rolls->lists);
}

void rolls_uninit(struct policy *policy)
{
    struct rolls *rolls = &policy->rolls;

    free(rolls->additions);
    directory_destroy(rolls->added);
    directory_destroy(rolls->lists);
    directory_destroy(rolls->groups);
    for (size_t i = 0; rolls->guests && i < policy->config->service_count; i++)
        directory_destroy(rolls->guests[i]);
    free(rolls->guests);
}

static uint32_t rank_in(const struct directory *directory, struct inquiry *inquiry)
{
    return directory ? directory_find(directory, inquiry) : RANK_NONE;
}

static bool is_admitted(const struct rolls *rolls, struct inquiry *inquiry, bool is_listed)
{
    const struct config_service *service = inquiry->reading->service;

    return !service || !service->admission.is_restricted ||
           (is_listed && service->admission.takes_listed) ||
           rank_in(rolls->guests[service->index], inquiry) != RANK_NONE;
}

OUT_OF_LINE FLATTENED OUT_OF_LINE void policy_place(const struct policy *policy,
                                                    struct reading *reading)
{
    const struct rolls *rolls = &policy->rolls;
    struct inquiry inquiry = {.reading = reading};
    uint32_t group = rank_in(rolls->groups, &inquiry);
    uint32_t configured = rank_in(rolls->lists, &inquiry);
    /* Acquire: pairs with the store in publish(). */
    uint32_t added = rank_in(atomic_load_explicit(&rolls->added, memory_order_acquire), &inquiry);
    uint32_t list = MIN(configured, added);

    reading->group = group == RANK_NONE ? NULL : &policy->config->clients.groups[group];
    if (list == LIST_BLOCK)
        reading->access = ACCESS_BLOCKED;
    else if (!is_admitted(rolls, &inquiry, list == LIST_ALLOW || reading->group))
        reading->access = ACCESS_UNLISTED;
    else
        reading->access = list == LIST_ALLOW ? ACCESS_ALLOWED : ACCESS_USUAL;
}

static void destroy_directory(void *directory)
{
    directory_destroy(directory);
}

/* Takes over `additions`. Their directory is made anew at each change, so it gets no rte_lpm, whose
 * 64 MiB would hold up the merges. */
static enum list_change publish(struct policy *policy, struct directory_entry *additions,
                                size_t count)
{
    struct rolls *rolls = &policy->rolls;
    struct directory *fresh = count ? directory_create(&policy->key, additions, count) : NULL;

    if (count && !fresh) {
        free(additions);
        return LIST_OUT_OF_MEMORY;
    }

    /* Release: hands over the tables. */
    struct directory *old = atomic_exchange_explicit(&rolls->added, fresh, memory_order_release);

    atomic_store_explicit(&rolls->are_in_use, true, memory_order_relaxed);
    if (old)
        policy_retire(policy, old, destroy_directory);
    free(rolls->additions);
    rolls->additions = additions;
    rolls->addition_count = count;
    return LIST_CHANGED;
}

bool rolls_inherit(struct policy *policy, const struct policy *old)
{
    size_t count = old->rolls.addition_count;

    if (!count)
        return true;

    struct directory_entry *additions = malloc(count * sizeof *additions);

    if (!additions)
        return false;
    memcpy(additions, old->rolls.additions, count * sizeof *additions);
    return publish(policy, additions, count) == LIST_CHANGED;
}

static enum list_change change(struct policy *policy, const struct directory_entry *entry,
                               bool is_wanted)
{
    const struct rolls *rolls = &policy->rolls;
    struct directory_entry *additions = malloc((rolls->addition_count + 1) * sizeof *additions);
    size_t count = 0;

    if (!additions)
        return LIST_OUT_OF_MEMORY;
    for (size_t i = 0; i < rolls->addition_count; i++) {
        const struct directory_entry *other = &rolls->additions[i];

        if (other->rank != entry->rank || !selector_equal(&other->selector, &entry->selector))
            additions[count++] = *other;
    }
    if (is_wanted)
        additions[count++] = *entry;
    if (count != rolls->addition_count && count <= ROLLS_MOST_ADDED)
        return publish(policy, additions, count);
    free(additions);
    return count > ROLLS_MOST_ADDED ? LIST_IS_FULL : LIST_UNCHANGED;
}

enum list_change policy_list_add(struct policy *policy, enum client_list list,
                                 const struct selector *selector)
{
    return change(policy, &(struct directory_entry){*selector, list}, true);
}

enum list_change policy_list_remove(struct policy *policy, enum client_list list,
                                    const struct selector *selector)
{
    return change(policy, &(struct directory_entry){*selector, list}, false);
}

const struct directory_entry *policy_list_addition(const struct policy *policy, size_t index)
{
    return index < policy->rolls.addition_count ? &policy->rolls.additions[index] : NULL;
}

bool policy_list_restore(struct policy *policy, struct directory_entry *additions, size_t count)
{
    return publish(policy, additions, count) == LIST_CHANGED;
}

bool policy_list_next(const struct policy *policy, enum client_list list, size_t *cursor,
                      struct list_item *item)
{
    const struct config_clients *clients = &policy->config->clients;
    const struct config_roll *roll = &clients->listed;

    item->is_configured = true;
    while (*cursor < roll->count) {
        const struct config_roll_entry *entry = &roll->entries[(*cursor)++];

        if (entry->rank == list)
            return selector_parse(clients, text_of(entry->text), &item->selector);
    }
    item->is_configured = false;
    while (*cursor - roll->count < policy->rolls.addition_count) {
        const struct directory_entry *entry = &policy->rolls.additions[(*cursor)++ - roll->count];

        item->selector = entry->selector;
        if (entry->rank == list)
            return true;
    }
    return false;
}
