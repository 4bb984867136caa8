#include "base/suggest.h"

#include "harness.h"

static void check_hint(const char *word, const char *wanted)
{
    const char *words[] = {"main", "quarantine", "window", "when"};
    struct suggestion suggestion = suggest_for(text_of(word));

    for (size_t i = 0; i < COUNT_OF(words); i++)
        suggest_offer(&suggestion, text_of(words[i]));
    CHECK_TEXT(text_of(suggest_hint(&suggestion)), wanted);
}

TEST(suggest, a_slip_gets_the_nearest_word)
{
    check_hint("quarentine", "; did you mean \"quarantine\"?");
    check_hint("MIAN", "; did you mean \"main\"?");
    check_hint("wen", "; did you mean \"when\"?");
    check_hint("quar", "; did you mean \"quarantine\"?");
}

TEST(suggest, a_far_word_gets_the_choices)
{
    char long_word[300] = "";

    memset(long_word, 'm', sizeof(long_word) - 1);
    check_hint("backup", "; expected one of: main, quarantine, window, when");
    check_hint("", "; expected one of: main, quarantine, window, when");
    check_hint(long_word, "; expected one of: main, quarantine, window, when");
}

TEST(suggest, a_long_list_of_choices_is_cut)
{
    struct suggestion suggestion = suggest_for(TEXT("x"));

    CHECK_TEXT(text_of(suggest_hint(&suggestion)), "");
    for (int i = 0; i < 100; i++)
        suggest_offer(&suggestion, TEXT("choice"));
    CHECK_HOLDS(text_of(suggest_hint(&suggestion)), "choice, choice, ...");
}

TEST(suggest, quoted_text_is_safe_to_print)
{
    CHECK_TEXT(text_of(quoted(TEXT("caf\xc3\xa9")).bytes), "\"caf\xc3\xa9\"");
    CHECK_TEXT(text_of(quoted(TEXT("\x1b[2J\n")).bytes), "\"\\x1b[2J\\x0a\"");
    CHECK_TEXT(text_of(quoted(TEXT("\xc2\x9b \xe9")).bytes), "\"\\xc2\\x9b \\xe9\"");
    CHECK_TEXT(text_of(quoted(TEXT("\xed\xa0\x80")).bytes), "\"\\xed\\xa0\\x80\"");
}

TEST(suggest, long_quoted_text_is_cut_between_characters)
{
    char bytes[600];
    struct writer writer = WRITER_ON(bytes);

    while (!writer.overflowed)
        writer_add(&writer, TEXT("\xe2\x82\xac"));
    CHECK_HOLDS(text_of(quoted(writer_text(&writer)).bytes), "\xe2\x82\xac...\"");
}
