#include "http/target.h"

#include "exact.h"
#include "harness.h"

static char scratch[300];

static struct text path(const char *sent)
{
    return http_path_normalise(exact_copy(text_of(sent)), scratch);
}

static struct text host(const char *sent)
{
    return http_host_normalise(exact_copy(text_of(sent)), scratch);
}

TEST(http_target, a_plain_path_is_not_copied)
{
    struct text plain = TEXT("/a.b/c-d/");

    CHECK(http_path_normalise(plain, NULL).bytes == plain.bytes);
    CHECK_TEXT(path("*"), "*");
    CHECK_TEXT(path(""), "");
}

TEST(http_target, respellings_of_a_path_come_to_one)
{
    static const char *const spellings[] = {
        "//a", "/%61", "/x/../a", "/./a", "/../../a", "/x/%2e%2E/a", "/x//.%2e///a", "/x/y/../../a",
    };

    for (size_t i = 0; i < COUNT_OF(spellings); i++)
        CHECK_TEXT(path(spellings[i]), "/a");
}

TEST(http_target, a_respelling_is_noticed_at_any_place_in_any_length)
{
    for (size_t length = 2; length < 50; length++) {
        for (size_t at = 1; at < length; at++) {
            char sent[50] = {0};

            memset(sent, 'a', length);
            sent[0] = sent[at - 1] = sent[at] = '/';
            CHECK(path(sent).length < length);
        }
    }
}

TEST(http_target, a_final_slash_is_kept_and_a_final_dot_segment_leaves_one)
{
    CHECK_TEXT(path("/a//"), "/a/");
    CHECK_TEXT(path("/a/."), "/a/");
    CHECK_TEXT(path("/a/b/.."), "/a/");
    CHECK_TEXT(path("/.."), "/");
    CHECK_TEXT(path("/.a/..b/..."), "/.a/..b/...");
}

TEST(http_target, slashes_percents_and_controls_stay_encoded)
{
    CHECK_TEXT(path("/a%2f..%2Fb"), "/a%2F..%2Fb");
    CHECK_TEXT(path("/%2561"), "/%2561");
    CHECK_TEXT(path("/%00%0a%7f"), "/%00%0A%7F");
    CHECK_TEXT(path("/%c3%A9%20+"), "/\xc3\xa9 +");
}

TEST(http_target, normalising_twice_changes_nothing_more)
{
    static const char *const pieces[] = {"/", "/", ".", "..", "a", "%2e", "%2f", "%25", "%61"};
    struct random random = {6};

    for (int round = 0; round < 5000; round++) {
        char bytes[64] = "/";
        char again[64];
        struct writer sent = {bytes, 1, sizeof bytes, false};

        for (uint64_t count = random_below(&random, 12); count; count--)
            writer_add(&sent, text_of(pieces[random_below(&random, COUNT_OF(pieces))]));

        struct text once = path(writer_string(&sent));

        REQUIRE(text_equal(http_path_normalise(once, again), once));
        REQUIRE(!memmem(once.bytes, once.length, "//", 2));
        REQUIRE(!memmem(once.bytes, once.length, "/../", 4));
    }
}

TEST(http_target, a_host_loses_its_capitals_port_and_final_dot)
{
    CHECK_TEXT(host("API.Example.com.:443"), "api.example.com");
    CHECK_TEXT(host("a:"), "a");
    CHECK_TEXT(host("[2001:DB8::1]:80"), "[2001:db8::1]");
    CHECK_TEXT(host(""), "");
}

TEST(http_target, a_valid_host_is_a_name_or_an_address_with_at_most_a_port)
{
    static const char *const valid[] = {"a",    "my_app-1.example.",    "a:", "192.0.2.1:65535",
                                        "[::]", "[::ffff:192.0.2.1]:80"};
    static const char *const invalid[] = {
        "",        ":80",          "a b", "a,b",  "a/b", "a@b",    "%61",   "\xc3\xa9", "a:b",
        "a:65536", "a:4294967376", "::1", "[::1", "[]",  "[::1]x", "[::g]", "a:1:2",
    };
    char long_name[HTTP_MAX_HOST_BYTES + 1];

    for (size_t i = 0; i < COUNT_OF(valid); i++)
        CHECK(http_host_is_valid(exact_copy(text_of(valid[i]))));
    for (size_t i = 0; i < COUNT_OF(invalid); i++)
        CHECK(!http_host_is_valid(exact_copy(text_of(invalid[i]))));
    memset(long_name, 'a', sizeof long_name);
    CHECK(http_host_is_valid((struct text){long_name, sizeof long_name - 1}));
    CHECK(!http_host_is_valid((struct text){long_name, sizeof long_name}));
}
