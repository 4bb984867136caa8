#include "replay/relay.h"

#include <pthread.h>
#include <string.h>

#include "harness.h"

#define PARCELS 20000 /* several times what the relay holds */

struct sender {
    struct relay *relay;
    pthread_t thread;
    unsigned sent;
};

/* Some are empty, and some larger than a batch. */
static size_t size_of(unsigned number)
{
    return number % 5000 == 4999 ? 3 * RELAY_BATCH_BYTES : number % 700;
}

static void *send_all(void *context)
{
    struct sender *sender = context;

    for (char *room;
         sender->sent < PARCELS && (room = relay_add(sender->relay, size_of(sender->sent)));
         sender->sent++)
        memset(room, (uint8_t)sender->sent, size_of(sender->sent));
    relay_close(sender->relay);
    return NULL;
}

static bool start(struct sender *sender)
{
    *sender = (struct sender){.relay = relay_create()};
    return sender->relay && pthread_create(&sender->thread, NULL, send_all, sender) == 0;
}

TEST(relay, delivers_every_parcel_whole_and_in_order)
{
    struct sender sender;
    unsigned count = 0;
    size_t wrong = 0;

    REQUIRE(start(&sender));
    for (const uint8_t *parcel; (parcel = relay_take(sender.relay)); count++) {
        for (size_t i = 0; i < size_of(count); i++)
            wrong += parcel[i] != (uint8_t)count;
    }
    CHECK_EQUAL(count, PARCELS);
    CHECK_EQUAL(wrong, 0);
    CHECK(!relay_take(sender.relay));
    pthread_join(sender.thread, NULL);
    relay_destroy(sender.relay);
}

TEST(relay, stops_a_sender_whose_receiver_has_left)
{
    struct sender sender;

    REQUIRE(start(&sender));
    CHECK(relay_take(sender.relay));
    relay_leave(sender.relay);
    pthread_join(sender.thread, NULL);
    CHECK(sender.sent < PARCELS);
    relay_destroy(sender.relay);
}
