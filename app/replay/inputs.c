#include "replay/inputs.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/random.h>
#include <sys/resource.h>

#include "base/heap.h"
#include "base/units.h"
#include "control/values.h"
#include "replay/input.h"
#include "replay/split.h"

/* Both cost memory only as they are used. */
#define OPEN_CONNECTIONS (1 << 20)
#define BUFFERED_BYTES   (256 << 20)

#define PROGRESS_INTERVAL 4096 /* frames or entries */

/* A capture gets a thread to read it once it has proved long, if no more than a few have one. */
#define READ_AHEAD_AFTER_FRAMES 1024
#define MAX_READING_THREADS     4

/* Frames from several queues or interfaces are always a little out of order. */
#define NOTABLE_STEP_BACK (5 * SECOND)

_Static_assert(CONFIG_MAX_HEAD_BYTES <= OBSERVER_MOST_HEAD_BYTES, "any allowed head is read whole");

struct player {
    const struct playback *playback;
    struct input *inputs;
    struct heap by_time;
    nanos clock;
    uint64_t steps;

    struct decoder *decoder;
    struct observer *observer;
    struct split *split;
    struct split_format format;

    size_t captures;
    size_t logs;
    unsigned reading_threads;
    uint64_t total_bytes;
    bool is_total_unknown;
    uint64_t finished_bytes;
    uint64_t decoded[DECODE_RESULTS];
    uint64_t frames_out_of_order;
    struct log_counts log_counts;
};

static void ignore_warning(void *context, const char *message)
{
    (void)context;
    (void)message;
}

static void note_format(struct player *player, const struct input *input)
{
    struct split_format *format = &player->format;
    uint32_t link_type =
        input->capture->has_one_link_type && input->frames ? input->frame.link_type : LINK_ETHERNET;

    format->has_nanoseconds |= input->capture->has_nanoseconds;
    format->link_type =
        player->captures == 0 || format->link_type == link_type ? link_type : LINK_ETHERNET;
}

/* Learns when an input starts. Of several, a file is then closed until its turn comes, so that a
 * year of rotated files takes no more memory than one. */
static bool survey(struct player *player, uint32_t index, struct error *error)
{
    const struct playback *playback = player->playback;
    struct input *input = &player->inputs[index];
    struct log_warner warner = {playback->witness.context, playback->warn};
    bool can_wait = playback->path_count > 1 && source_can_reopen(playback->paths[index]);

    input->path = playback->paths[index];
    input->warner = can_wait ? (struct log_warner){.warn = ignore_warning} : warner;
    if (!input_open(input, error))
        return false;
    input->warner = warner;
    if (input->capture) {
        note_format(player, input);
        player->captures++;
    }
    player->logs += input->log != NULL;
    player->total_bytes += source_size(input->source);
    player->is_total_unknown |= source_size(input->source) == 0 && !input->is_empty;
    heap_set(&player->by_time, index, input->next_time);
    if (can_wait)
        input_close(input);
    return true;
}

