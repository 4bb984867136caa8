#include "cli/command.h"
#include "cli/load.h"
#include "cli/members.h"
#include "cli/terminal.h"
#include "cluster/credentials.h"
#include "control/certificates.h"
#include "control/token.h"
#include "control/values.h"

static json_t *describe(const char *path, const struct config *config, json_t *about_files)
{
    json_t *warnings = json_array();
    json_int_t links = (json_int_t)config_links_with_mirrors(config);
    json_int_t rules = 0;

    for (size_t i = 0; i < config->warning_count; i++)
        json_array_append_new(warnings, printable_json(config->warnings[i]));
    json_array_extend(warnings, about_files);
    for (size_t i = 0; i < config->profile_count; i++) {
        if (!config->profiles[i].extends)
            rules += (json_int_t)config->profiles[i].rule_count;
    }
    return json_pack("{so sb sb sI sI sI sI sI so}", "file", printable_json(path), "valid", true,
                     "live", links > 0, "links", links, "services",
                     (json_int_t)config->service_count, "servers", (json_int_t)config->server_count,
                     "request_types", (json_int_t)config->type_count, "rules", rules, "warnings",
                     warnings);
}

static void print_count(const json_t *reply, const char *key, const char *noun, const char *after)
{
    json_int_t count = member_integer(reply, key);

    printf("%lld %s%s%s", count, noun, count == 1 ? "" : "s", after);
}

static void print_text(const json_t *reply)
{
    bool is_live = member_is_true(reply, "live");

    command_warn_of_each(json_object_get(reply, "warnings"));
    printf("%s is valid%s: ", member_text(reply, "file"),
           is_live ? "" : " for offline use (it has no links)");
    if (is_live)
        print_count(reply, "links", "link", ", ");
    print_count(reply, "services", "service", ", ");
    if (is_live)
        print_count(reply, "servers", "server", ", ");
    print_count(reply, "request_types", "request type", ", ");
    print_count(reply, "rules", "rule", "\n");
}

static bool check_files(const struct config *config, json_t *warnings, struct error *error)
{
    struct tls_keyring *keyring = certificates_load(config, true, warnings, error);
    struct token token;

    if (!keyring)
        return false;
    tls_keyring_drop(keyring);
    return credentials_check(config->cluster, error) &&
           (!config->api.listen.port || token_load(&token, config->api.token_file, error));
}

static struct config *load_with_files(const char *path, json_t *warnings, struct error *error)
{
    struct config *config = config_load(path, CONFIG_AS_WRITTEN, error);

    if (!config || check_files(config, warnings, error))
        return config;
    config_free(config);
    return NULL;
}

static enum command_status run_check(const struct invocation *invocation)
{
    const char *path = invocation_value(invocation, &option_config);
    bool wants_json = invocation_has(invocation, &option_json);
    struct error error;
    json_t *about_files = json_array();
    struct config *config = load_with_files(path, about_files, &error);
    enum command_status status = config ? COMMAND_DONE : command_fail("%s", error.message);
    json_t *reply = config ? describe(path, config, about_files)
                           : json_pack("{so sb so}", "file", printable_json(path), "valid", false,
                                       "error", printable_json(error.message));

    if (!reply)
        status = command_fail("out of memory");
    else if (wants_json)
        terminal_write_json(stdout, reply);
    else if (config)
        print_text(reply);
    json_decref(reply);
    json_decref(about_files);
    config_free(config);
    return status;
}

const struct command command_check = {
    .name = "check",
    .summary = "Validate a configuration",
    .details = "A file with links must hold all that `run` needs; one without is checked for\n"
               "offline use. No device is opened. Warnings leave the exit status at 0.",
    .options = {&option_config, &option_json},
    .run = run_check,
};
