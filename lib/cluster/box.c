#include "cluster/box.h"

#include <stdlib.h>

#define SUBJECTS_AT_ONCE 1024

/* So that a neighbour which cannot keep up is not buried by its own calls for more. */
#define RESEND_SPACING SECOND

struct box *box_create(const struct config *config, const struct box_seed *seed,
                       struct outlet outlet, struct instant now)
{
    struct box *box = calloc(1, sizeof *box);

    if (!box)
        return NULL;
    box->outlet = outlet;
    box->started = now.steady;
    box->peers.run = seed->run;
    box_name_make(&box->peers.self, text_of(config->cluster->site), text_of(config->cluster->name));
    if (board_init(&box->board, &box->peers, &seed->key, 2 * config->limits.clients, now))
        return box;
    box_destroy(box);
    return NULL;
}

void box_destroy(struct box *box)
{
    if (!box)
        return;
    for (size_t i = 0; i < box->sum_count; i++)
        sum_destroy(box->sums[i]);
    board_uninit(&box->board);
    free(box);
}

/* NULL if the profile has none of its own, or it is counted alone. */
static struct family *summed_family(struct policy *policy, const struct config_profile *profile)
{
    struct family *family = policy_family_of(policy, profile);

    return family->template == profile && sum_is_possible(policy, family) ? family : NULL;
}

/* NULL if there is none. */
static struct sum *sum_named(const struct box *box, const char *profile)
{
    for (size_t i = 0; i < box->sum_count; i++) {
        if (strcmp(box->sums[i]->head.profile, profile) == 0)
            return box->sums[i];
    }
    return NULL;
}

/* False if it has none yet, and memory is short. */
static bool attend_sum(struct box *box, struct policy *policy, struct family *family)
{
    struct sum *sum = sum_named(box, family->template->name);

    if (!sum) {
        sum = sum_create(family, policy_config(policy)->limits.clients, box->started);
        if (!sum)
            return false;
        box->sums[box->sum_count++] = sum;
    }
    sum_attend(sum, policy, family);
    return true;
}

bool box_attend(struct box *box, struct policy *policy, struct instant now)
{
    const struct config *config = policy_config(policy);
    bool has_all = true;

    board_attend(&box->board, policy, now);
    for (size_t i = 0; i < config->profile_count; i++) {
        struct family *family = summed_family(policy, &config->profiles[i]);

        if (family && !attend_sum(box, policy, family))
            has_all = false;
    }
    peers_start_over(&box->peers);
    return has_all;
}

/* Whether each book that holds neighbours' counts goes on as it is, and none is copied from one. */
static bool sums_fit(const struct box *box, struct policy *heir)
{
    const struct config *config = policy_config(heir);
    size_t count = 0;

    for (size_t i = 0; i < config->profile_count; i++) {
        const struct family *family = summed_family(heir, &config->profiles[i]);
        const struct sum *sum = family ? sum_named(box, family->template->name) : NULL;

        if (family && (!sum || !sum_fits(sum, family)))
            return false;
        count += family != NULL;
    }
    return count == box->sum_count;
}

/* In a book of another shape, neighbours' counts could not be told from our own. So they are taken
 * out, and asked for again. */
void box_leave(struct box *box, struct policy *heir)
{
    bool starts_over = heir && !sums_fit(box, heir);

    for (size_t i = 0; i < box->sum_count; i++) {
        if (starts_over)
            sum_take_back(box->sums[i]);
        sum_leave(box->sums[i]);
    }
    while (starts_over && box->sum_count)
        sum_destroy(box->sums[--box->sum_count]);
    board_leave(&box->board);
}

void box_set_state(struct box *box, enum board_state state, struct instant now)
{
    board_set_state(&box->board, state, now);
    /* Not before: a release that we have yet to read may clear the counts that we would send. */
    if (state != BOARD_READING)
        box->is_connected = state == BOARD_CURRENT;
    if (state == BOARD_CURRENT)
        box->peers.pulse_due = box->round_due = now.steady;
}

static enum receipt receive_usage(struct box *box, const struct peer *sender,
                                  struct wire_reader *message, nanos now)
{
    struct report_head head;

    report_read_head(message, &head);
    if (message->is_bad)
        return RECEIPT_MALFORMED;

    struct sum *sum = sum_named(box, head.profile);

    return sum ? sum_receive(sum, sender, &head, *message, now) : RECEIPT_MISMATCHED;
}

static enum receipt receive_message(struct box *box, struct text body, nanos now)
{
    struct wire_reader message = {.rest = body};
    const struct peer *sender;

    if (body.length > WIRE_MAX_BYTES)
        return RECEIPT_MALFORMED;

    enum receipt of_head = peers_receive(&box->peers, &message, now, &sender);
    enum receipt of_usage = sender ? receive_usage(box, sender, &message, now) : RECEIPT_TAKEN;

    return of_usage != RECEIPT_TAKEN ? of_usage : of_head;
}

enum receipt box_receive(struct box *box, enum parcel_kind kind, struct text key, struct text body,
                         struct instant now)
{
    enum receipt receipt = kind == PARCEL_ENTRY ? board_receive(&box->board, key, body, now)
                                                : receive_message(box, body, now.steady);

    box->receipts[receipt]++;
    return receipt;
}

/* The pulse goes first: its echoes let neighbours date the usage that follows. */
static void begin_round(struct box *box, nanos now)
{
    size_t neighbours = peers_count_neighbours(&box->peers, now);
    bool resends = box->is_connected && box->peers.owes_resend && now >= box->resend_allowed;

    box->round_due = now + BOX_ROUND;
    if (box->is_connected)
        peers_announce(&box->peers, &box->outlet, now);
    if (resends) {
        box->peers.owes_resend = false;
        box->resend_allowed = now + RESEND_SPACING;
        box->resends++;
    }
    for (size_t i = 0; i < box->sum_count; i++) {
        sum_begin_round(box->sums[i], neighbours, now);
        if (resends)
            sum_begin_resend(box->sums[i]);
    }
}

void box_tick(struct box *box, struct instant now)
{
    size_t budget = SUBJECTS_AT_ONCE;

    board_tick(&box->board, &box->outlet, now);
    if (now.steady >= box->round_due)
        begin_round(box, now.steady);
    if (!box->is_connected)
        return;
    box->first_sum++;
    for (size_t i = 0; i < box->sum_count && budget; i++)
        sum_send(box->sums[(box->first_sum + i) % box->sum_count], &box->peers, &box->outlet,
                 now.steady, &budget);
}

struct box_figures box_figures(const struct box *box)
{
    struct box_figures figures = {0};

    for (size_t i = 0; i < box->sum_count; i++) {
        const struct sum *sum = box->sums[i];

        figures.shared_clients += sum->subjects.roster.count;
        figures.lines_sent += sum->lines_sent;
        figures.lines_received += sum->lines_received;
        figures.lines_without_room += sum->lines_without_room;
    }
    return figures;
}
