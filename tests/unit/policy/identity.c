#include "desk.h"
#include "harness.h"

#define STRANGER    "192.0.2.1"
#define PROXY       "10.9.0.1"
#define FOR(list)   "X-Forwarded-For: " list "\r\n"
#define CLIENTS(of) DESK_SERVICE "clients: {trusted_proxies: [10.9.0.0/16, 'fd00::/8'], " of "}"

static const struct desk_result *last;

static struct text client(const char *peer, const char *fields)
{
    static char bytes[CLIENT_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);

    last = desk_read_at(NULL, peer, "GET /", fields);
    client_name_write(&writer, &last->reading.client);
    return writer_text(&writer);
}

TEST(identity, the_first_source_that_is_present_names_the_client)
{
    desk_configure(CLIENTS("identify_by: ['header:X-Key', 'header:X-Tenant']"));
    CHECK_TEXT(client(STRANGER, "X-Tenant: acme\r\nx-key: K1\r\n"), "x-key=K1");
    CHECK_TEXT(client(STRANGER, "X-Key:\r\nX-TENANT: acme\r\n"), "x-tenant=acme");
    CHECK_TEXT(text_of(address_string(&last->reading.address).bytes), STRANGER);
    CHECK_TEXT(client(STRANGER, ""), STRANGER);
}

TEST(identity, a_name_with_two_values_is_refused)
{
    desk_configure(CLIENTS("identify_by: ['header:X-Tenant', address]"));
    CHECK_TEXT(client(STRANGER, "X-Tenant: a\r\nX-Tenant: a\r\n"), "x-tenant=a");
    CHECK_EQUAL(last->status, 0);
    CHECK_TEXT(client(STRANGER, "X-Tenant: a\r\nX-Tenant: a\r\nx-tenant: b\r\n"), STRANGER);
    CHECK_EQUAL(last->status, 400);
    CHECK_EQUAL(desk_read("GET /", "X-Tenant:\r\nX-Tenant: b\r\n")->status, 400);
}

TEST(identity, names_from_limits_who_may_send_a_name)
{
    desk_configure(CLIENTS("identify_by: ['header:X-Tenant'], names_from: trusted_proxies"));
    CHECK_TEXT(client(PROXY, "X-Tenant: acme\r\n" FOR("203.0.113.9")), "x-tenant=acme");
    CHECK_TEXT(text_of(address_string(&last->reading.address).bytes), "203.0.113.9");
    CHECK_TEXT(client(STRANGER, "X-Tenant: acme\r\n" FOR(PROXY)), STRANGER);
}

TEST(identity, forwarded_for_counts_only_from_a_trusted_proxy)
{
    desk_configure(CLIENTS(""));
    CHECK_TEXT(client(STRANGER, FOR("203.0.113.9")), STRANGER);
    CHECK_TEXT(client(PROXY, FOR("203.0.113.9")), "203.0.113.9");
    CHECK_TEXT(client(PROXY, ""), PROXY);
}

TEST(identity, forwarded_for_is_one_list_read_from_the_right_past_trusted_hops)
{
    desk_configure(CLIENTS(""));
    CHECK_TEXT(client(PROXY, FOR("198.51.100.1") FOR("203.0.113.9")), "203.0.113.9");
    CHECK_TEXT(client(PROXY, FOR("198.51.100.1, 203.0.113.9,10.9.1.1,") FOR("") FOR("fd00::1")),
               "203.0.113.9");
    CHECK_TEXT(client(PROXY, FOR("10.9.2.2, 10.9.1.1")), "10.9.2.2");
}

TEST(identity, a_hop_may_have_a_port_brackets_or_a_mapped_form)
{
    desk_configure(CLIENTS(""));
    CHECK_TEXT(client(PROXY, FOR("203.0.113.9:4711")), "203.0.113.9");
    CHECK_TEXT(client(PROXY, FOR("::ffff:203.0.113.9, ::ffff:10.9.1.1")), "203.0.113.9");
    CHECK_TEXT(client(PROXY, FOR("[2001:db8::1]:4711")), "2001:db8::/64");
    CHECK_TEXT(client(PROXY, FOR("[2001:db8::1]")), "2001:db8::/64");
}

TEST(identity, an_unreadable_hop_stops_the_walk_at_the_last_good_one)
{
    desk_configure(CLIENTS(""));
    CHECK_TEXT(client(PROXY, FOR("203.0.113.9") FOR("unknown, 10.9.1.1")), "10.9.1.1");
    CHECK_TEXT(client(PROXY, FOR("203.0.113.9:x")), PROXY);
    CHECK_TEXT(client(PROXY, FOR("80")), PROXY);
    CHECK_TEXT(client(PROXY, FOR("[]")), PROXY);
}
