/* How bulletins come onto the board. What follows from them is in board_settle.c. */
#include "cluster/board.h"

#include <stdlib.h>

#include "policy/oversight.h"
#include "policy/subject.h"

#define CASES_AT_ONCE   256
#define PATROL_INTERVAL (250 * MILLISECOND)
#define MOST_SKEW       HOUR

/* A flood that fills the board must not keep an operator's word from the others. */
#define OPERATOR_RESERVE 4096

bool board_init(struct board *board, const struct peers *peers, const struct hash_key *key,
                uint32_t capacity, struct instant now)
{
    *board = (struct board){.peers = peers, .key = *key, .started = now.wall};
    list_init(&board->unsettled);
    return roster_init(&board->cases, capacity + OPERATOR_RESERVE, sizeof(struct board_case));
}

static struct board_case *case_at(const struct board *board, uint32_t number)
{
    return CONTAINER_OF(roster_at(&board->cases, number), struct board_case, entry);
}

void board_uninit(struct board *board)
{
    for (uint32_t i = 0; i < board->cases.extent; i++) {
        for (struct notice *next, *notice = case_at(board, i)->notices; notice; notice = next) {
            next = notice->next;
            free(notice);
        }
    }
    roster_uninit(&board->cases);
}

static uint64_t case_id(const struct board *board, enum sanction sanction,
                        const struct client_name *client)
{
    return subject_roster_id(&board->key, client) ^ sanction;
}

/* NULL if there is none. */
static struct board_case *find_case(const struct board *board, uint64_t id)
{
    uint32_t number = roster_find(&board->cases, id);

    return roster_found(number) ? case_at(board, number) : NULL;
}

static struct board_case *case_of(const struct board *board, const struct bulletin *bulletin)
{
    return find_case(board, case_id(board, bulletin->record.sanction, &bulletin->record.client));
}

static void unsettle(struct board *board, struct board_case *file)
{
    if (file && !list_is_linked(&file->unsettled))
        list_append(&board->unsettled, &file->unsettled);
}

/* NULL if there is none. */
static struct notice *find_notice(const struct board *board, const struct bulletin *bulletin)
{
    const struct board_case *file = case_of(board, bulletin);
    struct notice *notice = file ? file->notices : NULL;

    while (notice && !bulletin_is_same(&notice->bulletin, bulletin))
        notice = notice->next;
    return notice;
}

static struct notice *add_notice(struct board *board, const struct bulletin *bulletin)
{
    const struct listing_record *record = &bulletin->record;
    uint32_t most = board->cases.capacity - (*record->reason.rule ? OPERATOR_RESERVE : 0);
    struct notice *notice = board->notice_count < most ? calloc(1, sizeof *notice) : NULL;
    uint64_t id = case_id(board, record->sanction, &record->client);
    struct board_case *file = find_case(board, id);

    if (!notice) {
        board->without_room++;
        return NULL;
    }
    if (!file)
        file = case_at(board, roster_insert(&board->cases, id));
    notice->next = file->notices;
    notice->is_own = box_name_equal(&bulletin->origin, &board->peers->self);
    file->notices = notice;
    board->notice_count++;
    return notice;
}

/* Puts a bulletin in place of any with its key. NULL if there is no room. */
static struct notice *post(struct board *board, const struct bulletin *bulletin)
{
    struct notice *notice = find_notice(board, bulletin);

    if (!notice)
        notice = add_notice(board, bulletin);
    if (!notice)
        return NULL;
    if (notice->bulletin.record.since != bulletin->record.since ||
        notice->bulletin.record.until != bulletin->record.until)
        notice->is_acted_on = false;
    notice->bulletin = *bulletin;
    notice->reading = board->reading;
    notice->is_served = true;
    notice->is_void = false;
    unsettle(board, case_of(board, bulletin));
    return notice;
}

