#include "world.h"

#include <stdio.h>
#include <stdlib.h>

#include "policy/succession.h"

void world_open(struct world *world)
{
    *world = (struct world){.wall = 20000 * DAY};
    mailbag_init(&world->bucket);
    for (size_t i = 0; i < WORLD_BOXES; i++)
        mailbag_init(&world->members[i].inbox);
}

void world_close(struct world *world)
{
    for (size_t i = 0; i < WORLD_BOXES; i++) {
        if (world->members[i].box)
            member_kill(&world->members[i]);
    }
    mailbag_empty(&world->bucket);
    free(world->last_message);
}

struct instant member_now(const struct member *member)
{
    return (struct instant){member->court.now, member->world->wall + member->skew};
}

static void put(struct mailbag *bag, enum parcel_kind kind, struct text key, struct text body)
{
    struct parcel *parcel = parcel_create(key, body);

    REQUIRE(parcel);
    parcel->kind = kind;
    mailbag_put(bag, parcel);
}

static void store(struct world *world, struct text key, struct text value)
{
    struct mailbag kept;

    mailbag_init(&kept);
    for (struct parcel *entry; (entry = mailbag_take(&world->bucket));) {
        if (text_equal(entry->key, key))
            free(entry);
        else
            mailbag_put(&kept, entry);
    }
    mailbag_pour(&world->bucket, &kept);
    put(&world->bucket, PARCEL_ENTRY, key, value);
}

static bool happens(struct world *world, unsigned in_100)
{
    return (unsigned)rand_r(&world->seed) % 100 < in_100;
}

static bool route(void *context, enum parcel_kind kind, struct text key, struct text body)
{
    struct member *sender = context;
    struct world *world = sender->world;

    if (kind == PARCEL_ENTRY)
        store(world, key, body);
    if (kind == PARCEL_FOR_SITE) {
        free(world->last_message);
        world->last_message = parcel_create(key, body);
    }
    for (struct member *to = world->members; to != world->members + WORLD_BOXES; to++) {
        if (!to->is_connected || (kind != PARCEL_ENTRY && to == sender) ||
            (kind == PARCEL_FOR_SITE &&
             !box_name_shares_site(&to->box->peers.self, &sender->box->peers.self)))
            continue;
        if (kind == PARCEL_ENTRY || !happens(world, world->lost_in_100))
            put(&to->inbox, kind, key, body);
        if (kind != PARCEL_ENTRY && happens(world, world->repeated_in_100))
            put(&to->inbox, kind, key, body);
    }
    return true;
}

struct member *world_boot(struct world *world, size_t number, const char *yaml, nanos uptime)
{
    struct member *member = &world->members[number];
    struct box_seed seed = {++world->runs * 0x9e3779b97f4a7c15, {{number, 7}}};

    member->world = world;
    court_open(&member->court, yaml);
    member->court.now = uptime;
    policy_set_wall_clock(member->court.policy, uptime, member_now(member).wall);
    member->box =
        box_create(member->court.config, &seed, (struct outlet){member, route}, member_now(member));
    REQUIRE(member->box && box_attend(member->box, member->court.policy, member_now(member)));
    return member;
}

struct member *world_join(struct world *world, size_t number, const char *yaml)
{
    struct member *member = world_boot(world, number, yaml, HOUR + number * 7654321 * MILLISECOND);

    member_connect(member);
    return member;
}

void member_connect(struct member *member)
{
    const struct list *entries = &member->world->bucket.parcels;

    member->is_connected = true;
    box_set_state(member->box, BOARD_READING, member_now(member));
    for (const struct list *link = entries->next; link != entries; link = link->next) {
        const struct parcel *entry = CONTAINER_OF(link, struct parcel, link);

        box_receive(member->box, PARCEL_ENTRY, entry->key, entry->body, member_now(member));
    }
    box_set_state(member->box, BOARD_CURRENT, member_now(member));
}

void member_cut_off(struct member *member)
{
    member->is_connected = false;
    mailbag_empty(&member->inbox);
    box_set_state(member->box, BOARD_ALONE, member_now(member));
}

void member_reload(struct member *member, const char *yaml)
{
    struct court *court = &member->court;
    struct succession succession;
    struct error error;
    struct court heir;

    court_open(&heir, yaml);
    REQUIRE(succession_begin(&succession, court->policy, heir.policy, &error));
    box_leave(member->box, heir.policy);

    struct legacy *legacy = succession_complete(&succession, court->now);

    policy_destroy(heir.policy);
    legacy_destroy(legacy);
    config_free(court->config);
    court->config = heir.config;
    REQUIRE(box_attend(member->box, court->policy, member_now(member)));
}

void member_kill(struct member *member)
{
    member_cut_off(member);
    box_leave(member->box, NULL);
    box_destroy(member->box);
    member->box = NULL;
    court_close(&member->court);
}

void world_restart_nats(struct world *world)
{
    mailbag_empty(&world->bucket);
    for (size_t i = 0; i < WORLD_BOXES; i++) {
        if (world->members[i].box)
            member_cut_off(&world->members[i]);
    }
    for (size_t i = 0; i < WORLD_BOXES; i++) {
        if (world->members[i].box)
            member_connect(&world->members[i]);
    }
}

static void tick(struct member *member)
{
    struct parcel *parcel;

    for (; !member->is_stalled && (parcel = mailbag_take(&member->inbox)); free(parcel))
        box_receive(member->box, parcel->kind, parcel->key, parcel->body, member_now(member));
    box_tick(member->box, member_now(member));
}

void world_wait(struct world *world, nanos duration)
{
    for (nanos waited = 0; waited < duration; waited += WORLD_TICK) {
        world->wall += WORLD_TICK;
        for (size_t i = 0; i < WORLD_BOXES; i++) {
            if (world->members[i].box)
                court_wait(&world->members[i].court, WORLD_TICK);
        }
        for (size_t i = 0; i < WORLD_BOXES; i++) {
            if (world->members[i].box)
                tick(&world->members[i]);
        }
    }
}

struct text member_verdicts(struct member *member, const char *tenant, size_t count)
{
    return court_verdicts(&member->court, (struct visit){.tenant = tenant}, count);
}

static struct client_name client_of(const char *tenant)
{
    char name[CLIENT_TEXT_SIZE];

    snprintf(name, sizeof name, "x-tenant=%s", tenant);
    return court_client(name);
}

uint64_t member_count(struct member *member, const char *tenant, size_t column)
{
    struct policy *policy = member->court.policy;
    const struct book *book = &policy_family_of(policy, member->court.config->profiles)->book;
    struct client_name client = client_of(tenant);
    const struct account *account = book_find(book, policy_subject(policy, &client, PER_CLIENT).id);

    return book_balance(book, account, member->court.now).usage.of[column];
}

const struct listing *member_listing(struct member *member, enum sanction sanction,
                                     const char *tenant)
{
    struct listing_record record = {.sanction = sanction, .client = client_of(tenant)};

    return policy_find_listing(member->court.policy, &record);
}

void member_list(struct member *member, enum sanction sanction, const char *tenant, nanos duration)
{
    struct client_name client = client_of(tenant);

    REQUIRE(
        policy_add_listing(member->court.policy, sanction, &client, member->court.now, duration));
}

void member_release(struct member *member, enum sanction sanction, const char *tenant)
{
    struct client_name client = client_of(tenant);

    CHECK(policy_release(member->court.policy, sanction, &client, member->court.now));
    board_release(&member->box->board, sanction, &client, member_now(member).wall);
}
