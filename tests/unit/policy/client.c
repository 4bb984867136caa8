#include "policy/client.h"

#include "base/random.h"
#include "harness.h"

static struct text shown(const struct client_name *name)
{
    static char bytes[CLIENT_TEXT_SIZE];
    struct writer writer = WRITER_ON(bytes);

    client_name_write(&writer, name);
    return writer_text(&writer);
}

static struct client_name tenant(struct text value)
{
    struct client_name name;

    client_name_from_value(&name, TEXT("X-Tenant"), value);
    return name;
}

static struct text shown_tenant(const char *value)
{
    struct client_name name = tenant(text_of(value));

    return shown(&name);
}

static struct text typed(const char *text)
{
    struct client_name name;

    return client_name_parse(text_of(text), &name) ? shown(&name) : TEXT("(refused)");
}

static bool same_client(const struct client_name *a, const struct client_name *b)
{
    return a->is_address == b->is_address && a->length == b->length &&
           memcmp(a->bytes, b->bytes, a->length) == 0;
}

TEST(client_name, an_ipv6_network_is_one_client_and_a_mapped_address_is_ipv4)
{
    CHECK_TEXT(typed("192.0.2.1"), "192.0.2.1");
    CHECK_TEXT(typed(" ::ffff:192.0.2.1 "), "192.0.2.1");
    CHECK_TEXT(typed("2001:DB8:0:1:2:3:4:5"), "2001:db8:0:1::/64");
    CHECK_TEXT(typed("2001:db8::/64"), "2001:db8::/64");
    CHECK_TEXT(typed("::1"), "::/64");
}

TEST(client_name, what_names_no_single_client_is_refused)
{
    static const char *const texts[] = {"",      "acme",  "10.0.0.0/8", "2001:db8::/48",
                                        "=acme", "user=", "a b=c"};

    for (size_t i = 0; i < COUNT_OF(texts); i++)
        CHECK_TEXT(typed(texts[i]), "(refused)");
}

TEST(client_name, the_source_is_lowered_and_the_value_kept)
{
    CHECK_TEXT(typed("X-Tenant=Acme Inc=1"), "x-tenant=Acme Inc=1");
    CHECK_TEXT(shown_tenant("Müller 東京 🙂"), "x-tenant=Müller 東京 🙂");
}

TEST(client_name, bytes_that_are_unsafe_to_show_are_escaped)
{
    CHECK_TEXT(shown_tenant("\x1b[0m\t\x7f"), "x-tenant=%1B[0m%09%7F");
    CHECK_TEXT(shown_tenant("\xc2\x9b"), "x-tenant=%C2%9B");
    CHECK_TEXT(shown_tenant("\xe2\x80\xae\xe2\x80\xac"), "x-tenant=%E2%80%AE%E2%80%AC");
    CHECK_TEXT(shown_tenant("\xe9t\xc3"), "x-tenant=%E9t%C3");
    CHECK_TEXT(shown_tenant("\xc0\xaf"), "x-tenant=%C0%AF");
    CHECK_TEXT(shown_tenant("\xed\xa0\x80"), "x-tenant=%ED%A0%80");
    CHECK_TEXT(shown_tenant("\xf4\x90\x80\x80"), "x-tenant=%F4%90%80%80");
    CHECK_TEXT(shown_tenant(" a "), "x-tenant=%20a%20");
}

TEST(client_name, long_values_that_differ_only_at_the_end_are_different_clients)
{
    char value[1000];

    memset(value, 'a', sizeof value);

    struct client_name first = tenant((struct text){value, sizeof value});

    value[sizeof value - 1] = 'b';

    struct client_name second = tenant((struct text){value, sizeof value});

    CHECK(!same_client(&first, &second));
    CHECK_EQUAL(first.length, CLIENT_NAME_BYTES);
    CHECK_HOLDS(shown(&first), "aaa~");
}

TEST(client_name, any_shown_name_can_be_typed_back)
{
    static const char *const pieces[] = {"a", " ", "%", "=", "é", "🙂", "\xff", "\n", "\xe2\x80"};
    struct random random = {1};

    for (int round = 0; round < 5000; round++) {
        char bytes[400];
        struct writer value = WRITER_ON(bytes);
        struct client_name again;

        for (uint64_t count = 1 + random_below(&random, 90); count; count--)
            writer_add(&value, text_of(pieces[random_below(&random, COUNT_OF(pieces))]));

        struct client_name name = tenant(writer_text(&value));

        REQUIRE(client_name_parse(shown(&name), &again) && same_client(&name, &again));
    }
}

TEST(client_name, a_source_in_lower_case_gives_the_same_names_by_either_way)
{
    static const char oddities[] = {'a', ' ', '\t', 0x7f, (char)0xc3};
    char value[2 * CLIENT_NAME_BYTES];

    for (size_t length = 1; length < sizeof value; length++) {
        for (size_t i = 0; i < sizeof oddities; i++) {
            struct client_name name;

            memset(value, 'v', length);
            value[length - 1] = oddities[i];
            client_name_from_lower(&name, TEXT("x-tenant"), (struct text){value, length});

            struct client_name wanted = tenant((struct text){value, length});

            CHECK(same_client(&name, &wanted));
        }
    }
}
