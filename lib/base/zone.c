#include "base/zone.h"

#include <endian.h>

#define TYPE_BYTES  6 /* an offset, and two bytes about its name */
#define MOST_OFFSET (26 * 3600)

/* RFC 8536 section 3.1. */
struct header {
    char magic[4];
    char version;
    char unused[15];
    uint32_t utc_flags;
    uint32_t standard_flags;
    uint32_t leaps;
    uint32_t times;
    uint32_t types;
    uint32_t name_bytes;
};

/* Section 3.2. */
struct block {
    size_t time_count;
    size_t type_count;
    const char *times;
    const uint8_t *time_types;
    const char *types;
};

static bool take_block(struct text *rest, size_t time_bytes, struct block *block)
{
    struct header header;

    if (rest->length < sizeof header || !text_starts_with(*rest, TEXT("TZif")))
        return false;
    memcpy(&header, rest->bytes, sizeof header);
    block->time_count = be32toh(header.times);
    block->type_count = be32toh(header.types);

    size_t length = sizeof header + block->time_count * (time_bytes + 1) +
                    block->type_count * TYPE_BYTES + be32toh(header.name_bytes) +
                    be32toh(header.standard_flags) + be32toh(header.utc_flags);

    if (header.version < '2' || header.leaps || length > rest->length)
        return false;
    block->times = rest->bytes + sizeof header;
    block->time_types = (const uint8_t *)block->times + block->time_count * time_bytes;
    block->types = (const char *)block->time_types + block->time_count;
    *rest = text_skip(*rest, length);
    return true;
}

bool zone_add_shift(struct zone *zone, int64_t at, int32_t offset)
{
    if (offset < -MOST_OFFSET || offset > MOST_OFFSET || zone->count == ZONE_MAX_SHIFTS)
        return false;
    if (zone->count && at <= zone->shifts[zone->count - 1].at)
        zone->shifts[zone->count - 1].offset = offset;
    else
        zone->shifts[zone->count++] = (struct zone_shift){at, offset};
    return true;
}

static bool shift_to_type(struct zone *zone, int64_t at, const struct block *block, size_t type)
{
    uint32_t offset;

    if (type >= block->type_count)
        return false;
    memcpy(&offset, block->types + type * TYPE_BYTES, sizeof offset);
    return zone_add_shift(zone, at, (int32_t)be32toh(offset));
}

bool zone_parse(struct text file, struct zone *zone)
{
    struct block block;
    int64_t at = INT64_MIN;

    /* The first block is for older readers, whose times have 32 bits. */
    zone->count = 0;
    if (!take_block(&file, sizeof(int32_t), &block) || !take_block(&file, sizeof at, &block) ||
        !shift_to_type(zone, 0, &block, 0))
        return false;
    for (size_t i = 0; i < block.time_count; i++) {
        memcpy(&at, block.times + i * sizeof at, sizeof at);
        at = (int64_t)be64toh(at);
        if (!shift_to_type(zone, at, &block, block.time_types[i]))
            return false;
    }
    if (file.length < 2 || file.bytes[0] != '\n' || text_end(file)[-1] != '\n')
        return false;
    return file.length == 2 ||
           zone_extend(zone, text_between(file.bytes + 1, text_end(file) - 1), at);
}

int32_t zone_offset(const struct zone *zone, nanos moment)
{
    const struct zone_shift *shift = zone->shifts;
    int64_t seconds = (int64_t)(moment / SECOND);

    for (size_t span = zone->count; span > 1; span -= span / 2) {
        if (shift[span / 2].at <= seconds)
            shift += span / 2;
    }
    return shift->offset;
}
