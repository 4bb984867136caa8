#include "cli/table.h"
#include "harness.h"

TEST(table, aligns_wide_and_escaped_text_and_adds_no_colour_off_a_terminal)
{
    struct table table = {
        .columns = {{.title = "NAME"}, {.title = "N", .is_number = true}, {.title = "NOTE"}},
        .column_count = 3};
    static const char *const names[] = {"日本", "\033\xff", "é"};
    char bytes[256] = "";
    FILE *out = fmemopen(bytes, sizeof bytes, "w");

    REQUIRE(out);
    for (int i = 0; i < 3; i++) {
        table_add(&table, "%s", names[i]);
        table_add(&table, "%d", i * 50);
        table_style(&table, STYLE_RED);
        table_add_json(&table, i ? json_true() : NULL);
    }
    table_finish(&table, out);
    fclose(out);
    CHECK_TEXT(text_of(bytes), "NAME        N  NOTE\n"
                               "日本        0  -\n"
                               "\\x1b\\xff   50  yes\n"
                               "é         100  yes\n");
}
