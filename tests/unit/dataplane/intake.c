#include "dataplane/intake.h"

#include "../net/stand.h"
#include "base/random.h"

/* Each frame holds its number, and the port on which it came. */
struct line {
    struct intake intake;
    uint32_t come;
    uint32_t taken;
    unsigned wrong;
};

static void take(void *context, unsigned port, struct rte_mbuf *frame)
{
    struct line *line = context;
    const uint32_t *marks = rte_pktmbuf_mtod(frame, uint32_t *);

    line->wrong += marks[0] != line->taken++ || marks[1] != port;
    rte_pktmbuf_free(frame);
}

/* Returns how many frames are left over. */
static uint32_t run(struct line *line, unsigned port, unsigned count, struct intake_use use)
{
    for (unsigned i = 0; i < count; i++) {
        const uint32_t marks[] = {line->come++, port};
        struct bytes frame = {0};

        bytes_add_all(&frame, marks, sizeof marks);
        intake_room(&line->intake)[i] = stand_mbuf(&frame);
    }
    use.take = take;
    use.context = line;
    intake_run(&line->intake, port, count, use);
    return line->come - line->taken;
}

STAND_TEST(intake, frames_keep_their_order_and_port_across_bursts_and_none_is_lost)
{
    struct random random = {1};
    struct line line = {0};
    static struct proxy idle; /* which foresees nothing */
    unsigned leavings = 0;

    idle.stack.net = &stand.net;
    for (int round = 0; round < 1000; round++) {
        struct intake_use use = {.may_leave = random_below(&random, 8) != 0,
                                 .crowded = random_below(&random, 4) ? &idle : NULL};
        unsigned count = random_below(&random, INTAKE_BURST + 1);
        uint32_t left = run(&line, count ? round % 2 : 0, count, use);

        REQUIRE(left == line.intake.left);
        REQUIRE(!left || (count && use.may_leave));
        leavings += left != 0;
    }
    CHECK_EQUAL(run(&line, 0, 0, (struct intake_use){.may_leave = true}), 0);
    CHECK_EQUAL(line.wrong, 0);
    CHECK(leavings > 0);
}

/* The stand checks that every mbuf is back. */
STAND_TEST(intake, frames_that_are_left_at_the_end_are_freed)
{
    struct line line = {0};

    CHECK(run(&line, 0, INTAKE_BURST, (struct intake_use){.may_leave = true}));
    intake_uninit(&line.intake);
}
