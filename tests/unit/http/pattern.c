#include "http/pattern.h"

#include <fnmatch.h>

#include "exact.h"
#include "harness.h"

static struct text captures[HTTP_MAX_CAPTURES];

static bool matches(const char *pattern, const char *path)
{
    return http_pattern_match(text_of(pattern), exact_copy(text_of(path)), captures);
}

static struct text complaint(const char *pattern)
{
    static struct error error;

    return text_of(http_pattern_check(text_of(pattern), &error) ? "" : error.message);
}

TEST(http_pattern, a_plain_pattern_matches_the_whole_path_exactly)
{
    CHECK(matches("/search", "/search"));
    CHECK(!matches("/search", "/search/") && !matches("/search", "/searc"));
    CHECK(!matches("/search", "/Search"));
}

TEST(http_pattern, a_name_captures_one_segment_that_is_not_empty)
{
    REQUIRE(matches("/shops/{shop}/items/{id}", "/shops/a%2Fb/items/7"));
    CHECK_TEXT(captures[0], "a%2Fb");
    CHECK_TEXT(captures[1], "7");
    CHECK(!matches("/items/{id}", "/items/") && !matches("/items/{id}", "/items/7/8"));
}

TEST(http_pattern, a_star_spans_segments_and_captures_follow_it)
{
    CHECK(matches("/static/*", "/static/") && matches("/static/*", "/static/a/b"));
    CHECK(!matches("/static/*", "/static"));
    CHECK(matches("*.png", "/a.png/b.png"));
    REQUIRE(matches("/{first}/*/{last}/edit", "/a/b/edit/c/d/edit"));
    CHECK_TEXT(captures[0], "a");
    CHECK_TEXT(captures[1], "d");
}

TEST(http_pattern, captures_are_found_by_name)
{
    CHECK_EQUAL(http_pattern_capture_index(TEXT("/{a}/b/{c}"), TEXT("c")), 1);
    CHECK_EQUAL(http_pattern_capture_index(TEXT("/{a}/b/{c}"), TEXT("b")), -1);
}

TEST(http_pattern, a_bad_pattern_is_explained)
{
    CHECK_TEXT(complaint("/a/{id}/*/{b_2}"), "");
    CHECK_HOLDS(complaint("search"), "starts with");
    CHECK_HOLDS(complaint("/search?q=1"), "query");
    CHECK_HOLDS(complaint("/{id}.json"), "whole segment");
    CHECK_HOLDS(complaint("/{id"), "whole segment");
    CHECK_HOLDS(complaint("/{}"), "letters");
    CHECK_HOLDS(complaint("/{a}{b}"), "letters");
    CHECK_HOLDS(complaint("/{id}/{id}"), "{id} appears twice");
    CHECK_HOLDS(complaint("/{a}/{b}/{c}/{d}/{e}/{f}/{g}/{h}/{i}/{j}/{k}/{l}/{m}/{n}/{o}/{p}/{q}"),
                "at most 16");
}

static const char *random_word(char word[12], const char *letters, struct random *random)
{
    size_t length = random_below(random, 12);

    word[length] = '\0';
    while (length--)
        word[length] = letters[random_below(random, strlen(letters))];
    return word;
}

TEST(http_pattern, globs_agree_with_fnmatch)
{
    struct random random = {7};

    for (int round = 0; round < 20000; round++) {
        char pattern[12];
        char value[12];

        random_word(pattern, "a{**", &random);
        random_word(value, "aa{*", &random);
        REQUIRE(http_glob_match(text_of(pattern), text_of(value)) == !fnmatch(pattern, value, 0));
    }
}

/* With backtracking over every star, this would never return. */
TEST(http_pattern, many_stars_cannot_be_made_to_explode)
{
    static char path[60000];

    memset(path, 'a', sizeof path - 1);
    CHECK(!matches("*a*a*a*a*a*a*a*a*a*a*b", path));
}

TEST(http_pattern, a_wildcard_host_stands_for_subdomains_alone)
{
    CHECK(http_host_match(TEXT("*.example.com"), TEXT("a.b.example.com")));
    CHECK(!http_host_match(TEXT("*.example.com"), TEXT("example.com")));
    CHECK(!http_host_match(TEXT("*.example.com"), TEXT("badexample.com")));
    CHECK(!http_host_match(TEXT("example.com"), TEXT("a.example.com")));
    CHECK(http_host_pattern_is_valid(TEXT("*.example.com")));
    CHECK(!http_host_pattern_is_valid(TEXT("a.*.com")) && !http_host_pattern_is_valid(TEXT("*.")));
}
