#include "config/cluster.h"

#include "config/sections.h"
#include "config/values.h"

#define MAX_USER_BYTES 255

bool config_cluster_is_name(struct text name)
{
    for (size_t i = 0; i < name.length; i++) {
        char c = ascii_lower(name.bytes[i]);

        if (!ascii_is_digit(c) && (c < 'a' || c > 'z') && c != '_' && c != '-')
            return false;
    }
    return name.length && name.length <= CLUSTER_MAX_NAME_BYTES;
}

static bool read_word(struct loader *loader, const struct node *node, const char **word)
{
    if (!config_cluster_is_name(node_text(node)))
        return loader_expected(loader, node, "a name of 1 to %d of A-Z a-z 0-9 _ -",
                               CLUSTER_MAX_NAME_BYTES);
    *word = loader_copy(loader, node_text(node));
    return *word != NULL;
}

static bool is_visible(struct text text)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.bytes[i] <= ' ' || text.bytes[i] > '~')
            return false;
    }
    return text.length > 0;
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
    for (size_t i = 0; i < host.length; i++) {
        if (host.bytes[i] != '.' && !config_cluster_is_name((struct text){&host.bytes[i], 1}))
            return false;
    }
    return host.length > 0;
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
    if (url.length > CONFIG_MAX_URL_BYTES || !is_visible(url) || !is_server(server))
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
    int is_local;

    if (!read_choice(loader, node, node_text(node), choices, &is_local))
        return false;
    cluster->releases_locally = is_local;
    return true;
}

static bool read_user(struct loader *loader, const struct node *node, const char **user)
{
    if (!is_visible(node_text(node)) || node_text(node).length > MAX_USER_BYTES)
        return loader_expected(loader, node, "a name of up to %d ASCII characters, without spaces",
                               MAX_USER_BYTES);
    *user = loader_copy(loader, node_text(node));
    return *user != NULL;
}

/* Defines the reader of a key that fills the member of the same name. */
#define STRING_KEY(member, read)                                                                   \
    static bool read_its_##member(struct loader *loader, const struct node *node, void *target)    \
    {                                                                                              \
        return read(loader, node, &((struct config_cluster *)target)->member);                     \
    }

STRING_KEY(name, read_word)
STRING_KEY(site, read_word)
STRING_KEY(bucket, read_word)
STRING_KEY(user, read_user)
STRING_KEY(password_file, read_path)
STRING_KEY(token_file, read_path)
STRING_KEY(credentials_file, read_path)
STRING_KEY(ca, read_path)
STRING_KEY(certificate, read_path)
STRING_KEY(key, read_path)

static bool read_its_tls(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"ca", .read = read_its_ca},
        {"certificate", .read = read_its_certificate},
        {"key", .read = read_its_key},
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
        {"name", .read = read_its_name, .is_required = true},
        {"site", .read = read_its_site},
        {"release", .read = read_release},
        KEY_DURATION(struct config_cluster, lease, 3 * SECOND, 7 * DAY),
        {"bucket", .read = read_its_bucket},
        KEY_NUMBER(struct config_cluster, replicas, 1, 5),
        {"user", .read = read_its_user},
        {"password_file", .read = read_its_password_file},
        {"token_file", .read = read_its_token_file},
        {"credentials_file", .read = read_its_credentials_file},
        {"tls", .read = read_its_tls},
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

static bool same(const char *one, const char *other)
{
    return one && other ? strcmp(one, other) == 0 : one == other;
}

bool config_cluster_equal(const struct config_cluster *one, const struct config_cluster *other)
{
    if (!one || !other)
        return one == other;
    if (one->server_count != other->server_count)
        return false;
    for (size_t i = 0; i < one->server_count; i++) {
        if (!same(one->servers[i].url, other->servers[i].url))
            return false;
    }
    return same(one->name, other->name) && same(one->site, other->site) &&
           same(one->bucket, other->bucket) && one->replicas == other->replicas &&
           one->releases_locally == other->releases_locally && one->lease == other->lease &&
           same(one->user, other->user) && same(one->password_file, other->password_file) &&
           same(one->token_file, other->token_file) &&
           same(one->credentials_file, other->credentials_file) && one->has_tls == other->has_tls &&
           same(one->ca, other->ca) && same(one->certificate, other->certificate) &&
           same(one->key, other->key);
}
