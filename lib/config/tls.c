#include "config/tls.h"

#include "config/keys.h"
#include "config/values.h"

bool config_tls_asks_alike(const struct config_tls *one, const struct config_tls *other)
{
    return values_are_same(one->client_ca, other->client_ca) &&
           one->requires_client_certificate == other->requires_client_certificate;
}

bool config_tls_is_alike(const struct config_tls *one, const struct config_tls *other)
{
    return values_are_same(one->certificate, other->certificate) &&
           config_tls_asks_alike(one, other);
}

static bool read_client_certificate(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {{"required", true}, {"optional", false}, {0}};
    struct config_tls *tls = target;

    if (!tls->client_ca)
        return loader_fail(loader, node->key_line,
                           "\"client_certificate\" needs a \"client_ca\" to verify it against");
    return read_either(loader, node, choices, &tls->requires_client_certificate);
}

bool read_tls(struct loader *loader, const struct node *node, void *target)
{
    static const struct key keys[] = {
        {"certificate", KEY_IS_PATH, .offset = offsetof(struct config_tls, certificate),
         .is_required = true},
        KEY_PATH("key", struct config_tls, key),
        KEY_PATH("client_ca", struct config_tls, client_ca),
        {"client_certificate", .read = read_client_certificate},
        {0},
    };
    struct config_service *service = target;
    struct config_tls *tls = loader_allocate(loader, 1, sizeof *tls);

    if (!tls)
        return false;
    service->tls = tls;
    if (node->kind != NODE_MAPPING) {
        tls->is_passthrough = text_equal_nocase(node_text(node), TEXT("passthrough"));
        return tls->is_passthrough ||
               loader_expected(loader, node, "\"passthrough\" or {certificate: FILE, key: FILE}");
    }
    if (!read_mapping(loader, node, keys, tls))
        return false;
    if (!tls->key)
        tls->key = tls->certificate;
    loader->config->has_client_ca |= tls->client_ca != NULL;
    return true;
}

bool read_proxy_protocol(struct loader *loader, const struct node *node, void *target)
{
    static const struct choice choices[] = {
        {"v1", 1}, {"v2", 2}, {"1", 1}, {"2", 2}, {"true", 2}, {"false", 0}, {0},
    };
    struct config_service *service = target;
    int version;

    if (!service->tls || !service->tls->is_passthrough)
        return loader_fail(loader, node->key_line,
                           "\"proxy_protocol\" is for \"tls: passthrough\"; other servers get the "
                           "client's address in X-Forwarded-For");
    if (!read_choice(loader, node, node_text(node), choices, &version))
        return false;
    service->tls->proxy_protocol = (unsigned)version;
    return true;
}

static bool check_passthrough(struct loader *loader, const struct node *node)
{
    static const char *const needing_requests[] = {"listen_plain", "sessions", "auth"};

    for (size_t i = 0; i < COUNT_OF(needing_requests); i++) {
        const struct node *key = node_find(node, needing_requests[i]);

        if (key)
            return loader_fail(loader, key->key_line,
                               "\"%s\" cannot be used with \"tls: passthrough\", where only the "
                               "servers see the requests",
                               needing_requests[i]);
    }
    return true;
}

bool settle_tls(struct loader *loader, const struct node *node, struct config_service *service)
{
    const struct node *plain = node_find(node, "listen_plain");
    struct config_tls *tls = service->tls;
    bool takes_certificates =
        service->auth && config_auth_takes(service->auth, PROOF_BY_CERTIFICATE);

    if (takes_certificates && !config_verifies_certificates(service) &&
        !loader_warn(loader, node_find(node, "auth")->key_line,
                     "service \"%s\" takes client certificates, but asks for none; give its "
                     "\"tls\" a \"client_ca\"",
                     service->name))
        return false;
    if (!tls)
        return !plain || loader_fail(loader, plain->key_line,
                                     "\"listen_plain\" is for a service with \"tls\"; without "
                                     "that, \"listen\" is plain");
    if (tls->is_passthrough)
        return check_passthrough(loader, node);

    /* Unless `auth` has a say in it, nothing else would ask for one. */
    if (tls->client_ca && !node_find(node_find(node, "tls"), "client_certificate"))
        tls->requires_client_certificate = !takes_certificates;
    return true;
}
