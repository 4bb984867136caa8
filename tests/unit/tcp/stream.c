#include "base/random.h"
#include "script.h"

/* Appends the bytes that belong at `offset` and after. */
static bool write_from(struct stream *stream, uint32_t offset, size_t length)
{
    char bytes[5000];

    for (size_t i = 0; i < length; i++)
        bytes[i] = (char)script_byte(offset + i);
    return stream_write(&stand.net.buffers, stream, (struct text){bytes, length});
}

STAND_TEST(stream, bytes_keep_their_order_through_writes_moves_and_drops)
{
    struct random random = {9};
    struct stream first = {0};
    struct stream second = {0};
    uint32_t written = 0;
    uint32_t read = 0;
    unsigned wrong = 0;

    for (int i = 0; i < 2000; i++) {
        uint8_t bytes[5000];
        size_t length = random_below(&random, sizeof bytes);

        CHECK(write_from(&first, written, length));
        written += length;
        CHECK(stream_move(&stand.net.buffers, &second, &first,
                          random_below(&random, first.length + 1)));
        length = random_below(&random, MIN(second.length, sizeof bytes) + 1);
        chunks_copy(second.first, 0, length, bytes);
        stream_drop(&stand.net.buffers, &second, length);
        for (size_t at = 0; at < length; at++)
            wrong += bytes[at] != script_byte(read++);
    }
    CHECK_EQUAL(wrong, 0);
    CHECK_EQUAL(first.length + second.length, written - read);
    stream_clear(&stand.net.buffers, &first);
    stream_clear(&stand.net.buffers, &second);
}

STAND_TEST(stream, whole_chunks_move_by_reference_and_small_ones_are_packed)
{
    struct stream from = {0};
    struct stream to = {0};

    write_from(&from, 0, 1400);

    const char *bytes = stream_front(&from).bytes;

    stream_move(&stand.net.buffers, &to, &from, from.length);
    CHECK(stream_front(&to).bytes == bytes);
    for (int i = 0; i < 600; i++) {
        write_from(&from, 0, 1);
        stream_move(&stand.net.buffers, &to, &from, 1);
    }
    CHECK_EQUAL(counter_read(&stand.net.buffers.held), 1);
    stream_clear(&stand.net.buffers, &to);
}

STAND_TEST(stream, a_write_fails_when_the_pool_is_empty_and_keeps_what_fitted)
{
    struct stream stream = {0};

    CHECK(write_from(&stream, 0, 1));
    stand_drain_pool();
    CHECK(!write_from(&stream, 1, 3000));
    CHECK_EQUAL(stream.length, RTE_MBUF_DEFAULT_DATAROOM);
    stream_clear(&stand.net.buffers, &stream);
}
