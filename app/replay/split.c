/* Frames wait in a queue, so that the files keep the input's order. One that would hold the queue
 * up for too long, such as the handshake of an idle connection, steps aside and is written late.
 * Then they wait in order for the verdicts of any requests that the policy keeps in a queue. */
#include "replay/split.h"

#include <inttypes.h>
#include <stdlib.h>

#define QUEUE_BYTES     (8 << 20)
#define ASIDE_BYTES     (128 << 20)
#define UNJUDGED_BYTES  (128 << 20)
#define LOOSE_FRAGMENTS 4096

struct held_frame {
    struct list link;
    struct segment_tag tag;
    struct list fragments; /* the earlier frames of its packet */
    uint64_t packet;       /* of a loose fragment: see fragment_trail */
    size_t size;           /* with its fragments */
    bool is_aside;
    bool is_settled;
    tag_marks marks;
    struct captured_frame frame;
    char bytes[];
};

struct split {
    const struct playback *playback;
    struct split_files *files;
    struct list queue;
    struct list aside;
    struct list unjudged;
    struct list loose; /* fragments of packets that are not whole yet */
    size_t queue_bytes;
    size_t aside_bytes;
    size_t unjudged_bytes;
    size_t loose_count;
    uint64_t given_up;
    bool is_out_of_memory;
};

struct split *split_open(const struct playback *playback, struct split_format format,
                         struct error *error)
{
    struct split *split = calloc(1, sizeof *split);

    if (!split) {
        error_set(error, "out of memory");
        return NULL;
    }
    split->playback = playback;
    list_init(&split->queue);
    list_init(&split->aside);
    list_init(&split->unjudged);
    list_init(&split->loose);
    split->files = split_files_open(playback, format, error);
    if (split->files)
        return split;
    free(split);
    return NULL;
}

static struct held_frame *held_at(struct list *link)
{
    return CONTAINER_OF(link, struct held_frame, link);
}

/* Sets the list's own link, since the analyzer cannot tell that list_remove() does. */
static struct held_frame *take_first(struct list *frames)
{
    struct list *first = frames->next;

    frames->next = first->next;
    list_remove(first);
    return held_at(first);
}

static void file_frame(struct split *split, struct held_frame *held, uint8_t verdicts);

/* The list is unusable afterwards. */
static void file_all(struct split *split, struct list *frames, uint8_t verdicts)
{
    struct list *next;

    for (struct list *link = frames->next; link != frames; link = next) {
        next = link->next;
        file_frame(split, held_at(link), verdicts);
    }
}

/* Writes a frame that is on no list to the files of its verdicts, if it has any, and frees it. */
static void file_frame(struct split *split, struct held_frame *held, uint8_t verdicts)
{
    file_all(split, &held->fragments, verdicts);
    if (verdicts)
        split_files_write(split->files, &held->frame, verdicts);
    free(held);
}

static void file_judged(struct split *split)
{
    const struct playback *playback = split->playback;

    while (!list_is_empty(&split->unjudged)) {
        const struct held_frame *first = held_at(split->unjudged.next);
        uint8_t verdicts = playback->verdicts_of(playback->witness.context, first->marks);

        if (!verdicts && split->unjudged_bytes <= UNJUDGED_BYTES)
            return;
        split->given_up += !verdicts;
        split->unjudged_bytes -= first->size;
        file_frame(split, take_first(&split->unjudged), verdicts);
    }
}

/* For a frame that is on no list, and has all the marks that it will get. */
static void release(struct split *split, struct held_frame *held)
{
    if (!held->marks) {
        file_frame(split, held, 0);
        return;
    }
    list_append(&split->unjudged, &held->link);
    split->unjudged_bytes += held->size;
}

static tag_marks marks_of(void *context, void *ticket)
{
    const struct playback *playback = ((struct split *)context)->playback;

    return playback->marks_of(playback->witness.context, ticket);
}

