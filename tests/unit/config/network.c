/* Links, services, and the way to each server. */
#include "parse.h"

#define LINKS                                                                                      \
    "links:\n"                                                                                     \
    "  outside: {device: a, addresses: [192.0.2.1/24, 'fe80::2/64', '2001:db8::1/64'],\n"          \
    "            routes: {default: [192.0.2.254, 'fe80::1']}}\n"                                   \
    "  main: {device: b, vlan: 10, addresses: [10.1.0.1/24, 10.5.0.1/24, 10.7.0.1/24],\n"          \
    "         routes: {10.0.0.0/8: 10.5.0.254, 192.0.2.128/25: 10.1.0.254}}\n"                     \
    "  quarantine: {device: b, vlan: 20, mtu: 576, addresses: 10.7.0.2/24}\n"

#define ONE_LINK "links: {a: {device: a, addresses: 10.1.0.1/24}}\n"

static void check_way(const struct config_server *server, size_t link, const char *source,
                      const char *next_hop)
{
    CHECK_EQUAL(server->link, link);
    CHECK_TEXT(text_of(address_string(&server->source).bytes), source);
    CHECK_TEXT(text_of(address_string(&server->next_hop).bytes), next_hop);
}

TEST(config, the_longest_prefix_leads_to_a_server)
{
    struct config *config = config_from(
        LINKS "services: {a: {pools: {main: [10.1.0.2:80, 10.9.9.9:80, 198.51.100.1:80,\n"
              "  192.0.2.200:80, 192.0.2.9:80, '[2001:db8:1::1]:80']}}}");
    const struct config_server *servers = config->services[0].pools[LANE_MAIN].servers;

    check_way(&servers[0], 1, "10.1.0.1", "10.1.0.2");
    check_way(&servers[1], 1, "10.5.0.1", "10.5.0.254");
    check_way(&servers[2], 0, "192.0.2.1", "192.0.2.254");
    check_way(&servers[3], 1, "10.1.0.1", "10.1.0.254");
    check_way(&servers[4], 0, "192.0.2.1", "192.0.2.9");
    check_way(&servers[5], 0, "2001:db8::1", "fe80::1");
    CHECK(config->links[0].mtu == 1500 && config->links[0].vlan == 0);
    CHECK(config->links[2].mtu == 576 && config->links[2].vlan == 20);
    config_free(config);
}

TEST(config, a_tie_goes_to_the_link_named_like_the_pool)
{
    struct config *config =
        config_from(LINKS "services: {a: {pools: {main: 10.7.0.9:80,\n"
                          "  quarantine: {servers: 10.7.0.9:80, timeout: 5s}}}}");
    const struct config_pool *pools = config->services[0].pools;

    check_way(pools[LANE_MAIN].servers, 1, "10.7.0.1", "10.7.0.9");
    check_way(pools[LANE_QUARANTINE].servers, 2, "10.7.0.2", "10.7.0.9");
    CHECK(pools[LANE_MAIN].timeout == MINUTE && pools[LANE_QUARANTINE].timeout == 5 * SECOND);
    CHECK_EQUAL(pools[LANE_QUARANTINE].connect_timeout, 3 * SECOND);
    CHECK(config->server_count == 2 && pools[LANE_QUARANTINE].servers->index == 1);
    config_free(config);
}

TEST(config, a_pool_may_have_a_cap_and_a_queue)
{
    struct config *config =
        config_from("services: {a: {pools: {main: 10.7.0.9:80,\n"
                    "  quarantine: {servers: 10.7.0.9:80, max_concurrent: 8, queue: 0}}}}");
    const struct config_pool *pools = config->services[0].pools;
    const struct bad_config cases[] = {
        {"max_concurrent: 0}}}}", "from 1 to"},
        {"queue: 65537}}}}", "from 0 to 65536"},
        {"max_quarantined: 1}, quarantine: 10.7.0.8:80}}}", "without a quarantine pool"},
    };

    CHECK(pools[LANE_MAIN].max_concurrent == 0 && pools[LANE_MAIN].queue == 1024);
    CHECK(pools[LANE_QUARANTINE].max_concurrent == 8 && pools[LANE_QUARANTINE].queue == 0);
    config_free(config);
    check_all_refused("services: {a: {pools: {main: {servers: 10.7.0.9:80, ", cases,
                      COUNT_OF(cases));
}

TEST(config, a_bad_link_is_refused)
{
    const struct bad_config cases[] = {
        {"addresses: 10.1.0.1/24}", ":2: \"a\" needs the key \"device\""},
        {"device: a}", "needs the key \"addresses\""},
        {"device: a b, addresses: 10.1.0.1/24}", "must be a PCI address"},
        {"device: a, addresses: []}", "at least one address"},
        {"device: a, vlan: 4095, addresses: 10.1.0.1/24}", "from 1 to 4094"},
        {"device: a, mtu: 9000, addresses: 10.1.0.1/24}", "from 576 to 1500"},
        {"device: a, addresses: '2001:db8::1/64', mtu: 1279}", "at least 1280"},
        {"device: a, addresses: 10.1.0.1/33}", "not \"10.1.0.1/33\""},
        {"device: a, addresses: 10.1.0.0/24}", "that a host on a network can have"},
        {"device: a, addresses: 224.0.0.1/24}", "that a host on a network can have"},
        {"device: a, addresses: 10.1.0.1/24}\n  b: {device: b, addresses: 10.1.0.1/16}",
         ":3: 10.1.0.1 is already an address of link \"a\""},
        {"device: '0000:3b:00.0', addresses: 10.1.0.1/24}\n"
         "  b: {device: '3B:00.0', addresses: 10.2.0.1/24}",
         ":3: links \"a\" and \"b\" share device \"0000:3b:00.0\""},
    };

    check_all_refused("links:\n  a: {", cases, COUNT_OF(cases));
}

