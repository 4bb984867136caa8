#include "cluster/cluster.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/random.h>

#include "cluster/box.h"
#include "cluster/uplink.h"
#include "control/clock.h"
#include "control/values.h"
#include "policy/oversight.h"

#define BYTES_AT_ONCE 32768 /* taken in between two merges */
#define PARCEL_COST   64    /* in such bytes, besides its own */

struct traffic {
    uint64_t messages;
    uint64_t bytes;
};

struct cluster {
    struct box *box;
    struct uplink *uplink;
    struct mailbag outgoing;
    struct mailbag incoming;
    struct traffic sent;
    struct traffic received;
    uint64_t unsent;
    uint64_t connections;
    bool has_attended;
    nanos changed_at; /* when it was last connected, or cut off */
    char server[256];
    struct error fault; /* why it is alone, once that is known */
};

static const struct {
    const char *counter;
    const char *complaint; /* for the log, the first time */
} refusals[RECEIPT_KINDS] = {
    [RECEIPT_MALFORMED] = {"malformed", "a malformed message"},
    [RECEIPT_OTHER_VERSION] = {"other_version", "a message from another version of Spillway"},
    [RECEIPT_MISMATCHED] =
        {"profile_differs",
         "usage of a profile that is missing here, or has another window or per"},
    [RECEIPT_MISDATED] = {"clock_ahead", "a listing from a box whose clock is over an hour ahead"},
    [RECEIPT_NAMESAKE] = {"same_name", "a message from another box with this one's cluster.name"},
    [RECEIPT_NO_ROOM] = {"boxes_full", "a message from one box more than it can keep track of"},
};

static struct instant instant_at(nanos steady)
{
    return (struct instant){steady, clock_wall_at(steady)};
}

static void count(struct traffic *traffic, const struct parcel *parcel)
{
    traffic->messages++;
    traffic->bytes += parcel->key.length + parcel->body.length;
}

static bool post(void *context, enum parcel_kind kind, struct text key, struct text body)
{
    struct cluster *cluster = context;
    struct parcel *parcel = mailbag_is_full(&cluster->outgoing) ? NULL : parcel_create(key, body);

    if (!parcel) {
        cluster->unsent++;
        return false;
    }
    parcel->kind = kind;
    count(&cluster->sent, parcel);
    mailbag_put(&cluster->outgoing, parcel);
    return true;
}

static bool start(struct cluster *cluster, const struct config *config, struct error *error)
{
    struct box_seed seed;

    if (getrandom(&seed, sizeof seed, 0) != sizeof seed)
        return error_set(error, "cannot get random bytes: %s", strerror(errno));
    cluster->box =
        box_create(config, &seed, (struct outlet){cluster, post}, instant_at(cluster->changed_at));
    if (!cluster->box)
        return error_set(error, "not enough memory for the cluster; lower limits.clients");
    cluster->uplink = uplink_open(config->cluster, config->cores.control, error);
    return cluster->uplink != NULL;
}

struct cluster *cluster_open(const struct config *config, struct error *error)
{
    struct cluster *cluster = calloc(1, sizeof *cluster);

    if (!cluster) {
        error_set(error, "out of memory");
        return NULL;
    }
    mailbag_init(&cluster->outgoing);
    mailbag_init(&cluster->incoming);
    cluster->changed_at = clock_steady();
    snprintf(cluster->server, sizeof cluster->server, "%s", config->cluster->servers[0].shown);
    if (start(cluster, config, error))
        return cluster;
    cluster_close(cluster);
    return NULL;
}

void cluster_close(struct cluster *cluster)
{
    if (!cluster)
        return;
    uplink_close(cluster->uplink, &cluster->outgoing);
    box_destroy(cluster->box);
    mailbag_empty(&cluster->outgoing);
    mailbag_empty(&cluster->incoming);
    free(cluster);
}

/* Nobody would ever release them. */
static void end_copies(struct policy *policy)
{
    const struct listing *listing;
    struct listing_record record;

    for (uint32_t cursor = 0; (listing = policy_next_listing(policy, &cursor));) {
        if (listing_origin(listing) && listing->due == NEVER) {
            listing_record_of(policy, listing, &record);
            policy_withdraw_listing(policy, &record);
        }
    }
}

void cluster_attend(struct cluster *cluster, struct policy *policy)
{
    if (!cluster) {
        end_copies(policy);
        return;
    }
    if (!box_attend(cluster->box, policy, instant_at(clock_steady())))
        fputs("spillway: cluster: for want of memory, some usage is not added up\n", stderr);
    /* Other services may be served now. */
    if (cluster->has_attended)
        uplink_read_again(cluster->uplink);
    cluster->has_attended = true;
}

void cluster_leave(struct cluster *cluster, struct policy *heir)
{
    if (cluster)
        box_leave(cluster->box, heir);
}

