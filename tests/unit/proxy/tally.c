#include "proxy/tally.h"

#include "harness.h"

static unsigned bucket_of(nanos wait)
{
    struct answer_tally tally = {0};
    unsigned bucket = 0;

    tally_answer(&tally, 200, wait);
    while (!counter_read(&tally.buckets[bucket]))
        bucket++;
    return bucket;
}

TEST(tally, a_bound_belongs_to_its_own_bucket)
{
    CHECK_EQUAL(bucket_of(0), 0);
    for (unsigned bucket = 0; bucket + 1 < TALLY_BUCKETS; bucket++) {
        CHECK_EQUAL(bucket_of(tally_bound(bucket)), bucket);
        CHECK_EQUAL(bucket_of(tally_bound(bucket) + 1), bucket + 1);
    }
    CHECK_EQUAL(bucket_of(NEVER), TALLY_BUCKETS - 1);
}

TEST(tally, a_status_beyond_599_counts_as_a_server_error)
{
    struct answer_tally tally = {0};

    tally_answer(&tally, 999, 0);
    CHECK_EQUAL(counter_read(&tally.classes[4]), 1);
}

TEST(tally, a_service_finds_its_own_again)
{
    struct service_tally *list = NULL;
    const struct service_tally *shop = tally_of(&list, "shop");

    CHECK(tally_of(&list, "blog") != shop);
    CHECK(tally_of(&list, "shop") == shop);
    tallies_free(list);
}
