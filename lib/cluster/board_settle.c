#include <stdio.h>
#include <stdlib.h>

#include "cluster/board.h"
#include "policy/oversight.h"

#define RENEWAL (BULLETIN_LIFETIME / 3)

/* How long an origin has to write again what a new bucket lacks. */
#define REWRITING_TIME (10 * SECOND)

static nanos time_since(nanos then, nanos now)
{
    return now > then ? now - then : 0;
}

static void list_as(struct board *board, struct listing_record record, const char *origin,
                    struct instant now)
{
    snprintf(record.reason.origin, sizeof record.reason.origin, "%s", origin);
    policy_restore_listing(board->policy, &record, now.steady);
}

void board_list_for_review(struct board *board, const struct bulletin *bulletin, const char *origin,
                           struct instant now)
{
    struct listing_record record = bulletin->record;

    record.until = now.wall + policy_config(board->policy)->quarantine.min_stay.time;
    record.reason.is_fixed = false;
    list_as(board, record, origin, now);
}

/* Voids what came before the latest release. A release that is news also clears the client's
 * counts, as it did where it was made; but not those that it has been listed for since. */
static void apply_releases(struct board *board, struct board_case *file, struct instant now)
{
    struct notice *latest = NULL;
    bool is_listed_since = false;

    for (struct notice *each = file->notices; each; each = each->next) {
        if (each->bulletin.is_release && each->is_served && !each->is_void &&
            (!latest || each->bulletin.record.since > latest->bulletin.record.since))
            latest = each;
    }
    if (!latest)
        return;

    const struct listing_record *release = &latest->bulletin.record;

    for (struct notice *each = file->notices; each; each = each->next) {
        if (each->bulletin.is_release)
            continue;
        each->is_void |= each->bulletin.record.since <= release->since;
        is_listed_since |= !each->is_void && each->is_served;
    }
    if (!latest->is_acted_on && !is_listed_since && release->since > board->started)
        policy_release(board->policy, release->sanction, &release->client, now.steady);
    latest->is_acted_on = true;
}

static bool send_entry(const struct board *board, const struct bulletin *bulletin, bool is_deletion,
                       const struct outlet *outlet)
{
    char key_bytes[BULLETIN_KEY_BYTES];
    char value_bytes[BULLETIN_VALUE_BYTES];
    struct writer key = WRITER_ON(key_bytes);
    struct writer value = WRITER_ON(value_bytes);

    bulletin_add_key(&key, bulletin);
    if (!is_deletion)
        bulletin_add_value(&value, bulletin, policy_config(board->policy));
    return outlet->send(outlet->context, PARCEL_ENTRY, writer_text(&key), writer_text(&value));
}

static bool is_missing_from_bucket(const struct board *board, const struct notice *notice)
{
    return notice->reading < board->finished_reading;
}

static bool still_holds(struct board *board, const struct notice *own, struct instant now)
{
    const struct listing_record *record = &own->bulletin.record;

    if (own->bulletin.is_release)
        return time_since(record->since, now.wall) < BOARD_RELEASES_KEPT;

    const struct listing *listing = policy_find_listing(board->policy, record);

    if (!listing || listing_origin(listing))
        return false;
    if (own->is_void)
        policy_withdraw_listing(board->policy, record);
    return !own->is_void;
}

/* False once it is spent. One that ends while we are alone is found in the bucket later. */
static bool settle_own(struct board *board, struct notice *own, const struct outlet *outlet,
                       struct instant now)
{
    bool holds = still_holds(board, own, now);

    if (board->state != BOARD_CURRENT)
        return holds;
    if (!holds)
        return !send_entry(board, &own->bulletin, true, outlet);
    if (own->needs_writing || is_missing_from_bucket(board, own) ||
        now.wall - own->bulletin.written > RENEWAL) {
        own->bulletin.written = now.wall;
        own->reading = board->reading;
        own->needs_writing = !send_entry(board, &own->bulletin, false, outlet);
    }
    return true;
}

