/* One stack on a small topology, with a clock that the test moves.
 *
 *   port 0  outside     192.0.2.1/24, 2001:db8::1/64, with routes through .253, .254 and fe80::1
 *   port 1  main        10.1.0.1/24 on VLAN 10, with the server 10.1.0.2:80
 *           quarantine  10.2.0.1/24 on VLAN 20, with an MTU of 576
 *
 * It listens on port 80 of 192.0.2.1, 192.0.2.80, 203.0.113.1 and 2001:db8::1. */
#pragma once

#include "frame.h"
#include "tcp/tcp.h"

#define OUTSIDE_MAC   0x020000000a01
#define INSIDE_MAC    0x020000000a02
#define PEER_MAC      0x020000000b01
#define OTHER_MAC     0x020000000b02
#define BROADCAST_MAC 0xffffffffffff

#define STAND_BUFFERS     2047
#define STAND_USUAL_SLOTS 4
#define STAND_MOST_SLOTS  8

extern struct stand {
    struct config *config;
    struct topology topology;
    struct net net;
    struct tcp_stack stack;
    bool refuses_connections;
    uint64_t receive_flags; /* what the device says of each frame */
    uint16_t stripped_tag;
    uint64_t drops_seen[DROP_COUNT];
} stand;

/* The stack starts with no neighbour known, and asks for none until told to. */
void stand_start(millis now);

/* Checks that every mbuf is back, and forgets connections and neighbours. Faster than a stop
 * and a start. */
void stand_restart(millis now);

/* Checks that every mbuf is back, and that the test has accounted for every drop. */
void stand_stop(void);

#define STAND_TEST(suite, name)                                                                    \
    static void suite##_##name##_body(void);                                                       \
    TEST(suite, name)                                                                              \
    {                                                                                              \
        stand_start(1000000);                                                                      \
        suite##_##name##_body();                                                                   \
        stand_stop();                                                                              \
    }                                                                                              \
    static void suite##_##name##_body(void)

/* Headers from a host on the outside link. */
struct headers stand_headers(const char *from, const char *to, uint8_t protocol);

struct rte_mbuf *stand_mbuf(const struct bytes *frame);

/* These two return the worker that the frame is for. The second picks the port by MAC or VLAN. */
unsigned stand_input(unsigned port, const struct bytes *frame);
unsigned stand_send(struct headers headers, struct bytes payload);

/* Takes the oldest frame out of the outboxes. False if there is none. */
bool stand_take(struct frame *frame);
struct frame stand_take_only(void);
unsigned stand_discard(void);

/* The names of the drops since the last call, each with its count if that is more than one. */
struct text stand_drops(void);
#define CHECK_DROPS(names) CHECK_TEXT(stand_drops(), names)

/* Takes every free mbuf, and gives them back. */
void stand_drain_pool(void);
void stand_refill_pool(void);

struct bytes arp_message(uint16_t operation, uint64_t mac, const char *sender, const char *target);
struct bytes ping_message(uint8_t type, size_t data_length);

/* A next hop says that it has `mac`. */
void stand_introduce(const char *address, uint16_t vlan, uint64_t mac);
