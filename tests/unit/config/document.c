/* YAML, and the ways in which files get saved. */
#include "config/document.h"

#include <stdio.h>
#include <stdlib.h>

#include "parse.h"

static void check_reads_as_42(struct text yaml)
{
    struct config *config = config_from_bytes(yaml);

    CHECK_EQUAL(config->limits.clients, 42);
    config_free(config);
}

TEST(config, a_file_reads_the_same_however_it_was_saved)
{
    check_reads_as_42(TEXT("\xef\xbb\xbflimits:\r\n  clients: 42\r\n"));
    check_reads_as_42(TEXT("limits:\r  clients: 42\r"));
    check_reads_as_42(TEXT("limits:\n\xc2\xa0 clients:\xc2\xa0 42"));
    check_reads_as_42(TEXT("LIMITS: {Clients: ' 42 '}"));
    check_reads_as_42(TEXT("---\nlimits: {clients: !!int 4_2}\n---\n"));
    check_reads_as_42(TEXT("{\n\t\"limits\": {\"clients\": 42}\n}"));
}

TEST(config, utf16_reads_with_or_without_its_mark)
{
    const char *latin1 = "limits:\r\n\xa0 clients: 42\r\n";

    for (int big_endian = 0; big_endian < 2; big_endian++) {
        char bytes[128] = {0};
        struct text marked = {bytes, 2 + 2 * strlen(latin1)};

        bytes[big_endian] = '\xff';
        bytes[!big_endian] = '\xfe';
        for (size_t i = 0; latin1[i]; i++)
            bytes[2 + 2 * i + big_endian] = latin1[i];
        check_reads_as_42(marked);
        check_reads_as_42(text_skip(marked, 2));
    }
}

TEST(config, aliases_and_merge_keys_work)
{
    struct config *config = config_from("profiles:\n"
                                        "  a: &base {window: &long 1h, per: address}\n"
                                        "  b: {window: 5s, <<: *base}\n"
                                        "  c: {<<: [{per: client}, *base]}\n"
                                        "quarantine: {min_stay: *long}");

    CHECK(config->profiles[1].window.time == 5 * SECOND && config->profiles[1].per == PER_ADDRESS);
    CHECK(config->profiles[2].window.time == HOUR && config->profiles[2].per == PER_CLIENT);
    CHECK_EQUAL(config->quarantine.min_stay.time, HOUR);
    config_free(config);
}

TEST(config, bad_yaml_gets_its_line_and_advice)
{
    const struct bad_config cases[] = {
        {"", ":1: the config is empty"},
        {"# nothing\n", ":1: the config is empty"},
        {"hello", ":1: a config must be a mapping"},
        {"limits:\n\tclients: 1", ":2: bad YAML at \"clients: 1\""},
        {"limits:\n  clients: 1\n\tbuffers: 1", "indent with spaces, not tabs"},
        {"limits:\n    clients: 1\n  buffers: 1", "check the indentation"},
        {"\nstate: \"open\n\n\n", ":2: bad YAML at \"state: \"open\""},
        {"a: {path: /items/{id}}", "quote values that hold"},
        {"listen:\n  - [::1]:80", "in quotes"},
        {"hosts: [*.example.com]", "starts with * or [ in quotes"},
        {"\n\nstate: caf\xe9 au lait", ":3: invalid trailing UTF-8 octet; save the file as UTF-8"},
        {"state: \"a\\0b\"", "holds a NUL"},
        {"```yaml\n", "remove the stray character"},
        {"state: !include other", "unknown tag \"!include\""},
        {"state: a\n---\nstate: b", ":3: a second YAML document"},
        {"[a]: b", "a key must be plain text"},
        {"limits: {<<: 5}", "\"<<\" takes a mapping"},
        {"a: &first 1\nb: *frist", "did you mean \"first\"?"},
        {"limits: &self {a: *self}", "no anchor named \"self\""},
        {"limits: {clients:5}", "put a space after the colon"},
        {"request_types: {a: {weight: max(1, 2)}}", "a formula that holds a comma in quotes"},
    };

    check_all_refused("", cases, COUNT_OF(cases));
}

TEST(config, a_repeated_key_is_refused)
{
    const struct bad_config cases[] = {
        {"state: a\n\nstate: b", ":3: duplicate key \"state\"; the first is on line 1"},
        {"state: a\nState: b", ":2: duplicate key \"State\""},
        {"services: {api: {}, API: {}}", "duplicate key \"API\""},
        {"limits: {<<: {}, <<: {}}", "duplicate key \"<<\""},
    };

    check_all_refused("", cases, COUNT_OF(cases));
}

TEST(config, aliases_cannot_expand_without_bound)
{
    char yaml[2048] = "a0: &a0 [x, x]\n";

    for (int i = 1; i < 40; i++)
        snprintf(strchr(yaml, '\0'), 64, "a%d: &a%d [*a%d, *a%d]\n", i, i, i - 1, i - 1);
    check_bytes_refused(text_of(yaml), CONFIG_OFFLINE, "with its aliases written out");
}

TEST(config, size_and_depth_are_limited)
{
    char *yaml = malloc(CONFIG_MAX_FILE_BYTES + 1);

    REQUIRE(yaml);
    memset(yaml, '[', CONFIG_MAX_FILE_BYTES + 1);
    check_bytes_refused((struct text){yaml, CONFIG_MAX_FILE_BYTES}, CONFIG_OFFLINE, "32 deep");
    check_bytes_refused((struct text){yaml, CONFIG_MAX_FILE_BYTES + 1}, CONFIG_OFFLINE, "4 MiB");
    free(yaml);
}

TEST(config, keys_and_anchors_are_limited)
{
    char keys[16384] = "";
    char anchors[16384] = "";

    for (int i = 0; i <= DOCUMENT_MAX_KEYS; i++)
        snprintf(strchr(keys, '\0'), 24, "k%d:\n", i);
    for (int i = 0; i <= DOCUMENT_MAX_ANCHORS; i++)
        snprintf(strchr(anchors, '\0'), 24, "- &a%d x\n", i);
    check_bytes_refused(text_of(keys), CONFIG_OFFLINE, "at most 1024 keys");
    check_bytes_refused(text_of(anchors), CONFIG_OFFLINE, "at most 1024 anchors");
}