TEST(config, links_may_share_a_link_local_address_and_use_a_31)
{
    check_warning("links: {a: {device: a, addresses: ['fe80::1/64', 10.0.0.0/31]},\n"
                  "        b: {device: b, addresses: 'fe80::1/64'}}",
                  NULL);
}

TEST(config, a_bad_route_is_refused)
{
    const struct bad_config cases[] = {
        {"{default: 10.2.0.1}", "gateway 10.2.0.1 is on none of the networks of link \"a\""},
        {"{default: 10.1.0.1}", "the link's own address"},
        {"{default: 'fe80::1'}", "has no IPv6 address"},
        {"{default: [10.1.0.2, 10.1.0.3]}", "already has a route to 0.0.0.0/0"},
        {"{default: }", "needs a gateway"},
        {"{default: router}", "not \"router\""},
        {"{'::/0': 10.1.0.2}", "needs an IPv6 gateway"},
        {"{defualt: 10.1.0.2}", "leads to \"default\" or a prefix"},
        {"10.1.0.2", "a mapping such as {default"},
    };

    check_all_refused("links:\n a:\n  device: a\n  addresses: 10.1.0.1/24\n  routes: ", cases,
                      COUNT_OF(cases));
}

TEST(config, services_share_a_listener_by_host)
{
    struct config *config =
        config_from("services:\n"
                    "  a: {listen: [192.0.2.1:80, 192.0.2.1:81], hosts: API.Example.com.}\n"
                    "  b: {listen: 192.0.2.1:80}");

    REQUIRE(config->listener_count == 2 && config->listeners[0].service_count == 2);
    CHECK(config->listeners[0].services[1] == &config->services[1]);
    CHECK(config->listeners[1].endpoint.port == 81 && config->listeners[1].service_count == 1);
    CHECK_TEXT(config->services[0].hosts[0], "api.example.com");
    CHECK_EQUAL(config->services[1].index, 1);
    config_free(config);
}

TEST(config, a_bad_service_is_refused)
{
    const struct bad_config cases[] = {
        {"listen: 0.0.0.0:80}", "(unicast), not \"0.0.0.0:80\""},
        {"listen: 10.1.0.1}", "an IP address and a port"},
        {"listen: 127.0.0.1:80}", "loopback"},
        {"listen: '[2001:db8::1]:80'}", "no link has an IPv6 address"},
        {"listen: [10.1.0.1:80, 10.1.0.1:80]}", "listed twice"},
        {"listen: 10.1.0.1:80}\n  b: {listen: 10.1.0.1:80}", ":4: services \"a\" and \"b\" both"},
        {"listen: 10.1.0.1:80, hosts: [z, m, a.b]}\n  b: {listen: 10.1.0.1:80, hosts: [q, A.b]}",
         "both serve host \"a.b\""},
        {"hosts: 'http://a/'}", "must be a host"},
        {"pools: {mian: 10.1.0.2:80}}", "did you mean \"main\"?"},
        {"pools: {main: []}}", "at least one server"},
        {"pools: {main: {timeout: 1s}}}", "needs the key \"servers\""},
        {"pools: {main: backend:80}}", "an IP address and a port"},
        {"pools: {main: [10.1.0.2:80, 10.1.0.2:80]}}", "in the pool twice"},
        {"pools: {main: [10.1.0.2:80,\n    10.2.0.2:80]}}", ":4: server 10.2.0.2:80 is on no link"},
        {"pools: {main: 10.1.0.1:8080}}", "own addresses"},
        {"pools: {main: 10.1.0.9:80}}\n  b: {listen: 10.1.0.9:81}", "own addresses"},
        {"pools: {main: 127.0.0.1:80}}", "loopback"},
        {"pools: {main: 10.1.0.255:80}}", "first or last address"},
    };

    check_all_refused(ONE_LINK "services:\n  a: {", cases, COUNT_OF(cases));
}

TEST(config, a_live_config_needs_links_listen_and_a_main_pool)
{
    check_bytes_refused(TEXT("services: {a: {}}"), CONFIG_LIVE, "needs \"links\"");
    check_bytes_refused(TEXT(ONE_LINK), CONFIG_LIVE, "needs \"services\"");
    check_bytes_refused(TEXT(ONE_LINK "services: {a: {}}"), CONFIG_AS_WRITTEN, "\"listen\"");
    check_bytes_refused(TEXT(ONE_LINK "services: {a: {listen: 10.1.0.1:80}}"), CONFIG_LIVE,
                        "\"main\" pool");
    check_warning(ONE_LINK "services: {a: {}}", NULL);
}
