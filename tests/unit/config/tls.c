#include "parse.h"

TEST(config_tls, files_start_at_the_config_and_only_listen_speaks_tls)
{
    struct config *config = config_from("services:\n"
                                        "  a: {listen_plain: 192.0.2.1:80, listen: 192.0.2.1:443,\n"
                                        "      tls: {certificate: a.pem, client_ca: /ca.pem}}\n"
                                        "  b: {listen: 192.0.2.1:443, hosts: b, tls: Passthrough,\n"
                                        "      proxy_protocol: v1}\n"
                                        "  c: {listen: 192.0.2.1:81}\n");
    const struct config_tls *tls = config->services[0].tls;
    const struct config_listener *listeners = config->listeners;

    CHECK_TEXT(text_of(tls->certificate), "/etc/spillway/a.pem");
    CHECK_TEXT(text_of(tls->key), "/etc/spillway/a.pem");
    CHECK(tls->requires_client_certificate);
    CHECK(config->services[1].tls->is_passthrough);
    CHECK_EQUAL(config->services[1].tls->proxy_protocol, 1);
    CHECK(listeners[0].is_tls && listeners[0].service_count == 2);
    CHECK(!listeners[1].is_tls && listeners[1].tells_scheme);
    CHECK(!listeners[2].is_tls && !listeners[2].tells_scheme);
    config_free(config);
}

TEST(config_tls, handshakes_are_alike_only_if_they_prove_the_same)
{
    struct config *config =
        config_from("services:\n"
                    "  a: {tls: {certificate: a, client_ca: ca}}\n"
                    "  same: {tls: {certificate: a, client_ca: ca, client_certificate: required}}\n"
                    "  lax: {tls: {certificate: a, client_ca: ca, client_certificate: optional}}\n"
                    "  open: {tls: {certificate: a}}\n"
                    "  other_ca: {tls: {certificate: a, client_ca: other}}\n"
                    "  other_certificate: {tls: {certificate: b, client_ca: ca}}\n"
                    "  passed: {tls: passthrough}\n");

    for (size_t i = 1; i < config->service_count; i++)
        CHECK_EQUAL(config_tls_is_alike(config->services[0].tls, config->services[i].tls), i == 1);
    config_free(config);
}

TEST(config_tls, settings_that_could_not_work_are_refused)
{
    static const struct bad_config cases[] = {
        {"a: {tls: true}", "must be \"passthrough\" or {certificate: FILE, key: FILE}"},
        {"a: {tls: }", "must be \"passthrough\" or"},
        {"a: {tls: {key: k}}", "\"certificate\""},
        {"a: {tls: {certificate: c, clients_ca: k}}", "did you mean \"client_ca\"?"},
        {"a: {tls: {certificate: c, client_certificate: required}}", "needs a \"client_ca\""},
        {"a: {tls: {certificate: c}, proxy_protocol: v2}", "is for \"tls: passthrough\""},
        {"a: {tls: passthrough, proxy_protocol: v3}", "unknown value \"v3\""},
        {"a: {tls: passthrough, listen_plain: 192.0.2.1:80}", "\"listen_plain\" cannot be used"},
        {"a: {listen_plain: 192.0.2.1:80}", "is for a service with \"tls\""},
        {"a: {tls: {certificate: c}, listen: 192.0.2.1:1, listen_plain: 192.0.2.1:1}",
         "cannot be both TLS and plain"},
        {"a: {listen: 192.0.2.1:1}\n  b: {listen: 192.0.2.1:1, hosts: b, tls: passthrough}",
         "service \"a\" has it as plain"},
    };

    check_all_refused("services:\n  ", cases, COUNT_OF(cases));
}
