/* Each part is a byte that says what happens to a box, and then a message, or a bucket's key and
 * value on two lines. Whatever the box hears, what it writes to the bucket must be readable. */
#include "../unit/cluster/world.h"
#include "fuzz.h"

/* Small tables, since each input has a new box. */
static const char yaml[] = COURT_CONFIG(
    "{when: 'cost > 10 or errors > 5', then: quarantine}") "quarantine: {min_stay: 4s}\n"
                                                           "limits: {clients: 1024, connections: "
                                                           "64}\n"
                                                           "cluster: {nats: 'nats://192.0.2.9', "
                                                           "lease: 30s, site: s, name: a}\n";

enum event {
    EVENT_MESSAGE,
    EVENT_ENTRY,
    EVENT_REQUESTS,
    EVENT_WAIT,
    EVENT_RELEASE,
    EVENT_STATE,
    EVENTS,
};

static void receive(struct member *member, enum parcel_kind kind, struct text key, struct text body)
{
    key = guarded_copy(key);
    body = guarded_copy(body);
    box_receive(member->box, kind, key, body, member_now(member));
    guarded_free(key);
    guarded_free(body);
}

static void wait_at_once(struct member *member, nanos duration)
{
    member->world->wall += duration;
    court_wait(&member->court, duration);
}

static void play(struct member *member, struct text part)
{
    enum event event = take_number(&part, 1) % EVENTS;
    struct client_name client = court_client("x-tenant=t");

    if (event == EVENT_MESSAGE) {
        receive(member, PARCEL_FOR_SITE, TEXT(""), part);
    } else if (event == EVENT_ENTRY) {
        struct text key = text_cut(&part, '\n');

        receive(member, PARCEL_ENTRY, key, part);
    } else if (event == EVENT_REQUESTS) {
        member_verdicts(member, "t", take_number(&part, 1) % 16);
    } else if (event == EVENT_WAIT) {
        wait_at_once(member, take_number(&part, 2) * MILLISECOND);
    } else if (event == EVENT_RELEASE) {
        if (policy_release(member->court.policy, SANCTION_QUARANTINE, &client, member->court.now))
            board_release(&member->box->board, SANCTION_QUARANTINE, &client, member->world->wall);
    } else {
        box_set_state(member->box, take_number(&part, 1) % (BOARD_CURRENT + 1), member_now(member));
    }
}

static void check_bucket(struct world *world, const struct config *config)
{
    const struct list *entries = &world->bucket.parcels;

    for (const struct list *link = entries->next; link != entries; link = link->next) {
        const struct parcel *entry = CONTAINER_OF(link, struct parcel, link);
        struct bulletin bulletin;
        bool is_served;

        CHECK(bulletin_read_key(entry->key, &bulletin));
        if (entry->body.length)
            CHECK_EQUAL(bulletin_read_value(entry->body, config, &bulletin, &is_served),
                        RECEIPT_TAKEN);
    }
}

void fuzz_cluster(struct text input)
{
    struct world world;

    world_open(&world);

    struct member *member = world_join(&world, 0, yaml);

    while (input.length) {
        play(member, take_part(&input));
        world_wait(&world, WORLD_TICK);
    }
    check_bucket(&world, member->court.config);
    world_close(&world);
}