/* What is done in the knowledge of a bulletin comes after it, however the boxes' clocks stand. */
static void post_as_latest(struct board *board, struct bulletin *bulletin)
{
    const struct board_case *file = case_of(board, bulletin);

    for (const struct notice *each = file ? file->notices : NULL; each; each = each->next)
        bulletin->record.since = MAX(bulletin->record.since, each->bulletin.record.since + 1);

    struct notice *notice = post(board, bulletin);

    if (notice)
        notice->needs_writing = notice->is_acted_on = true;
}

static struct bulletin release_of(const struct board *board, enum sanction sanction,
                                  const struct client_name *client, nanos wall)
{
    return (struct bulletin){
        .origin = board->peers->self,
        .is_release = true,
        .record = {.sanction = sanction, .client = *client, .since = wall, .until = NEVER},
    };
}

nanos board_release(struct board *board, enum sanction sanction, const struct client_name *client,
                    nanos wall)
{
    struct bulletin release = release_of(board, sanction, client, wall);

    post_as_latest(board, &release);
    return release.record.since;
}

static struct bulletin bulletin_of(const struct board *board, const struct listing *listing)
{
    struct bulletin bulletin = {.origin = board->peers->self};
    struct listing_reason *reason = &bulletin.record.reason;

    listing_record_of(board->policy, listing, &bulletin.record);
    if (*reason->origin)
        memcpy(bulletin.origin.bytes, reason->origin, sizeof bulletin.origin.bytes);
    *reason->origin = '\0';
    if (listing->sanction == SANCTION_QUARANTINE && listing->breach.rule)
        bulletin.record.until = NEVER;
    return bulletin;
}

/* For a listing that was made before: by an earlier run, or under an earlier config. NULL unless
 * the board lacked it. */
static struct notice *recall(struct board *board, const struct listing *listing)
{
    struct bulletin bulletin = bulletin_of(board, listing);
    struct bulletin release = release_of(board, listing->sanction, &listing->breach.client, 0);
    const struct notice *released = find_notice(board, &release);

    if (find_notice(board, &bulletin))
        return NULL;
    /* Our own release would have ended it, had that come later. */
    if (released && board->state == BOARD_ALONE)
        bulletin.record.since = MAX(bulletin.record.since, released->bulletin.record.since + 1);

    struct notice *notice = post(board, &bulletin);

    if (notice)
        notice->needs_writing = notice->is_own;
    return notice;
}

static void on_change(void *context, const struct listing *listing, enum listing_change change,
                      enum listing_agent agent)
{
    struct board *board = context;

    if (change == LISTING_ENDED)
        unsettle(board,
                 find_case(board, case_id(board, listing->sanction, &listing->breach.client)));
    if (change != LISTING_BEGUN || listing_origin(listing))
        return;
    if (agent == LISTING_BY_RECORD) {
        recall(board, listing);
    } else {
        struct bulletin bulletin = bulletin_of(board, listing);

        post_as_latest(board, &bulletin);
    }
}

void board_attend(struct board *board, struct policy *policy, struct instant now)
{
    const struct listing *listing;

    board->policy = policy;
    for (uint32_t cursor = 0; (listing = policy_next_listing(policy, &cursor));) {
        bool is_under_review = listing_origin(listing) && !listing->breach.reason->is_fixed;
        struct notice *notice = is_under_review ? NULL : recall(board, listing);

        if (notice)
            notice->alive_at = now.wall;
    }
    board->follower = (struct listing_follower){.context = board, .changed = on_change};
    policy_follow_listings(policy, &board->follower);
}

void board_leave(struct board *board)
{
    policy_unfollow_listings(board->policy, &board->follower);
    board->policy = NULL;
}

void board_set_state(struct board *board, enum board_state state, struct instant now)
{
    board->state = state;
    if (state == BOARD_READING)
        board->reading++;
    if (state != BOARD_CURRENT)
        return;
    board->finished_reading = board->reading;
    board->current_since = now.steady;
    board->cursor = 0;
    board->patrol_due = now.steady;
}

