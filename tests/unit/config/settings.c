/* Keys in general, and the sections about the process. */
#include "parse.h"

TEST(config, defaults_fill_what_is_left_out)
{
    struct config *config = config_from("{}");
    const struct config_limits *limits = &config->limits;

    CHECK(config->cores.control == 0 && config->cores.worker_count == 1);
    CHECK_EQUAL(config->cores.workers[0], 1);
    CHECK_TEXT(text_of(config->control_socket), "/run/spillway/control.sock");
    CHECK(!config->state_directory);
    CHECK(limits->connections == 65536 && limits->clients == 262144 && limits->buffers == 65536);
    CHECK(limits->head_bytes == 65536 && limits->head_timeout == 10 * SECOND);
    CHECK(limits->idle_timeout == MINUTE && limits->tunnel_timeout == HOUR);
    CHECK(limits->drain_timeout == 10 * SECOND && config->quarantine.min_stay.time == MINUTE);
    CHECK(config->service_count == 1 && config->type_count == 1 && !config->types[0].weight);
    CHECK(config->clients.identify_by_count == 1 && config->clients.names_from_anyone);
    CHECK_EQUAL(config->clients.identify_by[0].source, NAME_FROM_ADDRESS);
    CHECK_EQUAL(config->warning_count, 0);
    config_free(config);
}

TEST(config, each_setting_reaches_its_field)
{
    struct config *config = config_from(
        "cores: {control: 3, workers: [5, 5, 7]}\n"
        "limits: {connections: 1, clients: 2, buffers: 4096, head_bytes: 8KB, head_timeout: 1ms,\n"
        "         idle_timeout: 2s, tunnel_timeout: 7d, drain_timeout: 4m,\n"
        "         connections_per_address: 9, min_rate: 1KB}\n"
        "quarantine: {min_stay: 0, scope: Client}");
    const struct config_limits *limits = &config->limits;

    CHECK(config->cores.control == 3 && config->cores.worker_count == 3);
    CHECK(config->cores.workers[1] == 5 && config->cores.workers[2] == 7);
    CHECK(limits->connections == 1 && limits->clients == 2 && limits->buffers == 4096);
    CHECK(limits->connections_per_address == 9 && limits->min_rate == 1000);
    CHECK(limits->head_bytes == 8000 && limits->head_timeout == MILLISECOND);
    CHECK(limits->idle_timeout == 2 * SECOND && limits->tunnel_timeout == 7 * DAY);
    CHECK(limits->drain_timeout == 4 * MINUTE && config->quarantine.min_stay.time == 0);
    config_free(config);
}

TEST(config, relative_paths_start_at_the_file)
{
    struct config *config =
        config_from("state: data\nlog: {decisions: d.jsonl}\n"
                    "control: {socket: /run/s.sock, listen: 0.0.0.0:1, token_file: t}");

    CHECK_TEXT(text_of(config->state_directory), "/etc/spillway/data");
    CHECK_TEXT(text_of(config->decision_log), "/etc/spillway/d.jsonl");
    CHECK_TEXT(text_of(config->api.token_file), "/etc/spillway/t");
    CHECK_TEXT(text_of(config->control_socket), "/run/s.sock");
    config_free(config);
}

#define TEN "0123456789"

TEST(config, a_bad_setting_gets_its_line_value_and_range)
{
    const struct bad_config cases[] = {
        {"\nquarentine: {}", ":2: unknown key \"quarentine\"; did you mean \"quarantine\"?"},
        {"cores: {zzz: 1}", "unknown key \"zzz\"; expected one of: control, workers"},
        {"\"\\e[2J\": 1", "unknown key \"\\x1b[2J\""},
        {"limits:\n  buffers: 4095",
         ":2: \"buffers\" must be a whole number from 4096 to 16777216, not \"4095\""},
        {"limits: {clients: -1}", "not \"-1\""},
        {"limits: {clients: 99999999999999999999}", "must be a whole number"},
        {"limits: {clients: }", "not empty"},
        {"limits: {clients: [1]}", "not a list"},
        {"limits: {head_bytes: 1MB}", "a size from 1KB to 256KiB, not \"1MB\""},
        {"limits: {head_timeout: 10}", "a duration from 1ms to 7d, with a unit"},
        {"limits: {idle_timeout: 0}", "a duration from 1ms"},
        {"limits: {idle_timeout: 8d}", "a duration from 1ms"},
        {"limits: 5", "\"limits\" must be a mapping"},
        {"cores: {workers: []}", "at least one core"},
        {"cores: {workers: 1-4}", "not \"1-4\""},
        {"state: [a]", "must be a path"},
        {"control:\n  listen: 127.0.0.1:9180", ":2: \"listen\" needs a \"token_file\""},
        {"control: {listen: 9180, token_file: t}", "an IP address and a port"},
        {"control: {listen: 127.0.0.1:0, token_file: t}", "an IP address and a port"},
        {"log: {decision: a}", "did you mean \"decisions\"?"},
        {"notify: {webhook: \"file:///etc/passwd\"}", "http"},
        {"notify: {webhook: \"http:///hook\"}", "http"},
        {"notify: {webhook: \"http://a:99999/\"}", "http"},
        {"notify: {webhook: \"http://[::1/\"}", "http"},
        {"notify: {webhook: \"http://a b/\"}", "http"},
        {"control: {socket: " TEN TEN TEN TEN TEN TEN TEN TEN TEN "0123}", "has 108 bytes"},
        {"services: {\"a b\": {}}", "\"a b\" cannot be a name"},
        {"services: {" TEN TEN TEN TEN TEN TEN "0123: {}}", "cannot be a name"},
        {"services: [api]", "a mapping from names"},
    };

    check_all_refused("", cases, COUNT_OF(cases));
}
