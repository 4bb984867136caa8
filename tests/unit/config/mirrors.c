#include "config/config.h"
#include "harness.h"

static struct error error;

static struct config *parse_live(const char *yaml)
{
    return config_parse(text_of(yaml), "mirror.yaml", CONFIG_LIVE, &error);
}

TEST(config, mirrors_alone_need_no_addresses_listeners_or_pools)
{
    struct config *config = parse_live("links: {span: {device: eth2, mirror: True, vlan: 7}}\n"
                                       "services: {api: {listen: 192.0.2.1:80}, web: {}}");

    REQUIRE(config);
    CHECK(config->link_count == 0 && config->mirror_count == 1);
    REQUIRE(config->warning_count == 1);
    CHECK_HOLDS(text_of(config->warnings[0]), "\"vlan\" has no effect");
    config_free(config);
}

TEST(config, a_mirror_needs_its_own_device_and_excuses_no_other_link)
{
    CHECK(!parse_live("links: {span: {device: eth1, mirror: true},\n"
                      "        out: {device: eth1, vlan: 2, addresses: 192.0.2.1/24}}"));
    CHECK_HOLDS(text_of(error.message), "a mirror needs a device of its own");
    CHECK(!parse_live("links: {span: {device: eth2, mirror: true},\n"
                      "        out: {device: eth1, addresses: 192.0.2.1/24}}"));
    CHECK_HOLDS(text_of(error.message), "needs \"services\"");
    CHECK(!parse_live("links: {span: {device: eth2, mirror: false}}"));
    CHECK_HOLDS(text_of(error.message), "needs the key \"addresses\"");
}
