#include "proxy/gate.h"

#include "base/memory.h"
#include "harness.h"

#define WORKERS 3

/* A client is a letter, and each of its requests a pointer to that letter. */
static char alphabet[] = "abcdefghijklmnopqrstuvwxyz";

struct box {
    struct gate_board board;
    struct gate gates[WORKERS];
    char log[64];
    size_t logged;
};

static struct box *open_box(uint32_t seats, uint32_t places, struct box *outer)
{
    struct box *box = memory_reserve(sizeof *box, MEMORY_ANY_NODE, MEMORY_ON_DEMAND);

    REQUIRE(box);
    for (unsigned i = 0; i < WORKERS; i++) {
        struct gate_setup setup = {&box->board, seats,   places,
                                   i,           WORKERS, outer ? &outer->gates[i] : NULL};

        REQUIRE(gate_init(&box->gates[i], &setup, MEMORY_ANY_NODE));
    }
    return box;
}

static void close_box(struct box *box)
{
    for (unsigned i = 0; i < WORKERS; i++)
        gate_uninit(&box->gates[i]);
    memory_release(box);
}

/* Lets each worker ask until it gets no more. */
static void collect(struct box *box, void *(*next)(struct gate *gate))
{
    for (unsigned i = 0; i < WORKERS; i++) {
        for (const char *client; (client = next(&box->gates[i]));)
            box->log[box->logged++] = *client;
    }
}

static struct text take_log(struct box *box)
{
    struct text log = {box->log, box->logged};

    box->logged = 0;
    return log;
}

/* `requests` has a client and a worker for each: "a0b1". Returns the clients that were refused. */
static struct text join(struct box *box, const char *requests)
{
    for (; *requests; requests += 2) {
        gate_join(&box->gates[requests[1] - '0'], (uint64_t)*requests, &alphabet[*requests - 'a']);
        collect(box, gate_next_refused);
    }
    return take_log(box);
}

/* Gives back a seat, so many times. Returns the clients that took it. */
static struct text serve(struct box *box, unsigned times)
{
    while (times--) {
        gate_exit(&box->gates[0]);
        collect(box, gate_next_seated);
    }
    return take_log(box);
}

static struct box *open_full_box(uint32_t places)
{
    struct box *box = open_box(1, places, NULL);

    CHECK(gate_enter(&box->gates[0]));
    return box;
}

TEST(gate, the_seats_are_for_all_workers_together)
{
    struct box *box = open_box(2, 8, NULL);

    CHECK(gate_enter(&box->gates[0]) && gate_enter(&box->gates[1]));
    CHECK(!gate_enter(&box->gates[2]));
    gate_exit(&box->gates[0]);
    CHECK(gate_enter(&box->gates[2]));
    close_box(box);
}

TEST(gate, a_newcomer_does_not_pass_one_who_waits_on_another_worker)
{
    struct box *box = open_full_box(8);

    join(box, "a2");
    gate_exit(&box->gates[0]);
    CHECK(!gate_enter(&box->gates[0]));
    join(box, "b0");
    CHECK(!gate_next_seated(&box->gates[0]));
    CHECK(gate_next_seated(&box->gates[2]) == &alphabet[0]);
    close_box(box);
}

TEST(gate, clients_take_turns_however_many_workers_each_is_on)
{
    struct box *box = open_full_box(16);

    join(box, "a0a1a2a0a1a2b2b2c1");
    CHECK_TEXT(serve(box, 6), "abcaba");
    join(box, "d0");
    CHECK_TEXT(serve(box, 4), "adaa");
    CHECK_EQUAL(gate_crowd(&box->board).waiting, 0);
    close_box(box);
}

TEST(gate, a_stream_of_newcomers_does_not_starve_a_client_with_a_backlog)
{
    struct box *box = open_full_box(16);

    join(box, "a0a0a0");
    CHECK_TEXT(serve(box, 1), "a");
    join(box, "b1c1");
    CHECK_TEXT(serve(box, 2), "ab");
    join(box, "d1e1");
    CHECK_TEXT(serve(box, 4), "cade");
    close_box(box);
}

TEST(gate, a_full_queue_refuses_the_client_that_has_most_of_it)
{
    struct box *box = open_full_box(3);

    CHECK_TEXT(join(box, "a0a1a1"), "");
    CHECK_TEXT(join(box, "a2"), "a");
    CHECK_TEXT(join(box, "b2c0"), "aa");
    CHECK_TEXT(join(box, "d1"), "d");
    CHECK_TEXT(serve(box, 3), "abc");
    close_box(box);
}

TEST(gate, with_no_places_nobody_waits)
{
    struct box *box = open_full_box(0);

    CHECK_TEXT(join(box, "a0b0"), "ab");
    close_box(box);
}

TEST(gate, one_that_leaves_frees_its_place_and_costs_its_client_no_turn)
{
    struct box *box = open_full_box(2);

    for (int i = 0; i < 5; i++)
        gate_leave(&box->gates[1], gate_join(&box->gates[1], 'a', alphabet));
    CHECK_TEXT(join(box, "a1b0"), "");
    CHECK_TEXT(serve(box, 2), "ab");
    close_box(box);
}

TEST(gate, an_inner_gate_gets_only_the_seats_that_the_outer_one_has_no_use_for)
{
    struct box *outer = open_box(2, 8, NULL);
    struct box *inner = open_box(1, 8, outer);

    CHECK(gate_enter(&outer->gates[0]) && gate_enter(&outer->gates[0]));
    CHECK(!gate_enter(&inner->gates[1]));
    join(inner, "q1r1");
    join(outer, "m2");
    gate_exit(&outer->gates[0]);
    CHECK(!gate_next_seated(&inner->gates[1]));
    CHECK(gate_next_seated(&outer->gates[2]));

    gate_exit(&outer->gates[0]);
    CHECK(gate_next_seated(&inner->gates[1]));
    CHECK(!gate_enter(&outer->gates[0]));
    gate_exit(&outer->gates[0]);
    CHECK(!gate_next_seated(&inner->gates[1]));
    CHECK_TEXT(serve(inner, 1), "r");
    CHECK_EQUAL(gate_crowd(&outer->board).seated, 1);
    close_box(inner);
    close_box(outer);
}
