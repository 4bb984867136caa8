#include "suggest/paths.h"

#include <stdio.h>

#include "harness.h"
#include "http/pattern.h"
#include "suggest/path_segment.h"

static struct paths *paths;

static void add(const char *method, const char *path, unsigned times, nanos duration)
{
    if (!paths)
        paths = paths_create();
    REQUIRE(paths);
    while (times--)
        paths_add(paths, text_of(method), text_of(path), duration);
}

/* Each once, with a different word between `before` and `after`. */
static void add_words(const char *before, const char *after, unsigned count)
{
    char path[64];

    for (unsigned i = 0; i < count; i++) {
        snprintf(path, sizeof path, "%sw%u%s", before, i, after);
        add("GET", path, 1, NEVER);
    }
}

static struct text chosen(size_t most)
{
    static char bytes[1024];
    struct writer out = WRITER_ON(bytes);
    struct route routes[8];
    size_t count = paths_choose(paths, routes, most);
    struct error error;

    for (size_t i = 0; i < count; i++) {
        CHECK(http_pattern_check(text_of(routes[i].pattern), &error));
        writer_add(&out, text_of(routes[i].method));
        writer_add(&out, text_of(routes[i].pattern));
        writer_add_char(&out, ' ');
    }
    paths_destroy(paths);
    paths = NULL;
    return writer_text(&out);
}

TEST(suggest, ids_are_told_from_words)
{
    static const char *const ids[] = {
        "7",
        "2026-03-02",
        "9f86d081",
        "123e4567-e89b-12d3-a456-426614174000",
        "01ARZ3NDEKTSV4RRFFQ69G5FAV",
        "a*b",
        "{x}",
    };
    static const char *const words[] = {"", "v1", "oauth2", "e2e", "feedface", "index.html"};

    for (size_t i = 0; i < COUNT_OF(ids); i++)
        CHECK(path_segment_is_id(text_of(ids[i])));
    for (size_t i = 0; i < COUNT_OF(words); i++)
        CHECK(!path_segment_is_id(text_of(words[i])));
}

TEST(suggest, a_name_comes_before_the_id_that_would_hide_it)
{
    add("GET", "/users/1/orders/2", 9, NEVER);
    add("GET", "/users/3", 9, NEVER);
    add("HEAD", "/users/me", 1, NEVER);
    add("POST", "/users/", 1, NEVER);
    CHECK_TEXT(chosen(8), "GET/users/me POST/users/ GET/users/{id} GET/users/{id}/orders/{id2} ");
}

TEST(suggest, many_values_fold_but_a_busy_latecomer_keeps_its_name)
{
    add_words("/blog/", "/comments", 100000);
    add("GET", "/blog/feed/comments", 20000, NEVER);
    add_words("/blog/", "/comments", 100);
    CHECK_TEXT(chosen(8), "GET/blog/feed/comments GET/blog/{id}/comments ");
}

TEST(suggest, a_rare_slow_route_is_chosen_over_a_commoner_quick_one)
{
    add("GET", "/a", 100, MILLISECOND);
    add("GET", "/b", 10, MILLISECOND);
    add("GET", "/export", 1, SECOND);
    CHECK_TEXT(chosen(2), "GET/a GET/export ");
}

TEST(suggest, any_path_gives_a_plain_pattern)
{
    add("GET", "/\"a\\ #\xff/%0A", 1, NEVER);
    add("GET", "/a/b/c/d/e/f/g/h/i/j", 1, NEVER);
    CHECK_TEXT(chosen(8), "GET/%22a%5C%20%23%FF/%0A GET/a/b/c/d/e/f/g/h/* ");
}
