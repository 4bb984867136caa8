/* A tag with bytes waits until they have all been read as part of some message. One without goes
 * with the message before it, unless a head is on its way. */
#include "observe/watch.h"

static void *tagging_context(const struct observer *observer)
{
    const struct observer_settings *settings = &observer->settings;

    return settings->tagging.context ? settings->tagging.context : settings->witness.context;
}

tag_marks tags_marks_of(const struct observer *observer, void *ticket)
{
    const struct tagging *tagging = &observer->settings.tagging;

    return tagging->marks_of ? tagging->marks_of(tagging_context(observer), ticket) : 0;
}

void tags_settle(const struct observer *observer, struct segment_tag *tag, tag_marks marks)
{
    observer->settings.tagging.settle(tagging_context(observer), tag, marks);
}

static bool expects_head(const struct half *half)
{
    if (side_has_pieces(half->side) || side_has_pieces(half->peer) || half->watch->is_prefaced)
        return true;
    return !half->side->has_started && !half->peer->has_started;
}

static bool is_read_already(const struct side *side, const struct segment_tag *tag)
{
    return side->has_started && !seq_before(side_unclaimed(side), tag->end);
}

void tags_add(const struct half *half, const struct seen_segment *segment, struct segment_tag *tag)
{
    const struct side *side = half->side;
    uint32_t start = segment->seq + !!(segment->flags & TCP_SYN);

    *tag = (struct segment_tag){
        .start = start,
        .end = start + segment->length,
        .side = (uint8_t)(side - half->watch->sides),
    };
    if (segment->length ? side->state == READING_OVER : !expects_head(half))
        tags_settle(half->observer, tag, half->watch->marks);
    else if (segment->length && is_read_already(side, tag))
        /* The repeat of an earlier message would be a request too many among this one's. */
        tags_settle(half->observer, tag, seq_before(start, side->message_seq) ? 0 : side->marks);
    else
        list_append(&half->watch->tags, &tag->link);
}

/* True once the tag has all its marks. */
static bool cover(const struct half *half, struct segment_tag *tag, uint32_t from)
{
    const struct side *side = half->side;

    if (tag->start == tag->end) {
        tag->marks = half->watch->marks;
        return true;
    }
    if (&half->watch->sides[tag->side] != side)
        return false;
    if (seq_before(tag->start, side->next) && seq_before(from, tag->end))
        tag->marks = MAX(tag->marks, side->marks) | ((tag->marks | side->marks) & TAG_MARK_MASK);
    return !seq_before(side->next, tag->end);
}

void tags_cover(const struct half *half, uint32_t from)
{
    struct watch *watch = half->watch;

    if (half->side->marks)
        watch->marks = half->side->marks;
    else if (watch->kept.first || (watch->is_prefaced && half->side->state == READING_BETWEEN))
        return;
    if (watch->is_prefaced)
        from = half->side->first;
    watch->is_prefaced = false;
    for (struct list *link = watch->tags.next; link != &watch->tags;) {
        struct segment_tag *tag = CONTAINER_OF(link, struct segment_tag, link);

        link = link->next;
        if (cover(half, tag, from))
            tags_settle(half->observer, tag, segment_tag_withdraw(tag));
    }
}

void tags_cover_kept(const struct half *half)
{
    struct half server = half_reversed(half);

    tags_cover(half, half->side->message_seq);
    if (server.side->state == READING_BETWEEN && !server.side->marks) {
        server.side->marks = half->side->marks;
        tags_cover(&server, server.side->message_seq);
    }
}

void tags_settle_all(const struct observer *observer, struct watch *watch)
{
    for (struct list *link; (link = list_shift(&watch->tags));) {
        struct segment_tag *tag = CONTAINER_OF(link, struct segment_tag, link);

        tags_settle(observer, tag, tag->start == tag->end ? watch->marks : tag->marks);
    }
}
