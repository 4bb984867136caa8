/* Workers on threads of their own, at one gate. */
#include "proxy/gate.h"

#include <pthread.h>
#include <sched.h>

#include "base/memory.h"
#include "harness.h"

#define WORKERS  4
#define SEATS    3
#define PLACES   6
#define REQUESTS 5000 /* for each worker */
#define AT_ONCE  4

static struct gate_board board;
static atomic_uint inside;

struct visitor {
    pthread_t thread;
    struct gate gate;
    unsigned served;
    unsigned refused;
    unsigned most_inside;
};

static void sit(struct visitor *visitor)
{
    unsigned count = atomic_fetch_add(&inside, 1) + 1;

    visitor->most_inside = MAX(visitor->most_inside, count);
    visitor->served++;
    sched_yield();
    atomic_fetch_sub(&inside, 1);
    gate_exit(&visitor->gate);
}

static void *visit(void *context)
{
    struct visitor *visitor = context;
    struct gate *gate = &visitor->gate;

    for (unsigned asked = 0; visitor->served + visitor->refused < REQUESTS;) {
        for (; asked < REQUESTS && asked - visitor->served - visitor->refused < AT_ONCE; asked++) {
            if (gate_enter(gate))
                sit(visitor);
            else
                gate_join(gate, asked % 5, visitor);
            visitor->refused += gate_next_refused(gate) != NULL;
        }
        if (gate_next_seated(gate))
            sit(visitor);
        else
            sched_yield();
        visitor->refused += gate_next_refused(gate) != NULL;
    }
    return NULL;
}

TEST(race, a_gate_never_seats_too_many_and_loses_no_seat_or_waiter)
{
    struct visitor visitors[WORKERS] = {0};

    for (unsigned i = 0; i < WORKERS; i++) {
        struct gate_setup setup = {&board, SEATS, PLACES, i, WORKERS, NULL};

        REQUIRE(gate_init(&visitors[i].gate, &setup, MEMORY_ANY_NODE));
        REQUIRE(pthread_create(&visitors[i].thread, NULL, visit, &visitors[i]) == 0);
    }
    for (unsigned i = 0; i < WORKERS; i++) {
        pthread_join(visitors[i].thread, NULL);
        CHECK(visitors[i].served > 0 && visitors[i].most_inside <= SEATS);
        gate_uninit(&visitors[i].gate);
    }
    CHECK_EQUAL(atomic_load(&board.crowd), 0);
}