static void settle(void *context, struct segment_tag *tag, tag_marks marks)
{
    struct split *split = context;
    struct held_frame *held = CONTAINER_OF(tag, struct held_frame, tag);

    held->marks = marks;
    held->is_settled = true;
    if (held->is_aside) {
        split->aside_bytes -= held->size;
        list_remove(&held->link);
        release(split, held);
    }
}

struct tagging split_tagging(struct split *split)
{
    return (struct tagging){split, marks_of, settle};
}

static void move_queue_on(struct split *split)
{
    while (!list_is_empty(&split->queue) &&
           (held_at(split->queue.next)->is_settled || split->queue_bytes > QUEUE_BYTES)) {
        struct held_frame *held = take_first(&split->queue);

        split->queue_bytes -= held->size;
        if (held->is_settled) {
            release(split, held);
        } else {
            held->is_aside = true;
            split->aside_bytes += held->size;
            list_append(&split->aside, &held->link);
        }
    }
    while (split->aside_bytes > ASIDE_BYTES) {
        struct held_frame *held = take_first(&split->aside);

        held->marks = segment_tag_withdraw(&held->tag);
        split->aside_bytes -= held->size;
        split->given_up += !held->marks;
        release(split, held);
    }
    file_judged(split);
}

static bool is_among(uint64_t packet, const uint64_t *packets, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (packets[i] == packet)
            return true;
    }
    return false;
}

static void gather_fragments(struct split *split, struct held_frame *held, const uint64_t *packets,
                             size_t count)
{
    struct list *next;

    for (struct list *link = split->loose.next; count && link != &split->loose; link = next) {
        next = link->next;
        if (is_among(held_at(link)->packet, packets, count)) {
            list_remove(link);
            list_append(&held->fragments, link);
            held->size += held_at(link)->size;
            split->loose_count--;
        }
    }
}

static void keep_loose(struct split *split, struct held_frame *held, uint64_t packet)
{
    if (split->loose_count == LOOSE_FRAGMENTS)
        release(split, take_first(&split->loose));
    else
        split->loose_count++;
    held->packet = packet;
    list_append(&split->loose, &held->link);
}

static struct held_frame *copy_frame(const struct captured_frame *frame)
{
    size_t size = sizeof(struct held_frame) + frame->bytes.length;
    struct held_frame *held = malloc(size);

    if (!held)
        return NULL;
    *held = (struct held_frame){.size = size, .frame = *frame};
    list_init(&held->fragments);
    held->frame.bytes.bytes = memcpy(held->bytes, frame->bytes.bytes, frame->bytes.length);
    return held;
}

struct segment_tag *split_hold(struct split *split, const struct captured_frame *frame,
                               enum decode_result result, const struct fragment_trail *trail)
{
    move_queue_on(split);
    if (result != DECODE_SEGMENT && trail->count == 0)
        return NULL;

    struct held_frame *held = copy_frame(frame);

    if (!held) {
        split->is_out_of_memory = true;
        return NULL;
    }
    gather_fragments(split, held, trail->packets, trail->count - (result == DECODE_FRAGMENT));
    if (result == DECODE_SEGMENT) {
        list_append(&split->queue, &held->link);
        split->queue_bytes += held->size;
        return &held->tag;
    }
    if (result == DECODE_FRAGMENT)
        keep_loose(split, held, trail->packets[trail->count - 1]);
    else
        release(split, held);
    return NULL;
}

bool split_finish(struct split *split, struct error *error)
{
    const struct playback *playback = split->playback;
    char warning[160];

    move_queue_on(split);
    if (split->given_up) {
        snprintf(warning, sizeof warning,
                 "--out left out %" PRIu64 " frames that waited too long for a verdict",
                 split->given_up);
        playback->warn(playback->witness.context, warning);
    }
    if (split->is_out_of_memory)
        return error_set(error, "out of memory, so %s lacks frames", playback->out_directory);
    return split_files_flush(split->files, error);
}

void split_close(struct split *split)
{
    if (!split)
        return;
    move_queue_on(split);
    file_all(split, &split->unjudged, 0);
    file_all(split, &split->loose, 0);
    split_files_close(split->files);
    free(split);
}
