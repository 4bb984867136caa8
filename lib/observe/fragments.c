#include "observe/fragments.h"

#include "base/list.h"
#include "base/memory.h"

#define PACKET_BYTES 65536
#define UNIT_BYTES   8 /* offsets count in these */
#define BUCKETS      (2 * FRAGMENTS_PACKETS)

struct assembly {
    struct list by_age; /* or on the list of the completed, or of the spare */
    struct list in_bucket;
    struct fragment_key key;
    uint64_t number;
    nanos started;
    size_t length;   /* 0 until the last fragment has come */
    size_t captured; /* up to the first byte that a snap length took */
    size_t units_in_order;
    uint8_t protocol;
    uint8_t has_unit[PACKET_BYTES / UNIT_BYTES / NBBY];
};

struct fragments {
    struct hash_key key;
    uint64_t packets_seen;
    size_t assemblies_used;
    struct list under_way;
    struct list completed;
    struct list spare;
    struct list buckets[BUCKETS];
    struct assembly assemblies[FRAGMENTS_PACKETS];
    uint8_t bytes[FRAGMENTS_PACKETS][PACKET_BYTES];
};

struct fragments *fragments_create(const struct hash_key *key, int node)
{
    struct fragments *fragments = memory_reserve(sizeof *fragments, node, memory_use_on(node));

    if (!fragments)
        return NULL;
    fragments->key = *key;
    list_init(&fragments->under_way);
    list_init(&fragments->completed);
    list_init(&fragments->spare);
    for (size_t i = 0; i < BUCKETS; i++)
        list_init(&fragments->buckets[i]);
    return fragments;
}

void fragments_destroy(struct fragments *fragments)
{
    memory_release(fragments);
}

static void retire(struct assembly *assembly, struct list *to)
{
    list_remove(&assembly->in_bucket);
    list_remove(&assembly->by_age);
    list_append(to, &assembly->by_age);
}

static struct assembly *first_of(const struct list *list)
{
    return CONTAINER_OF(list->next, struct assembly, by_age);
}

static void expire(struct fragments *fragments, nanos now)
{
    while (!list_is_empty(&fragments->under_way) &&
           first_of(&fragments->under_way)->started + FRAGMENTS_TIMEOUT < now)
        retire(first_of(&fragments->under_way), &fragments->spare);
}

/* Prefers memory that has been touched already. */
static struct assembly *take_spare(struct fragments *fragments)
{
    if (list_is_empty(&fragments->spare)) {
        if (fragments->assemblies_used < FRAGMENTS_PACKETS)
            return &fragments->assemblies[fragments->assemblies_used++];
        retire(first_of(&fragments->under_way), &fragments->spare);
    }
    return CONTAINER_OF(list_shift(&fragments->spare), struct assembly, by_age);
}

static struct assembly *find_or_start(struct fragments *fragments, const struct fragment *fragment)
{
    const struct fragment_key *key = &fragment->key;
    struct list *bucket =
        &fragments->buckets[hash_bytes(&fragments->key, key, sizeof *key) % BUCKETS];
    struct assembly *assembly;

    for (struct list *link = bucket->next; link != bucket; link = link->next) {
        assembly = CONTAINER_OF(link, struct assembly, in_bucket);
        if (assembly->key.id == key->id && assembly->key.protocol == key->protocol &&
            address_equal(&assembly->key.source, &key->source) &&
            address_equal(&assembly->key.destination, &key->destination))
            return assembly;
    }
    assembly = take_spare(fragments);
    *assembly = (struct assembly){
        .key = *key,
        .number = ++fragments->packets_seen,
        .started = fragment->time,
        .captured = PACKET_BYTES,
    };
    list_append(bucket, &assembly->in_bucket);
    list_append(&fragments->under_way, &assembly->by_age);
    return assembly;
}

static void fill(struct assembly *assembly, uint8_t *bytes, size_t offset,
                 const struct remainder *piece)
{
    for (size_t at = 0; at < piece->length; at += UNIT_BYTES) {
        size_t unit = (offset + at) / UNIT_BYTES;
        size_t wanted = MIN(UNIT_BYTES, piece->length - at);
        size_t held = MIN(wanted, piece->captured - MIN(at, piece->captured));

        if (isset(assembly->has_unit, unit))
            continue;
        setbit(assembly->has_unit, unit);
        if (held)
            memcpy(bytes + offset + at, piece->bytes + at, held);
        if (held < wanted)
            assembly->captured = MIN(assembly->captured, offset + at + held);
    }
    while (assembly->units_in_order < PACKET_BYTES / UNIT_BYTES &&
           isset(assembly->has_unit, assembly->units_in_order))
        assembly->units_in_order++;
}

enum fragment_result fragments_add(struct fragments *fragments, struct fragment *fragment,
                                   struct remainder *rest, uint64_t *packet)
{
    /* RFC 791 section 3.2: only the last fragment may end within a unit. */
    if (!fragment->is_last)
        rest->length -= rest->length % UNIT_BYTES;
    if (fragment->offset + rest->length > PACKET_BYTES)
        return FRAGMENT_INVALID;
    expire(fragments, fragment->time);

    struct assembly *assembly = find_or_start(fragments, fragment);
    uint8_t *bytes = fragments->bytes[assembly - fragments->assemblies];

    *packet = assembly->number;
    if (fragment->offset == 0 && assembly->units_in_order == 0)
        assembly->protocol = fragment->protocol;
    if (fragment->is_last && !assembly->length)
        assembly->length = fragment->offset + rest->length;
    else if (fragment->is_last && fragment->offset + rest->length != assembly->length)
        return FRAGMENT_INVALID;
    fill(assembly, bytes, fragment->offset, rest);
    if (!assembly->length || assembly->units_in_order * UNIT_BYTES < assembly->length)
        return FRAGMENT_KEPT;

    retire(assembly, &fragments->completed);
    fragment->protocol = assembly->protocol;
    *rest = (struct remainder){bytes, MIN(assembly->captured, assembly->length), assembly->length,
                               rest->mac};
    return FRAGMENT_COMPLETED;
}

void fragments_release(struct fragments *fragments)
{
    list_append_all(&fragments->spare, &fragments->completed);
}
