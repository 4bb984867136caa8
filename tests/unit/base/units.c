#include "base/units.h"

#include "base/random.h"
#include "harness.h"

#define REFUSED 12345

static nanos duration(const char *text)
{
    nanos value;

    return duration_parse(text_of(text), &value) ? value : REFUSED;
}

static uint64_t size(const char *text)
{
    uint64_t value;

    return size_parse(text_of(text), &value) ? value : REFUSED;
}

TEST(units, durations_read_as_people_write_them)
{
    CHECK_EQUAL(duration("10ms"), 10 * MILLISECOND);
    CHECK_EQUAL(duration("5m"), 5 * MINUTE);
    CHECK_EQUAL(duration("7D"), 7 * DAY);
    CHECK_EQUAL(duration(" 2 s "), 2 * SECOND);
    CHECK_EQUAL(duration("0.1s"), 100 * MILLISECOND);
    CHECK_EQUAL(duration("1h 30m"), 90 * MINUTE);
    CHECK_EQUAL(duration("0"), 0);
}

TEST(units, a_doubtful_duration_is_refused)
{
    const char *bad[] = {"",
                         "10",
                         "s",
                         "-1s",
                         "1,5s",
                         "1.2.3s",
                         "30m1h",
                         "1s1s",
                         "1h30",
                         "1e3s",
                         "1KB",
                         "213504d",
                         "99999999999999999999s"};

    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK_EQUAL(duration(bad[i]), REFUSED);
}

TEST(units, kb_is_1000_and_kib_is_1024)
{
    CHECK_EQUAL(size("10KB"), 10000);
    CHECK_EQUAL(size("10 kib"), 10240);
    CHECK_EQUAL(size("1.5MB"), 1500000);
    CHECK_EQUAL(size("1GiB"), 1 << 30);
    CHECK_EQUAL(size("512"), 512);
}

TEST(units, a_doubtful_size_is_refused)
{
    const char *bad[] = {"", "KB", "10K", "1.5", "-1KB", "1MB1KB", "2s", "20000000TB"};

    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK_EQUAL(size(bad[i]), REFUSED);
}

TEST(units, amounts_are_written_in_their_largest_units)
{
    CHECK_TEXT(text_of(duration_string(0).bytes), "0s");
    CHECK_TEXT(text_of(duration_string(90 * SECOND).bytes), "1m30s");
    CHECK_TEXT(text_of(duration_string(DAY + 250 * MILLISECOND).bytes), "1d250ms");
    CHECK_TEXT(text_of(size_string(0).bytes), "0B");
    CHECK_TEXT(text_of(size_string(65536).bytes), "64KiB");
    CHECK_TEXT(text_of(size_string(5000000).bytes), "5MB");
}

TEST(units, what_is_written_reads_back_the_same)
{
    struct random random = {1};

    for (int i = 0; i < 2000; i++) {
        uint64_t amount = random_next(&random) >> i % 64;

        CHECK_EQUAL(duration(duration_string(amount).bytes), amount);
        CHECK_EQUAL(size(size_string(amount).bytes), amount);
    }
}

static double amount(const char *text)
{
    double value;

    return amount_parse(text_of(text), 1e6, &value) ? value : REFUSED;
}

TEST(units, an_amount_may_have_a_point_and_an_exponent_and_stops_at_its_limit)
{
    const char *bad[] = {"", ".", "e3", "-1", "+1", "1.2.3", "1,5", "1e", "1e+-2", "1e309", "1ms"};

    CHECK(amount("12.5") == 12.5 && amount(".5") == 0.5 && amount("5.") == 5);
    CHECK(amount("25E-2") == 0.25 && amount("1.5e+3") == 1500);
    CHECK(amount("9e308") == 1e6);
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK(amount(bad[i]) == REFUSED);
}
