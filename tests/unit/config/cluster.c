#include "config/cluster.h"

#include "parse.h"

#define START          "services: {api: {}}\ncluster: "
#define WITH(settings) "{nats: \"nats://10.0.0.5\", name: a, " settings "}"
#define AT(url)        "{name: a, nats: \"" url "\"}"

TEST(config_cluster, a_server_and_a_name_are_enough)
{
    struct config *config = config_from(START AT("nats://[2001:db8::5]:4222"));
    struct config *other = config_from(START WITH("site: default"));
    struct config *alone = config_from("services: {api: {}}");

    CHECK_TEXT(text_of(config->cluster->site), "default");
    CHECK(!config->cluster->releases_locally && !config->cluster->has_tls && !alone->cluster);
    CHECK(config_cluster_equal(config->cluster, config->cluster));
    CHECK(!config_cluster_equal(config->cluster, other->cluster));
    CHECK(!config_cluster_equal(config->cluster, alone->cluster));
    config_free(config);
    config_free(other);
    config_free(alone);
}

TEST(config_cluster, a_secret_in_a_url_is_never_shown)
{
    struct config *config =
        config_from(START "{name: a, nats: [\"tls://me:hush@n1:1\", \"tls://hush@n2\"]}");
    struct error error;

    CHECK_TEXT(text_of(config->cluster->servers[0].shown), "tls://n1:1");
    CHECK_TEXT(text_of(config->cluster->servers[1].shown), "tls://n2");
    CHECK(config->cluster->has_tls);
    config_free(config);
    CHECK(!config_parse(TEXT(START AT("nats://me:hush@n1:port")), "a", CONFIG_OFFLINE, &error));
    CHECK(!strstr(error.message, "hush"));
    check_warning(START AT("nats://me:hush@n1"), "in the clear");
}

TEST(config_cluster, bad_settings_are_named)
{
    const struct bad_config cases[] = {
        {"{}", "nats"},
        {"{nats: \"nats://n\"}", "name"},
        {"{name: a, nats: []}", "at least one URL"},
        {AT("http://n"), "must be a URL"},
        {AT("nats://"), "must be a URL"},
        {AT("nats://n:70000"), "must be a URL"},
        {AT("nats://n/path"), "must be a URL"},
        {WITH("site: eu.west"), "A-Z a-z 0-9 _ -"},
        {WITH("release: locale"), "did you mean \"local\""},
        {WITH("lease: 1s"), "lease"},
        {WITH("user: me"), "go together"},
        {WITH("tls: {certificate: a.pem}"), "go together"},
        {WITH("token_file: t, credentials_file: c"), "only one of"},
    };

    check_all_refused(START, cases, COUNT_OF(cases));
}