static void look_for_origin(const struct board *board, struct notice *notice, struct instant now)
{
    const struct peer *origin = peers_find(board->peers, &notice->bulletin.origin);

    /* Else setting the clock back would lengthen the lease. */
    notice->alive_at = MIN(notice->alive_at, now.wall);
    if (!origin)
        return;
    notice->alive_at = MAX(notice->alive_at, now.wall - (now.steady - origin->heard_at));
    /* It ended while the bucket was lost, or its deletion has aged out. */
    if (is_missing_from_bucket(board, notice) && board->state == BOARD_CURRENT &&
        origin->heard_at > MAX(origin->present_since, board->current_since) + REWRITING_TIME)
        notice->is_void = true;
}

/* A listing with an end needs no origin. A rule's is worth one stay of silence, after which the
 * rules here can list the client again if it still deserves that. */
static bool is_in_force(const struct board *board, const struct notice *notice, struct instant now)
{
    const struct config *config = policy_config(board->policy);
    nanos patience = config->cluster->lease;

    if (notice->is_void || !notice->is_served || notice->bulletin.is_release)
        return false;
    if (notice->bulletin.record.until != NEVER)
        return now.wall < notice->bulletin.record.until;
    if (bulletin_awaits_review(&notice->bulletin))
        patience = MIN(patience, MAX(config->quarantine.min_stay.time, PEERS_SILENCE));
    return time_since(notice->alive_at, now.wall) < patience;
}

static bool is_copy_of(const struct listing *listing, const struct notice *notice)
{
    const char *origin = listing ? listing_origin(listing) : NULL;

    return origin && strcmp(origin, notice->bulletin.origin.bytes) == 0;
}

/* False once it is spent. One that has only lapsed is kept, since its origin may come back. */
static bool settle_foreign(struct board *board, struct notice *notice, struct instant now)
{
    const struct bulletin *bulletin = &notice->bulletin;

    look_for_origin(board, notice, now);
    if (is_in_force(board, notice, now))
        return true;

    const struct listing *listing =
        bulletin->is_release ? NULL : policy_find_listing(board->policy, &bulletin->record);

    if (is_copy_of(listing, notice) && listing->breach.reason->is_fixed)
        policy_withdraw_listing(board->policy, &bulletin->record);
    return !notice->is_void && time_since(bulletin->written, now.wall) < BULLETIN_LIFETIME;
}

static bool outlasts(const struct bulletin *bulletin, const struct listing *listing,
                     struct instant now)
{
    nanos left = time_since(now.wall, bulletin->record.until);

    return listing->due != NEVER && left > time_since(now.steady, listing->due) + SECOND;
}

/* Our own listing is never replaced: when it ends, the case is settled again. */
static void copy(struct board *board, struct notice *notice, struct instant now)
{
    const struct bulletin *bulletin = &notice->bulletin;
    const struct listing *listing = policy_find_listing(board->policy, &bulletin->record);
    bool is_news = !notice->is_acted_on;
    struct listing_record record;

    notice->is_acted_on = true;
    if (policy_config(board->policy)->cluster->releases_locally &&
        bulletin_awaits_review(bulletin) &&
        !box_name_shares_site(&bulletin->origin, &board->peers->self)) {
        if (is_news && !listing)
            board_list_for_review(board, bulletin, bulletin->origin.bytes, now);
        return;
    }
    if (listing && !(is_news && is_copy_of(listing, notice)) &&
        !(listing_origin(listing) && outlasts(bulletin, listing, now)))
        return;
    record = bulletin->record;
    record.reason.is_fixed = true;
    list_as(board, record, bulletin->origin.bytes, now);
}

void board_settle(struct board *board, struct board_case *file, const struct outlet *outlet,
                  struct instant now)
{
    apply_releases(board, file, now);
    for (struct notice **link = &file->notices; *link;) {
        struct notice *notice = *link;

        if (notice->is_own ? settle_own(board, notice, outlet, now)
                           : settle_foreign(board, notice, now)) {
            link = &notice->next;
        } else {
            *link = notice->next;
            board->notice_count--;
            free(notice);
        }
    }
    for (struct notice *each = file->notices; each; each = each->next) {
        if (!each->is_own && is_in_force(board, each, now))
            copy(board, each, now);
    }
}
