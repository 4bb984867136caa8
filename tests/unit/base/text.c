#include "harness.h"

TEST(text, a_number_is_digits_alone_and_within_its_bound)
{
    static const char *const bad[] = {"", "+1", "-1", " 1", "1x", "18446744073709551616"};
    uint64_t number = 0;

    for (size_t i = 0; i < COUNT_OF(bad); i++)
        CHECK(!text_to_unsigned(text_of(bad[i]), UINT64_MAX, &number));
    CHECK(!text_to_unsigned(TEXT("256"), 255, &number));
    CHECK(text_to_unsigned(TEXT("18446744073709551615"), UINT64_MAX, &number));
    CHECK(number == UINT64_MAX);
}

TEST(text, cutting_keeps_empty_pieces_and_trimming_takes_only_blanks)
{
    struct text rest = TEXT("a,,\t b\n ");

    CHECK_TEXT(text_cut(&rest, ','), "a");
    CHECK_TEXT(text_cut(&rest, ','), "");
    CHECK_TEXT(text_trim(text_cut(&rest, ',')), "b\n");
    CHECK_EQUAL(rest.length, 0);
}

TEST(text, only_ascii_letters_have_a_case)
{
    CHECK(text_equal_nocase(TEXT("AZaz"), TEXT("azAZ")));
    CHECK(!text_equal_nocase(TEXT("@"), TEXT("`")) && !text_equal_nocase(TEXT("["), TEXT("{")));
}

TEST(text, a_writer_leaves_out_whole_what_does_not_fit)
{
    char bytes[6];
    struct writer writer = WRITER_ON(bytes);

    writer_add_unsigned(&writer, 1020);
    writer_add(&writer, TEXT("abc"));
    CHECK(writer.overflowed);
    writer_add(&writer, TEXT("de"));
    CHECK_TEXT(writer_text(&writer), "1020de");
    CHECK_TEXT(text_of(writer_string(&writer)), "1020d");
}
