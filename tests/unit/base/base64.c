#include "base/base64.h"

#include "harness.h"

TEST(base64, goes_both_ways_as_rfc_4648_has_it)
{
    static const char *const pairs[][2] = {
        {"", ""},
        {"f", "Zg"},
        {"fo", "Zm8"},
        {"foo", "Zm9v"},
        {"foob", "Zm9vYg"},
        {"foobar", "Zm9vYmFy"},
        {"\xfb\xef\xff", "--__"},
    };

    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        char bytes[2][16];
        struct writer written = WRITER_ON(bytes[0]);
        struct writer read = WRITER_ON(bytes[1]);

        base64url_write(&written, text_of(pairs[i][0]));
        CHECK_TEXT(writer_text(&written), pairs[i][1]);
        CHECK(base64url_read(text_of(pairs[i][1]), &read));
        CHECK_TEXT(writer_text(&read), pairs[i][0]);
    }
}

TEST(base64, has_one_spelling_and_stays_in_its_room)
{
    static const char *const bad[] = {"Z", "Zh", "Zm9", "Zg==", "Zm+v", "Zm\xc3v", "Zm9vYmFy"};

    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        char bytes[5];

        CHECK(!base64url_read(text_of(bad[i]), &WRITER_ON(bytes)));
    }
}
