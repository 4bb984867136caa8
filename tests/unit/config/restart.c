#include "config/restart.h"

#include "harness.h"

#define LINKED(link)                                                                               \
    "services: {api: {}}\nlinks: {a: {device: eth0, addresses: [192.0.2.1/24], " link "}}\n"

/* Empty if the second can replace the first. */
static struct text obstacle(const char *first, const char *second)
{
    static struct error error;
    struct config *running = config_parse(text_of(first), "a.yaml", CONFIG_OFFLINE, &error);
    struct config *next = config_parse(text_of(second), "a.yaml", CONFIG_OFFLINE, &error);

    if (!running || !next)
        harness_give_up(error.message, __FILE__, __LINE__);

    bool can_replace = config_can_replace(next, running, &error);

    config_free(next);
    config_free(running);
    return text_of(can_replace ? "" : error.message);
}

TEST(restart, every_setting_that_needs_one_is_named)
{
    CHECK_TEXT(
        obstacle(LINKED(""),
                 LINKED("vlan: 7") "cores: {control: 0, workers: [3, 4]}\n"
                                   "control: {socket: /a, listen: 127.0.0.1:1, token_file: t}\n"
                                   "state: /b\n"
                                   "limits: {connections: 99, clients: 99, buffers: 9999, "
                                   "handshakes: 99, head_bytes: 9KB, nonces: 9999}\n"),
        "only a restart can change cores, control.socket, control.listen, state, "
        "limits.connections, limits.clients, limits.buffers, limits.handshakes, "
        "limits.head_bytes, limits.nonces, links.a.vlan");
    CHECK_TEXT(obstacle(LINKED(""), "services: {api: {}}"), "only a restart can change links");
}

TEST(restart, routes_timeouts_and_services_need_none)
{
    CHECK_TEXT(
        obstacle(LINKED(""),
                 LINKED("routes: {default: 192.0.2.9}") "limits: {idle_timeout: 1s, queued: 9}\n"
                                                        "log: {decisions: a}\n"),
        "");
    CHECK_TEXT(obstacle("services: {api: {}}", "services: {other: {}}"), "");
}
