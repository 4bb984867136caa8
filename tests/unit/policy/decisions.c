#include "policy/decisions.h"

#include "base/memory.h"
#include "harness.h"

static struct http_request request;

static void add(struct decision_ring *ring, nanos time)
{
    decision_ring_add(ring, &(struct verdict){.status = 429}, &request, TEXT(""),
                      &(struct endpoint){.port = 1}, &(struct endpoint){.port = 2}, time);
}

TEST(decisions, come_out_in_order_and_a_full_ring_counts_its_losses)
{
    struct decision_ring *ring = decision_ring_create(MEMORY_ANY_NODE);
    const struct decision *decision;

    REQUIRE(ring);
    request = (struct http_request){.method = TEXT("GET"), .target = TEXT("/")};
    add(ring, 0);
    REQUIRE(decision_ring_peek(ring));
    decision_ring_pop(ring);
    for (unsigned round = 1; round <= 2; round++) {
        nanos expected = 0;

        for (nanos time = 0; time < DECISION_RING_SLOTS + 3; time++)
            add(ring, time);
        for (; (decision = decision_ring_peek(ring)); decision_ring_pop(ring))
            REQUIRE(decision->time == expected++);
        CHECK_EQUAL(expected, DECISION_RING_SLOTS);
        CHECK_EQUAL(decision_ring_dropped(ring), 3 * round);
    }
    decision_ring_destroy(ring);
}

TEST(decisions, keep_their_own_copy_and_mark_what_was_cut)
{
    struct decision_ring *ring = decision_ring_create(MEMORY_ANY_NODE);
    char bytes[DECISION_TARGET_BYTES + 1];

    REQUIRE(ring);
    memset(bytes, 'a', sizeof bytes);
    request = (struct http_request){.method = {bytes, DECISION_METHOD_BYTES},
                                    .host = TEXT("h"),
                                    .target = {bytes, sizeof bytes}};
    add(ring, 0);
    memset(bytes, 'b', sizeof bytes);
    decision_recall(decision_ring_peek(ring), &request);
    CHECK_TEXT(request.method, "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa");
    CHECK_TEXT(request.host, "h");
    CHECK_TEXT(text_skip(request.target, DECISION_TARGET_BYTES - 4), "a...");
    decision_ring_pop(ring);

    writer_add(&WRITER_ON(bytes), TEXT("/?a=1&key="));
    request = (struct http_request){.target = {bytes, sizeof bytes}};
    add(ring, 0);
    decision_recall(decision_ring_peek(ring), &request);
    CHECK_TEXT(request.target, "/?a=1&...");
    decision_ring_destroy(ring);
}
