#include "control/token.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "harness.h"

static struct token token;
static struct error error;

static bool load(struct text content)
{
    int fd = memfd_create("token", 0);
    char path[32];

    REQUIRE(write(fd, content.bytes, content.length) == (ssize_t)content.length);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);

    bool is_loaded = token_load(&token, path, &error);

    close(fd);
    return is_loaded;
}

TEST(token, reads_the_same_however_it_was_saved)
{
    const struct text files[] = {
        TEXT("s3"),
        TEXT(" s3 \r\n\r\n"),
        TEXT("\xef\xbb\xbfs3\n"),
        TEXT("\xff\xfes\0003\0\r\0\n\0"),
        TEXT("\xfe\xff\0s\0003"),
    };

    for (size_t i = 0; i < COUNT_OF(files); i++)
        CHECK(load(files[i]) && token_matches(&token, TEXT("s3")));
}

TEST(token, matches_nothing_but_itself)
{
    char longest[TOKEN_MAX_BYTES + 1];

    REQUIRE(load(TEXT("secret")));
    CHECK(!token_matches(&token, TEXT("")));
    CHECK(!token_matches(&token, TEXT("secre")));
    CHECK(!token_matches(&token, TEXT("secrets")));
    CHECK(!token_matches(&token, TEXT("Secret")));
    memset(longest, 'a', sizeof longest);
    REQUIRE(load((struct text){longest, TOKEN_MAX_BYTES}));
    CHECK(token_matches(&token, (struct text){longest, TOKEN_MAX_BYTES}));
    CHECK(!token_matches(&token, (struct text){longest, sizeof longest}));
    CHECK(!load((struct text){longest, sizeof longest}));
}

TEST(token, a_bad_file_is_explained_and_not_shown)
{
    CHECK(!load(TEXT("\n")));
    CHECK_HOLDS(text_of(error.message), "is empty");
    CHECK(!load(TEXT("hush\nhush\n")));
    CHECK_HOLDS(text_of(error.message), "several lines");
    CHECK(!strstr(error.message, "hush"));
    CHECK(!token_load(&token, "/", &error));
    CHECK_HOLDS(text_of(error.message), "control.token_file /: Is a directory");
}
