#include <stdio.h>

#include "desk.h"
#include "harness.h"

#define TYPES(types) DESK_SERVICE "request_types: {" types "}"

static const char services[] = "services:\n"
                               "  wide: {hosts: ['*.example.com']}\n"
                               "  narrow: {hosts: [other.example, '*.eu.example.com']}\n"
                               "  exact: {hosts: [a.eu.example.com]}\n";

static struct text service(const struct config_listener *listener, const char *line,
                           const char *host)
{
    char fields[100];

    snprintf(fields, sizeof fields, "Host: %s\r\n", host);

    const struct desk_result *result = desk_read_at(listener, "192.0.2.1", line, fields);

    return text_of(result->status == 421 ? "(421)" : result->reading.service->name);
}

static struct text type(const char *line, const char *fields)
{
    return text_of(desk_read(line, fields)->reading.type->name);
}

TEST(classify, an_exact_host_beats_the_longest_wildcard_which_beats_shorter_ones)
{
    desk_configure(services);
    CHECK_TEXT(service(NULL, "GET /", "a.eu.example.com"), "exact");
    CHECK_TEXT(service(NULL, "GET /", "b.eu.example.com"), "narrow");
    CHECK_TEXT(service(NULL, "GET /", "eu.example.com"), "wide");
}

TEST(classify, a_respelled_host_reaches_the_same_service)
{
    desk_configure(services);
    CHECK_TEXT(service(NULL, "GET /", "A.EU.Example.com.:8443"), "exact");
    CHECK_TEXT(service(NULL, "GET http://A.eu.example.com:80/", "other.example"), "exact");
}

TEST(classify, an_unknown_host_gets_421_from_a_listener_and_the_first_service_without_one)
{
    const struct config *config = desk_configure(services);
    const struct config_service *shared[] = {&config->services[1]};
    const struct config_listener listener = {.services = shared, .service_count = 1};

    CHECK_TEXT(service(&listener, "GET /", "a.eu.example.com"), "narrow");
    CHECK_TEXT(service(&listener, "GET /", "www.example.com"), "(421)");
    CHECK_EQUAL(desk_read_at(&listener, "192.0.2.1", "GET /", "")->status, 421);
    CHECK_TEXT(service(NULL, "GET /", "nowhere.example"), "wide");
}

TEST(classify, the_only_service_of_a_listener_takes_every_host_if_it_lists_none)
{
    const struct config *config = desk_configure("services: {named: {hosts: [a]}, rest: {}}");
    const struct config_service *only[] = {&config->services[1]};
    const struct config_listener listener = {.services = only, .service_count = 1};

    CHECK_TEXT(service(&listener, "GET /", "a"), "rest");
}

TEST(classify, a_service_without_hosts_takes_what_is_left)
{
    desk_configure("services: {named: {hosts: [a]}, rest: {}, wild: {hosts: ['*.a']}}");
    CHECK_TEXT(service(NULL, "GET /", "b"), "rest");
    CHECK_TEXT(service(NULL, "GET /", "b.a"), "wild");
}

TEST(classify, the_first_type_that_matches_wins_else_default)
{
    desk_configure(TYPES("item: {match: {path: '/items/{id}'}},"
                         "items: {match: {path: '/items/*'}, weight: 9}"));
    CHECK_TEXT(type("GET /items/7", ""), "item");
    CHECK_TEXT(type("GET /items/7/reviews", ""), "items");
    CHECK_TEXT(type("OPTIONS *", ""), "default");
}

TEST(classify, a_respelled_path_is_of_the_same_type)
{
    static const char *const lines[] = {"GET //a", "GET /%61", "GET /x/../a", "GET http://h/a?b"};

    desk_configure(TYPES("a: {match: {path: /a}}"));
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        CHECK_TEXT(type(lines[i], ""), "a");
}

TEST(classify, a_get_type_covers_head_too)
{
    desk_configure(TYPES("write: {match: {method: [PUT, POST]}}, read: {match: {method: GET}}"));
    CHECK_TEXT(type("HEAD /", ""), "read");
    CHECK_TEXT(type("POST /", ""), "write");
    CHECK_TEXT(type("DELETE /", ""), "default");
}

TEST(classify, host_query_and_header_must_all_match)
{
    desk_configure(TYPES("t: {match: {host: '*.a', query: {q: 'x *'}, header: {X-Mode: '*'}}}"));
    CHECK_TEXT(type("GET /?%71=x+y", "Host: B.a:80\r\nx-mode:\r\n"), "t");
    CHECK_TEXT(type("GET /?q=xy", "Host: b.a\r\nX-Mode: 1\r\n"), "default");
    CHECK_TEXT(type("GET /?q=x+y", "Host: a\r\nX-Mode: 1\r\n"), "default");
    CHECK_TEXT(type("GET /?q=x+y", "Host: b.a\r\n"), "default");
}

TEST(classify, repeating_a_parameter_cannot_choose_the_cheaper_type)
{
    desk_configure(TYPES("huge: {match: {query: {mode: all}}, weight: 90},"
                         "lite: {match: {query: {mode: lite}}, weight: 2},"
                         "default: {weight: 50}"));
    CHECK_TEXT(type("GET /?mode=lite&mode=lite", ""), "lite");
    CHECK_TEXT(type("GET /?mode=lite&mode=full", ""), "default");
    CHECK_TEXT(type("GET /?mode=lite&mode=all", ""), "huge");
}
