#include <stdlib.h>

#include "cli/command.h"
#include "cli/load.h"
#include "cli/terminal.h"
#include "cluster/credentials.h"
#include "control/certificates.h"
#include "control/token.h"

/* A file's name need not be UTF-8, as a JSON string must. */
static json_t *json_from_any(const char *string)
{
    char *bytes = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&bytes, &length);

    if (!stream)
        return NULL;
    terminal_write(stream, text_of(string));
    fclose(stream);

    json_t *value = json_stringn(bytes, length);

    free(bytes);
    return value;
}

static json_t *describe(const char *path, const struct config *config, const json_t *about_files)
{
    json_t *warnings = json_array();
    json_int_t links = (json_int_t)config_links_with_mirrors(config);
    json_int_t rules = 0;

    for (size_t i = 0; i < config->warning_count; i++)
        json_array_append_new(warnings, json_from_any(config->warnings[i]));
    for (size_t i = 0; i < json_array_size(about_files); i++)
        json_array_append_new(warnings,
                              json_from_any(json_string_value(json_array_get(about_files, i))));
    for (size_t i = 0; i < config->profile_count; i++) {
        if (!config->profiles[i].extends)
            rules += (json_int_t)config->profiles[i].rule_count;
    }
    return json_pack("{so sb sb sI sI sI sI sI so}", "file", json_from_any(path), "valid", true,
                     "live", links > 0, "links", links, "services",
                     (json_int_t)config->service_count, "servers", (json_int_t)config->server_count,
                     "request_types", (json_int_t)config->type_count, "rules", rules, "warnings",
                     warnings);
}

static void print_count(const json_t *reply, const char *key, const char *noun, const char *after)
{
    json_int_t count = json_integer_value(json_object_get(reply, key));

    printf("%lld %s%s%s", count, noun, count == 1 ? "" : "s", after);
}

static void print_text(const json_t *reply)
{
    const json_t *warnings = json_object_get(reply, "warnings");
    bool is_live = json_is_true(json_object_get(reply, "live"));

    for (size_t i = 0; i < json_array_size(warnings); i++)
        command_warn("%s", json_string_value(json_array_get(warnings, i)));
    printf("%s is valid%s: ", json_string_value(json_object_get(reply, "file")),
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
                           : json_pack("{so sb so}", "file", json_from_any(path), "valid", false,
                                       "error", json_from_any(error.message));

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