/* With no `state`, the bucket is the only memory of what an earlier run listed. */
static void take_back(struct board *board, const struct bulletin *bulletin, struct instant now)
{
    if (board->finished_reading || policy_config(board->policy)->state_directory ||
        bulletin->is_release || policy_find_listing(board->policy, &bulletin->record))
        return;
    if (bulletin_awaits_review(bulletin))
        board_list_for_review(board, bulletin, "", now);
    else if (bulletin->record.until > now.wall)
        policy_restore_listing(board->policy, &bulletin->record, now.steady);
}

/* What the bucket says in this box's name. One that we no longer hold is deleted when it is
 * settled. */
static void compare_own(struct board *board, const struct bulletin *bulletin, struct text value,
                        struct instant now)
{
    struct notice *notice = find_notice(board, bulletin);
    char bytes[BULLETIN_VALUE_BYTES];
    struct writer ours = WRITER_ON(bytes);

    if (!notice) {
        notice = post(board, bulletin);
        take_back(board, bulletin, now);
    }
    if (!notice)
        return;
    notice->reading = board->reading;
    notice->bulletin.written = bulletin->written;
    notice->bulletin.record.since = MAX(notice->bulletin.record.since, bulletin->record.since);
    bulletin_add_value(&ours, &notice->bulletin, policy_config(board->policy));
    notice->needs_writing = !text_equal(writer_text(&ours), value);
}

static void take_deletion(struct board *board, const struct bulletin *bulletin)
{
    struct notice *notice = find_notice(board, bulletin);

    if (notice && !notice->is_own) {
        notice->is_void = true;
        unsettle(board, case_of(board, bulletin));
    }
}

enum receipt board_receive(struct board *board, struct text key, struct text value,
                           struct instant now)
{
    struct bulletin bulletin;
    bool is_served;

    if (!bulletin_read_key(key, &bulletin))
        return RECEIPT_MALFORMED;
    if (!value.length) {
        take_deletion(board, &bulletin);
        return RECEIPT_TAKEN;
    }

    enum receipt receipt =
        bulletin_read_value(value, policy_config(board->policy), &bulletin, &is_served);

    if (receipt != RECEIPT_TAKEN)
        return receipt;
    if (MAX(bulletin.written, bulletin.record.since) > now.wall + MOST_SKEW)
        return RECEIPT_MISDATED;
    if (box_name_equal(&bulletin.origin, &board->peers->self)) {
        if (board->state == BOARD_READING)
            compare_own(board, &bulletin, value, now);
        return RECEIPT_TAKEN;
    }

    struct notice *notice = post(board, &bulletin);

    if (notice) {
        nanos alive_at = board->state == BOARD_READING ? MIN(bulletin.written, now.wall) : now.wall;

        notice->alive_at = MAX(notice->alive_at, alive_at);
        notice->is_served =
            is_served || box_name_shares_site(&bulletin.origin, &board->peers->self);
    }
    return RECEIPT_TAKEN;
}

static void settle(struct board *board, struct board_case *file, const struct outlet *outlet,
                   struct instant now)
{
    board_settle(board, file, outlet, now);
    list_remove(&file->unsettled);
    if (!file->notices)
        roster_remove(&board->cases, roster_find(&board->cases, roster_id(&file->entry)));
}

void board_tick(struct board *board, const struct outlet *outlet, struct instant now)
{
    int budget = CASES_AT_ONCE;

    /* Half of the bucket may tell of a listing and not yet of its release. */
    if (board->state == BOARD_READING)
        return;
    for (; budget && !list_is_empty(&board->unsettled); budget--)
        settle(board, CONTAINER_OF(board->unsettled.next, struct board_case, unsettled), outlet,
               now);
    for (; budget && now.steady >= board->patrol_due; budget--) {
        if (board->cursor == board->cases.extent) {
            board->cursor = 0;
            board->patrol_due = now.steady + PATROL_INTERVAL;
        } else if (case_at(board, board->cursor++)->notices) {
            settle(board, case_at(board, board->cursor - 1), outlet, now);
        }
    }
}
