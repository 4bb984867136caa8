#include "tls/hello.h"

#include "base/random.h"
#include "harness.h"
#include "sample_hello.h"

static struct text name_of(const struct tls_hello *hello)
{
    return (struct text){hello->name, hello->name_length};
}

TEST(tls_hello, gives_the_name_however_the_records_are_cut)
{
    for (size_t record_bytes = 1; record_bytes < 100; record_bytes++) {
        char bytes[1024];
        struct text sent = sample_hello(&WRITER_ON(bytes), "api.example", record_bytes);
        struct tls_hello hello;

        CHECK_EQUAL(tls_hello_read(sent, &hello), TLS_DONE);
        CHECK_TEXT(name_of(&hello), "api.example");
    }
}

TEST(tls_hello, asks_for_more_until_the_name_is_whole)
{
    char bytes[1024];
    struct text sent = sample_hello(&WRITER_ON(bytes), "api.example", 1000);
    size_t name_end = sent.length - 6;
    struct tls_hello hello;

    for (size_t length = 0; length < name_end; length++) {
        CHECK_EQUAL(tls_hello_read(text_first(sent, length), &hello), TLS_INCOMPLETE);
        CHECK(hello.needed > length && hello.needed <= name_end);
    }
    CHECK_EQUAL(tls_hello_read(text_first(sent, name_end), &hello), TLS_DONE);
}

TEST(tls_hello, may_have_no_name)
{
    char bytes[1024];
    struct tls_hello hello;

    CHECK_EQUAL(tls_hello_read(sample_hello(&WRITER_ON(bytes), "", 1000), &hello), TLS_DONE);
    CHECK_TEXT(name_of(&hello), "");
}

TEST(tls_hello, refuses_other_messages_and_lengths_that_overrun)
{
    const size_t record_type = 0, message_type = 5, cipher_suites_length = 46;
    const size_t offsets[] = {record_type, message_type, cipher_suites_length};

    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        char bytes[1024];
        struct text sent = sample_hello(&WRITER_ON(bytes), "api.example", 1000);
        struct tls_hello hello;

        bytes[offsets[i]] = 2;
        CHECK_EQUAL(tls_hello_read(sent, &hello), TLS_BAD);
    }
}

TEST(tls_hello, gives_no_name_from_beyond_a_damaged_message)
{
    struct random random = {1};

    for (unsigned round = 0; round < 5000; round++) {
        char bytes[1024];
        struct text sent = sample_hello(&WRITER_ON(bytes), "api.example", 1000);
        struct tls_hello hello;

        bytes[random_below(&random, sent.length)] = (char)random_next(&random);
        tls_hello_read(sent, &hello);
        REQUIRE(!hello.name_length || memmem(bytes, sent.length, hello.name, hello.name_length));
    }
}
