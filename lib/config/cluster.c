#include "config/cluster.h"

#include "base/ascii.h"
#include "config/sections.h"
#include "config/values.h"

#define MAX_USER_BYTES 255

bool config_cluster_is_name(struct text name)
{
    return ascii_is_word(name, "_-") && name.length <= CLUSTER_MAX_NAME_BYTES;
}

static bool read_word(struct loader *loader, const struct node *node, void *target)
{
    const char **word = target;

    if (!config_cluster_is_name(node_text(node)))
        return loader_expected(loader, node, "a name of 1 to %d of A-Z a-z 0-9 _ -",
                               CLUSTER_MAX_NAME_BYTES);
    *word = loader_copy(loader, node_text(node));
    return *word != NULL;
}

/* A name or an address, with or without a port. */
static bool is_server(struct text server)
{
    const char *colon = server.length ? memrchr(server.bytes, ':', server.length) : NULL;
    struct text host = server;
    struct address address;
    uint64_t port;

    if (colon && text_end(server)[-1] != ']') {
        host = text_between(server.bytes, colon);
        if (!text_to_unsigned(text_between(colon + 1, text_end(server)), UINT16_MAX, &port) ||
            !port)
            return false;
    }
    if (host.length > 2 && host.bytes[0] == '[' && text_end(host)[-1] == ']')
        return address_parse(text_between(host.bytes + 1, text_end(host) - 1), &address);
    return ascii_is_word(host, "_-.");
}

/* No message quotes the value, which may hold a password. */
static bool read_server(struct loader *loader, const struct node *node, void *target)
{
    struct config_cluster *cluster = target;
    struct text url = node_text(node);
    bool is_tls = text_starts_with(url, TEXT("tls://"));
    struct text scheme = is_tls ? TEXT("tls://") : TEXT("nats://");
    bool has_scheme = text_starts_with(url, scheme);
    struct text server = has_scheme ? text_skip(url, scheme.length) : TEXT("");
    const char *at = memrchr(server.bytes, '@', server.length);

    if (at)
        server = text_between(at + 1, text_end(server));
    if (url.length > CONFIG_MAX_URL_BYTES || !ascii_is_visible(url) || !is_server(server))
        return loader_fail(loader, node->line,
                           "\"nats\" must be a URL such as nats://10.0.0.5:4222 or "
                           "tls://nats.example.com, or a list of them");

    char *shown = loader_allocate(loader, scheme.length + server.length + 1, 1);
    const char *whole = loader_copy(loader, url);

    if (!shown || !whole)
        return false;
    memcpy(mempcpy(shown, scheme.bytes, scheme.length), server.bytes, server.length);
    cluster->servers[cluster->server_count++] = (struct config_nats){whole, shown};
    cluster->has_tls |= is_tls;
    return true;
}

static bool read_servers(struct loader *loader, const struct node *node, void *target)
{
    if (!list_length(node))
        return loader_fail(loader, node->line, "\"nats\" needs at least one URL");
    return read_each(loader, node, CLUSTER_MAX_SERVERS, read_server, target);
}

static bool read_release(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {{"origin", false}, {"local", true}, {0}};
    struct config_cluster *cluster = target;

    return read_either(loader, node, choices, &cluster->releases_locally);
}

static bool read_user(struct loader *loader, const struct node *node, void *target)
{
    const char **user = target;

    if (!ascii_is_visible(node_text(node)) || node_text(node).length > MAX_USER_BYTES)
        return loader_expected(loader, node, "a name of up to %d ASCII characters, without spaces",
                               MAX_USER_BYTES);
    *user = loader_copy(loader, node_text(node));
    return *user != NULL;
}

static bool read_nats_tls(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        KEY_PATH("ca", struct config_cluster, ca),
        KEY_PATH("certificate", struct config_cluster, certificate),
        KEY_PATH("key", struct config_cluster, key),
        {0},
    };
    struct config_cluster *cluster = target;

    cluster->has_tls = true;
    return read_mapping(loader, node, keys, cluster) &&
           (!cluster->certificate == !cluster->key ||
            loader_fail(loader, node->key_line, "\"certificate\" and \"key\" go together"));
}

static bool review_credentials(struct loader *loader, const struct node *node,
                               const struct config_cluster *cluster)
{
    bool is_in_url = false;

    for (size_t i = 0; i < cluster->server_count; i++)
        is_in_url |= strcmp(cluster->servers[i].url, cluster->servers[i].shown) != 0;

    int secrets = is_in_url + !!cluster->password_file + !!cluster->token_file;

    if (!cluster->user != !cluster->password_file)
        return loader_fail(loader, node->key_line, "\"user\" and \"password_file\" go together");
    if (secrets + !!cluster->credentials_file > 1)
        return loader_fail(loader, node->key_line,
                           "give only one of \"password_file\", \"token_file\", "
                           "\"credentials_file\" and a user in the URL");
    return !secrets || cluster->has_tls ||
           loader_warn(loader, node->key_line,
                       "the secret for NATS crosses the network in the clear; add \"tls\"");
}

bool read_cluster(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"nats", .read = read_servers, .is_required = true},
        {"name", .read = read_word, .offset = offsetof(struct config_cluster, name),
         .is_required = true},
        KEY_READ("site", read_word, struct config_cluster, site),
        {"release", .read = read_release},
        KEY_DURATION(struct config_cluster, lease, 3 * SECOND, 7 * DAY),
        KEY_READ("bucket", read_word, struct config_cluster, bucket),
        KEY_NUMBER(struct config_cluster, replicas, 1, 5),
        KEY_READ("user", read_user, struct config_cluster, user),
        KEY_PATH("password_file", struct config_cluster, password_file),
        KEY_PATH("token_file", struct config_cluster, token_file),
        KEY_PATH("credentials_file", struct config_cluster, credentials_file),
        {"tls", .read = read_nats_tls},
        {0},
    };
    struct config *config = target;

    if (node->kind == NODE_EMPTY)
        return true;

    struct config_cluster *cluster = loader_allocate(loader, 1, sizeof *cluster);

    if (!cluster)
        return false;
    *cluster = (struct config_cluster){
        .site = "default",
        .bucket = "spillway",
        .replicas = 1,
        .lease = 10 * MINUTE,
    };
    config->cluster = cluster;
    return read_mapping(loader, node, keys, cluster) && review_credentials(loader, node, cluster);
}

bool config_cluster_equal(const struct config_cluster *one, const struct config_cluster *other)
{
    if (!one || !other)
        return one == other;
    if (one->server_count != other->server_count)
        return false;
    for (size_t i = 0; i < one->server_count; i++) {
        if (!values_are_same(one->servers[i].url, other->servers[i].url))
            return false;
    }
    return values_are_same(one->name, other->name) && values_are_same(one->site, other->site) &&
           values_are_same(one->bucket, other->bucket) && one->replicas == other->replicas &&
           one->releases_locally == other->releases_locally && one->lease == other->lease &&
           values_are_same(one->user, other->user) &&
           values_are_same(one->password_file, other->password_file) &&
           values_are_same(one->token_file, other->token_file) &&
           values_are_same(one->credentials_file, other->credentials_file) &&
           one->has_tls == other->has_tls && values_are_same(one->ca, other->ca) &&
           values_are_same(one->certificate, other->certificate) &&
           values_are_same(one->key, other->key);
}
