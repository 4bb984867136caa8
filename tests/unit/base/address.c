#include "base/address.h"

#include <arpa/inet.h>

#include "harness.h"

static bool holds(const char *network, const char *host)
{
    struct prefix prefix;
    struct address address;

    REQUIRE(prefix_parse(text_of(network), &prefix) && address_parse(text_of(host), &address));
    return prefix_contains(&prefix, &address);
}

TEST(address, ipv6_is_written_as_the_c_library_does_for_every_pattern_of_zeros)
{
    for (unsigned pattern = 0; pattern < 256; pattern++) {
        struct address address = {0};
        char wanted[INET6_ADDRSTRLEN];

        for (unsigned group = 0; group < 8; group++) {
            uint16_t value = pattern >> group & 1 ? 0xa0b1 >> 4 * (group % 4) : 0;

            address.bytes[2 * group] = value >> 8;
            address.bytes[2 * group + 1] = value & 0xff;
        }
        inet_ntop(AF_INET6, &address, wanted, sizeof wanted);
        if (!strchr(wanted, '.'))
            CHECK_TEXT(text_of(address_string(&address).bytes), wanted);
    }
}

TEST(address, endpoints_are_read_and_written_in_their_plain_form)
{
    static const char *const cases[][2] = {
        {"0.9.10.255:1", "0.9.10.255:1"},
        {"[::ffff:192.0.2.100]:80", "192.0.2.100:80"},
        {"[2001:DB8:0::01]:65535", "[2001:db8::1]:65535"},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct endpoint endpoint;

        REQUIRE(endpoint_parse(text_of(cases[i][0]), &endpoint));
        CHECK_TEXT(text_of(endpoint_string(&endpoint).bytes), cases[i][1]);
    }
}

TEST(address, near_misses_are_refused)
{
    static const char *const endpoints[] = {
        "",       "192.0.2.1",      "192.0.2.1:", "192.0.2.1:0", "192.0.2.1:65536", ":80",
        "::1:80", "[192.0.2.1]:80", "[::1:80",    "[]:80",       "192.0.2:80",      "192.0.2.01:80",
    };
    static const char *const prefixes[] = {"10.0.0.0/33", "10.0.0.0/", "::/129",
                                           "/8",          "::/-1",     "::ffff:10.0.0.0/95"};

    for (size_t i = 0; i < COUNT_OF(endpoints); i++)
        CHECK(!endpoint_parse(text_of(endpoints[i]), &(struct endpoint){0}));
    for (size_t i = 0; i < COUNT_OF(prefixes); i++)
        CHECK(!prefix_parse(text_of(prefixes[i]), &(struct prefix){0}));
    CHECK(!address_parse(TEXT("192.0.2.1\0x"), &(struct address){0}));
}

TEST(address, a_prefix_ends_at_its_last_bit_and_keeps_to_its_family)
{
    CHECK(holds("10.0.0.1/9", "10.127.255.255") && !holds("10.0.0.1/9", "10.128.0.0"));
    CHECK(holds("10.0.0.1", "10.0.0.1") && !holds("10.0.0.1", "10.0.0.0"));
    CHECK(holds("2001:db8::/63", "2001:db8:0:1::") && !holds("2001:db8::/64", "2001:db8:0:1::"));
    CHECK(holds("::/64", "::8000:0:0:0") && !holds("::/65", "::8000:0:0:0"));
    CHECK(holds("0.0.0.0/0", "255.0.0.1") && !holds("0.0.0.0/0", "::1"));
    CHECK(holds("::/0", "ff02::1") && !holds("::/0", "10.0.0.1"));
}
