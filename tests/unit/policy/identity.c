#include "policy/identity.h"

#include "desk.h"
#include "harness.h"

#define STRANGER    "192.0.2.1"
#define PROXY       "10.9.0.1"
#define FOR(list)   "X-Forwarded-For: " list "\r\n"
#define CLIENTS(of) DESK_SERVICE "clients: {trusted_proxies: [10.9.0.0/16, 'fd00::/8'], " of "}"

static const struct desk_result *last;

static struct text shown(const struct client_name *name)
{
    static char bytes[CLIENT_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);

    client_name_write(&writer, name);
    return writer_text(&writer);
}

static struct text named(struct arrival arrival, const char *peer, const char *line,
                         const char *fields)
{
    last = desk_read_as(arrival, peer, line, fields);
    return shown(&last->reading.client);
}

static struct text client(const char *peer, const char *fields)
{
    return named((struct arrival){0}, peer, "GET /", fields);
}

static struct text asker(const char *line)
{
    return named((struct arrival){0}, STRANGER, line, "");
}

static struct text typed(const struct config *config, const char *text)
{
    struct client_name name;

    return identity_parse(&config->clients, text_of(text), &name) ? shown(&name)
                                                                  : TEXT("(refused)");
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

TEST(identity, a_cookie_or_parameter_is_one_name_however_it_is_spelt)
{
    desk_configure(CLIENTS("identify_by: ['cookie:SID', 'query:apiKey']"));
    CHECK_TEXT(client(STRANGER, "Cookie: a=1; SID=x+y\r\n"), "sid=x+y");
    CHECK_TEXT(client(STRANGER, "Cookie: SID=\"%78+y\"\r\nCookie: SID=x%2By\r\n"), "sid=x+y");
    CHECK_TEXT(client(STRANGER, "Cookie: sid=x; SID=\r\n"), STRANGER);
    CHECK_TEXT(asker("GET /?a=1&api%4Bey=a+b&apiKey=%61%20b"), "apikey=a b");
    CHECK_TEXT(asker("GET /?apiKey=%0a%ff"), "apikey=%0A%FF");
    CHECK_TEXT(asker("GET /?apiKey"), STRANGER);
    CHECK_EQUAL(last->status, 0);
    CHECK_EQUAL(desk_read("GET /?apiKey=%61&apiKey=%62", "")->status, 400);
    CHECK_EQUAL(desk_read("GET /", "Cookie: SID=; SID=b\r\n")->status, 400);
}

TEST(identity, a_host_is_named_in_its_normal_form)
{
    const struct config *config = desk_configure(CLIENTS("identify_by: host"));

    CHECK_TEXT(client(STRANGER, "Host: Acme.Example.:8080\r\n"), "host=acme.example");
    CHECK_TEXT(asker("GET http://b.example/"), "host=b.example");
    CHECK_TEXT(asker("GET /"), STRANGER);
    CHECK_TEXT(typed(config, "Host=Acme.Example."), "host=acme.example");
}

TEST(identity, a_mac_address_names_only_a_client_that_speaks_for_itself)
{
    const struct config *config =
        desk_configure(CLIENTS("identify_by: mac, names_from: trusted_proxies"));
    struct arrival arrival = {0};

    REQUIRE(mac_parse(TEXT("02005e1000fF"), &arrival.mac));
    CHECK_TEXT(named(arrival, STRANGER, "GET /", ""), "mac=02:00:5e:10:00:ff");
    CHECK_TEXT(named(arrival, PROXY, "GET /", FOR("203.0.113.9")), "203.0.113.9");
    CHECK_TEXT(client(STRANGER, ""), STRANGER);
    CHECK_TEXT(typed(config, "mac=02-00-5E-10-00-FF"), "mac=02:00:5e:10:00:ff");
    CHECK_TEXT(typed(config, "mac=0200.5e10.00ff"), "mac=02:00:5e:10:00:ff");
    CHECK_TEXT(typed(config, "mac=02:00:5e:10:00"), "(refused)");
    CHECK_TEXT(typed(config, "mac=02:00:5e:10:00:ff:"), "(refused)");
}

TEST(identity, a_user_is_taken_from_anyone_but_only_when_proved)
{
    desk_configure(CLIENTS("identify_by: [user, 'query:k', host], names_from: trusted_proxies"));
    CHECK_TEXT(named((struct arrival){.user = TEXT("alice")}, STRANGER, "GET /", ""), "user=alice");
    CHECK_TEXT(client(PROXY, "User: alice\r\nSpillway-User: alice\r\n"), PROXY);
    CHECK_TEXT(asker("GET http://b.example/?k=1&user=alice"), STRANGER);
}

/* FIPS 180-2 gives the hash of "abc". */
#define ABC "sha256:ba7816bf8f01cfea414140de"

TEST(identity, a_secret_is_known_only_by_its_hash)
{
    const struct config *config =
        desk_configure(CLIENTS("identify_by: ['secret-header:X-Key', 'secret-query:key']"));

    CHECK_TEXT(client(STRANGER, "X-Key: abc\r\n"), "x-key=" ABC);
    CHECK_TEXT(asker("GET /?key=%61bc"), "key=" ABC);
    CHECK_TEXT(typed(config, "X-Key=abc"), "x-key=" ABC);
    CHECK_TEXT(typed(config, "x-key=" ABC), "x-key=" ABC);
    CHECK(!text_equal(client(STRANGER, "X-Key: " ABC "\r\n"), TEXT("x-key=" ABC)));
}

static struct text guessed(const struct config *config, const char *peer, const char *fields)
{
    struct client_name client;
    struct client_name site;
    struct address address;
    char head[256];

    REQUIRE(address_parse(text_of(peer), &address));
    snprintf(head, sizeof head, "GET / HTTP/1.1\r\n%s", fields);
    identity_guess(&config->clients, &address, text_of(head), &client, &site);
    return shown(&client);
}

TEST(identity, a_guess_follows_the_same_sources_and_trust)
{
    const struct config *config =
        desk_configure(CLIENTS("identify_by: ['header:X-Tenant'], names_from: trusted_proxies"));

    CHECK_TEXT(guessed(config, PROXY, "A: b\r\nx-tenant: acme \r\n"), "x-tenant=acme");
    CHECK_TEXT(guessed(config, PROXY, FOR("192.0.2.5, 203.0.113.9, 10.9.0.2")), "203.0.113.9");
    CHECK_TEXT(guessed(config, PROXY, "X-Tenant:\r\nX-Tenant: cut"), PROXY);
    CHECK_TEXT(guessed(config, STRANGER, "X-Tenant: acme\r\n" FOR("203.0.113.9")), STRANGER);
}