/* The log gets each change, but not each attempt. */
static void take_news(struct cluster *cluster, const struct parcel *news, struct instant now)
{
    bool was_connected = cluster->box->is_connected;

    box_set_state(cluster->box, news->state, now);
    snprintf(cluster->server, sizeof cluster->server, "%s", news->key.bytes);
    if (was_connected != cluster->box->is_connected)
        cluster->changed_at = now.steady;
    if (news->state == BOARD_CURRENT && !was_connected) {
        cluster->connections++;
        *cluster->fault.message = '\0';
        fprintf(stderr, "spillway: cluster: connected to %s as %s\n", cluster->server,
                cluster->box->peers.self.bytes);
    } else if (news->state == BOARD_ALONE) {
        mailbag_empty(&cluster->outgoing);
        if (!*cluster->fault.message)
            fprintf(stderr, "spillway: cluster: going on alone; %s: %s\n", cluster->server,
                    news->body.bytes);
        error_set(&cluster->fault, "%s", news->body.bytes);
    }
}

static void take_message(struct cluster *cluster, const struct parcel *parcel, struct instant now)
{
    enum receipt receipt = box_receive(cluster->box, parcel->kind, parcel->key, parcel->body, now);

    count(&cluster->received, parcel);
    if (receipt != RECEIPT_TAKEN && cluster->box->receipts[receipt] == 1)
        fprintf(stderr, "spillway: cluster: got %s; see \"%s\" in status\n",
                refusals[receipt].complaint, refusals[receipt].counter);
}

void cluster_tick(struct cluster *cluster)
{
    if (!cluster)
        return;
    uplink_trade(cluster->uplink, &cluster->outgoing, &cluster->incoming);

    /* Only now: a message must not seem to have come before it was sent. */
    struct instant instant = instant_at(clock_steady());
    struct parcel *parcel;

    for (size_t cost = 0; cost < BYTES_AT_ONCE && (parcel = mailbag_take(&cluster->incoming));) {
        cost += PARCEL_COST + parcel->key.length + parcel->body.length;
        if (parcel->is_news)
            take_news(cluster, parcel, instant);
        else
            take_message(cluster, parcel, instant);
        free(parcel);
    }
    box_tick(cluster->box, instant);
}

nanos cluster_release(struct cluster *cluster, enum sanction sanction,
                      const struct client_name *client)
{
    return board_release(&cluster->box->board, sanction, client, clock_wall());
}

void cluster_recall_release(struct cluster *cluster, enum sanction sanction,
                            const struct client_name *client, nanos time)
{
    board_release(&cluster->box->board, sanction, client, time);
}

static json_t *describe_boxes(const struct peers *peers, nanos now)
{
    json_t *boxes = json_array();

    for (const struct peer *peer = peers->all; peer != peers->all + peers->count; peer++) {
        if (peer_is_present(peer, now) && peers_find(peers, &peer->name) == peer)
            json_array_append_new(boxes,
                                  json_pack("{ss sb sI}", "name", peer->name.bytes, "same_site",
                                            peer->is_neighbour, "heard_ms_ago",
                                            (json_int_t)((now - peer->heard_at) / MILLISECOND)));
    }
    return boxes;
}

static json_t *describe_faults(const struct cluster *cluster, const struct box_figures *figures)
{
    json_t *faults = json_object();

    for (enum receipt receipt = RECEIPT_TAKEN + 1; receipt < RECEIPT_KINDS; receipt++)
        count_add_json(faults, refusals[receipt].counter, cluster->box->receipts[receipt]);
    count_add_json(faults, "usage_full", figures->lines_without_room);
    count_add_json(faults, "entries_full", cluster->box->board.without_room);
    count_add_json(faults, "inbox_full", uplink_dropped(cluster->uplink));
    count_add_json(faults, "outbox_full", cluster->unsent);
    return faults;
}

void cluster_describe(const struct cluster *cluster, json_t *status)
{
    if (!cluster)
        return;

    const struct box *box = cluster->box;
    struct box_figures figures = box_figures(box);
    nanos now = clock_steady();
    json_t *object =
        json_pack("{ss ss sb ss so}", "name", box->peers.self.bytes, "state",
                  box->is_connected ? "connected" : "alone", "connected", box->is_connected, "nats",
                  cluster->server, "boxes", describe_boxes(&box->peers, now));
    const struct named_count members[] = {
        {"state_seconds", (now - cluster->changed_at) / SECOND},
        {"neighbours", peers_count_neighbours(&box->peers, now)},
        {"shared_clients", figures.shared_clients},
        {"entries", box->board.notice_count},
        {"connections", cluster->connections},
        {"resends", box->resends},
        {"messages_sent", cluster->sent.messages},
        {"messages_received", cluster->received.messages},
        {"bytes_sent", cluster->sent.bytes},
        {"bytes_received", cluster->received.bytes},
        {"reports_sent", figures.lines_sent},
        {"reports_received", figures.lines_received},
    };

    counts_add_json(object, members, COUNT_OF(members));
    if (*cluster->fault.message)
        json_object_set_new(object, "fault", printable_json(cluster->fault.message));
    json_object_set_new(object, "faults", describe_faults(cluster, &figures));
    json_object_set_new(status, "cluster", object);
}