/* Files that cover the same time are all open at once. */
static void allow_many_files(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool refuse_empty(const struct playback *playback, struct error *error)
{
    const char *path = playback->paths[0];

    if (playback->path_count > 1)
        return error_set(error, "%s is empty, and so is every other input", path);
    return error_set(error, "%s is empty", strcmp(path, "-") == 0 ? "standard input" : path);
}

static bool survey_all(struct player *player, struct error *error)
{
    const struct playback *playback = player->playback;
    unsigned standard_inputs = 0;

    for (size_t i = 0; i < playback->path_count; i++)
        standard_inputs += strcmp(playback->paths[i], "-") == 0;
    if (standard_inputs > 1)
        return error_set(error, "standard input (-) can be read only once");
    player->inputs = calloc(playback->path_count + 1, sizeof *player->inputs);
    if (!player->inputs || !heap_init(&player->by_time, (uint32_t)playback->path_count + 1))
        return error_set(error, "out of memory");
    allow_many_files();
    for (uint32_t i = 0; i < playback->path_count; i++) {
        if (!survey(player, i, error))
            return false;
    }
    return player->captures || player->logs || refuse_empty(playback, error);
}

static bool start_observing(struct player *player, struct error *error)
{
    const struct playback *playback = player->playback;
    struct observer_settings settings = {
        .connections = OPEN_CONNECTIONS,
        .buffered_bytes = BUFFERED_BYTES,
        .head_bytes = playback->head_bytes,
        .content_bytes = playback->content_bytes,
        .node = MEMORY_ANY_NODE,
        .memory_use = MEMORY_ON_DEMAND,
        .witness = playback->witness,
    };

    if (playback->out_directory && !player->captures)
        return error_set(error, "--out writes packets, and an access log has none; give a capture, "
                                "or use --json");
    if (!player->captures)
        return true;
    if (playback->out_directory) {
        player->split = split_open(playback, player->format, error);
        if (!player->split)
            return false;
        settings.tagging = split_tagging(player->split);
    }
    if (getrandom(&settings.key, sizeof settings.key, 0) != sizeof settings.key)
        return error_set(error, "cannot get random bytes");
    player->decoder = decoder_create(&settings.key, MEMORY_ANY_NODE);
    player->observer = observer_create(&settings);
    return (player->decoder && player->observer) || error_set(error, "out of memory");
}

static RARE void note_step_back(struct player *player, struct input *input)
{
    nanos step = player->clock - input->frame.time;

    player->frames_out_of_order++;
    if (step < NOTABLE_STEP_BACK || input->has_gone_back)
        return;
    input->has_gone_back = true;
    input_warn(input,
               "goes back %s in time at frame %" PRIu64 "; the clock stands still until the "
               "capture catches up, which overstates rates (reordercap sorts a capture)",
               duration_string(step - step % SECOND).bytes, input->frames);
}

static void play_frame(struct player *player, struct input *input)
{
    struct seen_segment segment;

    if (UNLIKELY(input->frame.time < player->clock))
        note_step_back(player, input);
    player->clock = MAX(input->frame.time, player->clock);
    input->frame.time = player->clock;

    enum decode_result result = decoder_take(player->decoder, &input->frame, &segment);
    struct segment_tag *tag = player->split ? split_hold(player->split, &input->frame, result,
                                                         decoder_trail(player->decoder))
                                            : NULL;

    player->decoded[result]++;
    if (result == DECODE_SEGMENT) {
        observer_take(player->observer, &segment, tag);
    } else if (result == DECODE_UNKNOWN_LINK && !input->has_unknown_link) {
        input->has_unknown_link = true;
        input_warn(input, "has frames of link type %u, which cannot be read; skipping them",
                   input->frame.link_type);
    }
}

static void play_entry(struct player *player, struct input *input)
{
    player->clock = MAX(player->clock, input->next_time);
    if (player->observer)
        observer_advance(player->observer, player->clock);
    player->clock = log_input_play(input->log, &player->playback->witness, player->clock);
}

static void report_progress(const struct player *player)
{
    const struct playback *playback = player->playback;
    uint64_t bytes = player->finished_bytes;

    if (!playback->progress)
        return;
    for (size_t i = 0; i < playback->path_count; i++) {
        if (player->inputs[i].source)
            bytes += source_consumed(player->inputs[i].source);
    }
    playback->progress(playback->witness.context, bytes,
                       player->is_total_unknown ? 0 : MAX(player->total_bytes, bytes));
}

/* Of the inputs that tie for the earliest, the first that was named. They all lie at the top of the
 * heap, in the part under `place`. */
static uint32_t first_of_earliest(const struct heap *heap, uint32_t place)
{
    if (place >= heap->count || heap->nodes[place].key != heap->nodes[0].key)
        return UINT32_MAX;

    uint32_t left = first_of_earliest(heap, 2 * place + 1);
    uint32_t right = first_of_earliest(heap, 2 * place + 2);

    return MIN(heap->nodes[place].item, MIN(left, right));
}

static RARE void consider_reading_ahead(struct player *player, struct input *input)
{
    if (player->reading_threads == MAX_READING_THREADS || source_can_stall(input->source))
        return;
    input->capture = read_ahead_open(input->capture);
    input->is_read_ahead = true;
    player->reading_threads++;
}

/* Plays an input for as long as it is the earliest. */
static void play_run(struct player *player, struct input *input)
{
    nanos began = input->next_time;
    nanos others = player->by_time.count ? player->by_time.nodes[0].key : NEVER;

    while (input->next_time != NEVER && (input->next_time < others || input->next_time == began)) {
        if (input->log)
            play_entry(player, input);
        else
            play_frame(player, input);
        if (UNLIKELY(input->frames == READ_AHEAD_AFTER_FRAMES))
            consider_reading_ahead(player, input);
        input_advance(input);
        if (++player->steps % PROGRESS_INTERVAL == 0)
            report_progress(player);
    }
}

static void finish_input(struct player *player, struct input *input)
{
    input_report_fault(input);
    if (input->log)
        log_input_count(input->log, &player->log_counts);
    player->reading_threads -= input->is_read_ahead;
    player->finished_bytes += MAX(source_size(input->source), source_consumed(input->source));
    input_close(input);
}

/* A file that was closed is opened again when its turn comes, and may have been replaced since. */
static bool reopen(const struct player *player, struct input *input, struct error *error)
{
    return input_open(input, error) &&
           (!input->capture || player->observer ||
            error_set(error, "%s changed while it was being read", input->path));
}

static bool play_all(struct player *player, struct error *error)
{
    while (player->by_time.count) {
        uint32_t index = first_of_earliest(&player->by_time, 0);
        struct input *input = &player->inputs[index];

        if (!input->source && !reopen(player, input, error))
            return false;
        heap_remove(&player->by_time, index);
        play_run(player, input);
        if (input->next_time == NEVER)
            finish_input(player, input);
        else
            heap_set(&player->by_time, index, input->next_time);
    }
    report_progress(player);
    return true;
}

static void count_captures(const struct player *player, json_t *counts)
{
    const struct counter *observed = observer_counters(player->observer);
    uint64_t frames = 0;

    for (enum decode_result result = 0; result < DECODE_RESULTS; result++)
        frames += player->decoded[result];
    count_add_json(counts, "frames", frames);
    for (enum decode_result result = 0; result < DECODE_RESULTS; result++)
        count_add_json(counts, decode_result_name(result), player->decoded[result]);
    count_add_json(counts, "frames_out_of_order", player->frames_out_of_order);
    for (enum observer_count count = 0; count < OBSERVER_COUNTS; count++)
        count_add_json(counts, observer_count_name(count), counter_read(&observed[count]));
}

static json_t *count_all(const struct player *player)
{
    json_t *counts = json_object();

    if (player->captures)
        count_captures(player, counts);
    if (player->logs) {
        count_add_json(counts, "log_entries", player->log_counts.entries);
        count_add_json(counts, "bad_lines", player->log_counts.bad_lines);
        count_add_json(counts, "late_entries", player->log_counts.late_entries);
    }
    return counts;
}

json_t *inputs_play(const struct playback *playback, struct error *error)
{
    struct player player = {.playback = playback};
    bool played =
        survey_all(&player, error) && start_observing(&player, error) && play_all(&player, error);

    if (player.observer)
        observer_finish(player.observer);
    if (playback->finish)
        playback->finish(playback->witness.context);
    if (played && player.split)
        played = split_finish(player.split, error);

    json_t *counts = played ? count_all(&player) : NULL;

    split_close(player.split);
    observer_destroy(player.observer);
    decoder_destroy(player.decoder);
    for (size_t i = 0; player.inputs && i < playback->path_count; i++)
        input_close(&player.inputs[i]);
    heap_uninit(&player.by_time);
    free(player.inputs);
    return counts;
}
